"""Dates and times of day, however they are spelt."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from edge_sync.formats.counts.options import DateOrder
from edge_sync.formats.counts.words import SUMMARY, Words, words_of

_MONTHS = [
    Words(names)
    for names in (
        "jan* ene* gen*",
        "feb* fev*",
        "mar* mrz maa* mrt maer*",
        "apr* avr* abr*",
        "may* mai* mei mag*",
        "jun* juin giu*",
        "jul* juil* lug*",
        "aug* aou* ago*",
        "sep* set*",
        "oct* okt* ott* out*",
        "nov*",
        "dec* dez* dic*",
    )
]
_HALF = r"(?:\s*([ap])\.?(?:m\b\.?|\b))"
_CLOCK = rf"(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?={_HALF.replace('([ap])', '[ap]')})){_HALF}?"
_TIME = re.compile(
    rf"(?:^|(?<=[\sT_,])){_CLOCK}(?:\s*(?:uhr|hrs?|h)\b)?"
    r"(?:\s*(Z|UTC|GMT)?\s*(?:([-+\u2013]|to|bis)\s*(\d\d?)(?:[:h]?(\d\d))?(?::\d\d)?" + _HALF + r"?)?)"
    r"(?:\s+(?-i:[A-Z]{3,4}))?$",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d)(?:[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z)?)?")
_DOTTED_TIME = re.compile(r"(?<=\d\s)(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_NAMED_MONTH = r"[^\W\d_]{3,10}\.?"
_DATE = re.compile(
    r"(?<!\d)(?:\d{4}([-/._\u5e74] ?)\d\d?[-/._\u6708] ?\d\d?|\d\d?([-/.] ?)\d\d?\2(?:\d{4}|\d\d)"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?=\d{4}$|\d{6}$|\D|$)"
    rf"|\d\d?(?:st|nd|rd|th|er|\.| de)?[- /]?{_NAMED_MONTH}(?: de|,)?[- /]?(?:\d{{4}}|\d\d(?![\d:]))"
    rf"|{_NAMED_MONTH}[- ]\d\d?(?:st|nd|rd|th)?,?[- ]\d{{4}}|\d{{4}}[- ]{_NAMED_MONTH}[- ]\d\d?)"
)
_ANY_CLOCK = re.compile(r"\d[:h][0-5]\d|^\d\d? ?[apAP][mM]")


class Stamp(NamedTuple):
    """A cell's date, still as text because its order may be in doubt, and its time."""

    day: str = ""
    seconds: float | None = None
    utc_offset_s: int | None = None
    duration_s: int = 0
    """Given where the cell is a range, such as 07:00-07:15."""


def looks_like_stamp(text: str) -> bool:
    return bool(_ANY_CLOCK.search(text)) or find_date(text) is not None


def find_date(text: str) -> str | None:
    """The first date in a title or a file name."""
    return next((found[0] for found in _DATE.finditer(text[:200]) if readings(found[0])), None)


def read_stamp(text: str) -> Stamp | None:
    if compact := _COMPACT.fullmatch(text):
        day, hours, minutes, seconds, zone = compact.groups()
        return Stamp(day, _seconds(hours, minutes, seconds, None) if hours else None, 0 if zone else None)
    if time_first := re.fullmatch(r"(\d\d?:[\d:]+(?: ?[apAP][mM])?),? +(\d+[-/.]\w+[-/.]\d+)", text):
        text = f"{time_first[2]} {time_first[1]}"
    found = _TIME.search(text) or _TIME.search(text := _DOTTED_TIME.sub(_with_colons, text))
    day = _day_in(text[: found.start()] if found else text)
    if day is None or not found:
        return Stamp(day) if day else None
    hours, minutes, seconds, half, zone, sign, far_hours, far_minutes, far_half = found.groups()
    if int(hours) > 24 or int(minutes or 0) > 59:
        return None
    start_s = _seconds(hours, minutes, seconds, half)
    if not sign:
        return Stamp(day, start_s, 0 if zone else None)
    far_s = int(_seconds(far_hours, far_minutes, None, far_half))
    if sign == "+" or (sign == "-" and day and (zone or seconds or "T" in text) and _is_offset(found)):
        return Stamp(day, start_s, far_s if sign == "+" else -far_s)
    if far_half and not half:
        start_s = (far_s - (far_s - start_s) % 43200) % 86400
    duration_s = int(far_s - start_s) % 86400
    # 07:00-07:14 is a quarter of an hour.
    return Stamp(day, start_s, None, duration_s + 60 * (duration_s % 300 == 240))


@lru_cache(maxsize=8192)
def readings(day: str) -> dict[DateOrder, date]:
    """The dates that a text could mean, by the order of its parts."""
    words = words_of(day)
    numbers = [word for word in words if word.isdigit()]
    months = [k + 1 for word in words for k, names in enumerate(_MONTHS) if word in names]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    elif len(numbers) == 2 and months:
        in_month, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        numbers = [f"{_year(year):04}", str(months[0]), in_month]
    if len(numbers) != 3:
        return {}
    a, b, c = numbers
    orders: dict[DateOrder, tuple[str, str, str]] = {"ymd": (a, b, c), "dmy": (c, b, a), "mdy": (c, a, b)}
    possible = {}
    for order, (year, month, in_month) in orders.items():
        try:
            if len(year) in (2, 4) and 1970 <= _year(year) < 2100:
                possible[order] = date(_year(year), int(month), int(in_month))
        except (ValueError, OverflowError):
            continue
    return possible


def date_of(day: str, order: DateOrder) -> date | None:
    """A date that starts with its year, or names its month, is read whatever the order."""
    possible = readings(day)
    return possible["ymd"] if _is_plain(day) else possible.get(order)


def date_order(days: Iterable[str]) -> tuple[DateOrder, str | None]:
    """The order that reads the most dates, and an example if the other usual order reads as many."""
    open_days = [day for day in days if day and readings(day) and not _is_plain(day)]
    orders: tuple[DateOrder, ...] = ("mdy", "dmy", "ymd")
    if all("." in day for day in open_days):
        orders = ("dmy", "mdy", "ymd")
    read = {order: sum(order in readings(day) for day in open_days) for order in orders}
    best = max(orders, key=read.__getitem__)
    if best != "mdy" or read["dmy"] < read["mdy"]:
        return best, None
    return best, next((day for day in open_days if date_of(day, "dmy") != date_of(day, "mdy")), None)


def _is_plain(day: str) -> bool:
    return "ymd" in readings(day) and not re.fullmatch(r"\d\d\W+\d\d?\W+\d\d?", day)


@lru_cache(maxsize=8192)
def _day_in(text: str) -> str | None:
    """The date that stands before a time: empty for nothing, None for more than a date and a weekday."""
    text = text.rstrip("T_ ,")
    if not text:
        return ""
    day = find_date(text)
    if day is None or SUMMARY.within(text) or re.search(r"\d", text.replace(day, "", 1)):
        return None
    return day


def _is_offset(found: re.Match[str]) -> bool:
    """Tells 07:00:00-06:00, a zone, from 07:00:00 - 07:15:00, a range."""
    return re.search(r"-\d\d(:?[03]0)?$", found[0]) is not None


def _with_colons(found: re.Match[str]) -> str:
    return ":".join(part for part in found.groups() if part)


def _seconds(hours: str, minutes: str | None, seconds: str | None, half: str | None) -> float:
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return hour * 3600 + int(minutes or 0) * 60 + float((seconds or "0").replace(",", "."))


def _year(text: str) -> int:
    return int(text) if len(text) > 2 else 1970 + (int(text) - 70) % 100
