"""When each row of a table was counted, from whichever columns or titles say so."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_sync.domain.bins import Mask
from edge_sync.formats.counts.cells import Column, number
from edge_sync.formats.counts.options import DateOrder, Options
from edge_sync.formats.counts.report import Report
from edge_sync.formats.counts.stamps import Stamp, date_of, date_order, find_date, read_stamp
from edge_sync.formats.counts.tables import Table
from edge_sync.formats.counts.words import END, TIME, Words, words_of

Seconds = NDArray[np.float64]

_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25569
_USUAL_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
_YEAR, _MONTH = Words("year yr yyyy jahr annee ano anno jaar"), Words("month mo m monat mois mes mese maand")
_DAY, _MINUTE = Words("day d dd tag jour dia giorno dag"), Words("minute min mm minuto minuut")
_HOUR = Words("hour hr hh h stunde heure hora ora uur")
_SECOND = Words("second sec ss seconde sekunde")


class Times(NamedTuple):
    """By row: seconds from 1970 by the file's own clock, or NaN where unreadable."""

    seconds: Seconds
    utc: Mask
    ranges_s: NDArray[np.uint32]
    """The length of the interval, where a cell gives it."""
    columns: set[int]
    """All that say when, and so hold no counts."""
    end_labelled: bool
    dated: bool
    """Whether rows carry their own dates."""


def read_times(table: Table, options: Options, report: Report) -> Times | None:
    """None if nothing in the table says when. With a column for each interval, rows give only the day."""
    free = [k for k in range(len(table.columns)) if not table.intervals or k not in table.intervals.columns]
    stamped = [k for k in free if table.columns[k].mostly(read_stamp)]
    stamped.sort(key=lambda k: (END.within(table.name(k)), -len(table.columns[k].texts)))
    stamps = {k: [read_stamp(text) for text in table.columns[k].texts] for k in stamped}
    numeric = [k for k in free if k not in stamped and table.columns[k].numeric]
    parts = _named_parts(table, numeric)
    used = {*stamped, *parts.values()}
    clock = None if table.intervals else _clock_column(table, stamps)
    dated = [k for k in sorted(stamped, key=lambda k: k != clock) if any(s and s.day for s in stamps[k])]
    unnamed = [k for k in numeric if k not in used and TIME.within(table.name(k))]
    if not table.headings and not stamped:
        unnamed = [k for k in numeric[:2] if len(table.columns[k].values) > 1]
    length = len(table.lines)
    utc, ranges_s = np.zeros(length, dtype=bool), np.zeros(length, dtype=np.uint32)

    days = (
        _days(table, dated[0], stamps[dated[0]], options, report) if dated else _days_from_parts(table, parts)
    )
    if days is None and (found := _serial_times(table, unnamed)):
        days, utc[:] = found[1], found[2]
        used.add(found[0])
    if clock is not None:
        seconds, utc, ranges_s = _clock(table.columns[clock], stamps[clock])
    elif not table.intervals and (counted := _numeric_clock(table, parts, set(unnamed) - used)):
        clock, seconds = counted
        used.add(clock)
    elif days is None and not table.intervals:
        return None
    else:
        seconds = np.zeros(length)
    if days is None:
        seconds += _title_day(table, options, report)
    else:
        seconds += days
    ends = options.interval_end or (
        clock is not None and END.within(table.name(clock)) and not ranges_s.any()
    )
    return Times(seconds, utc, ranges_s, used, ends, days is not None)


def day_seconds(table: Table, days: list[str], options: Options, report: Report) -> Seconds:
    """The midnight of each of some dates, which are all written in one order."""
    order, example = (options.dates, None) if options.dates else date_order(dict.fromkeys(days))
    in_name = find_date(table.sheet.path.name)
    if example and in_name and not date_order([in_name])[1]:
        named = date_of(in_name, date_order([in_name])[0])
        for each in _USUAL_ORDERS:
            if named in {date_of(day, each) for day in set(days)}:
                order, example = each, None
    if example:
        message = f"{example} could be day first or month first. Say which with --dates dmy or --dates mdy."
        report.doubt(table.source, message, "dates")
    found = {day: date_of(day, order) for day in set(days)}
    midnights = {day: (each - _EPOCH).days * 86400.0 if each else np.nan for day, each in found.items()}
    return np.array([midnights[day] for day in days])


def _clock_column(table: Table, stamps: dict[int, list[Stamp | None]]) -> int | None:
    """The first column whose time of day is ever other than midnight."""
    for k, parsed in stamps.items():
        instants = table.columns[k].instants_ms
        if (instants % 86_400_000).any() if instants is not None else any(s and s.seconds for s in parsed):
            return k
    return next((k for k, parsed in stamps.items() if not any(s and s.day for s in parsed)), None)


def _days(table: Table, k: int, stamps: list[Stamp | None], options: Options, report: Report) -> Seconds:
    column = table.columns[k]
    if column.instants_ms is not None:
        return np.where(column.map(bool, bool), column.instants_ms // 86_400_000 * 86400.0, np.nan)
    days = day_seconds(table, [stamp.day if stamp else "" for stamp in stamps], options, report)[column.codes]
    # A date may be written only where it changes.
    undated = [not text or bool(s and not s.day) for text, s in zip(column.texts, stamps, strict=True)]
    if any(undated):
        days = days[np.maximum.accumulate(np.where(np.array(undated)[column.codes], 0, np.arange(len(days))))]
    return days


def _clock(column: Column, stamps: list[Stamp | None]) -> tuple[Seconds, Mask, NDArray[np.uint32]]:
    seconds = np.array(
        [(s.seconds or 0) - (s.utc_offset_s or 0) if s else np.nan for s in stamps], dtype=float
    )
    utc = np.array([bool(s and s.utc_offset_s is not None) for s in stamps])[column.codes]
    ranges_s = np.array([s.duration_s if s else 0 for s in stamps], dtype=np.uint32)[column.codes]
    if column.instants_ms is not None:
        return column.instants_ms % 86_400_000 / 1000, utc, ranges_s
    return seconds[column.codes], utc, ranges_s


def _named_parts(table: Table, numeric: list[int]) -> dict[Words, int]:
    """Columns that hold a year, a month, a day, an hour, a minute or a second."""
    parts: dict[Words, int] = {}
    for k in numeric:
        words = [word for word in words_of(table.name(k)) if word not in ("of", "start") and word not in END]
        for part in (_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND):
            if words in (["hour", "day"], words[:1]) and words and words[0] in part:
                parts.setdefault(part, k)
    if _YEAR not in parts:
        parts = {part: k for part, k in parts.items() if len(table.name(k)) > 1}
    if (
        _MONTH not in parts
        and _MINUTE in parts
        and table.name(parts[_MINUTE]).lower() == "mm"
        and _DAY in parts
    ):
        parts[_MONTH] = parts.pop(_MINUTE)
    return parts


def _days_from_parts(table: Table, parts: dict[Words, int]) -> Seconds | None:
    if not {_YEAR, _MONTH, _DAY} <= parts.keys():
        return None
    year, month, day = (table.columns[parts[part]].map(number, float) for part in (_YEAR, _MONTH, _DAY))
    year = np.where(year < 70, year + 2000, year)
    valid = (year >= 1970) & (year < 2100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    return np.where(valid, (months.astype("M8[D]").astype(np.int64) + day - 1) * 86400, np.nan)


def _serial_times(table: Table, columns: list[int]) -> tuple[int, Seconds, bool] | None:
    """A spreadsheet's serial days, or Unix time, which is UTC."""
    for k in columns:
        values = table.columns[k].map(lambda text: number(text.replace(",", ".")), float)
        for low, high, scale, origin in (
            (3e4, 7e4, 86400, _SPREADSHEET_EPOCH_DAYS),
            (5e8, 4e9, 1, 0),
            (5e11, 4e12, 1e-3, 0),
        ):
            if low < np.nanmedian(values) < high:
                seconds = np.where((values > low) & (values < high), (values - origin) * scale, np.nan)
                return k, seconds.round(0 if origin else 3), not origin
    return None


def _numeric_clock(table: Table, parts: dict[Words, int], named: set[int]) -> tuple[int, Seconds] | None:
    """A time of day written as 7, as 715, as 7.15, as a fraction or slot of the day, or in two columns."""
    for k in [parts[_HOUR]] if _HOUR in parts else sorted(named, key=lambda k: -len(table.columns[k].texts)):
        if len(table.columns[k].values) < 2 and _HOUR not in parts:
            continue
        values = table.columns[k].map(lambda text: number(text.replace(",", ".")), float)
        known = values[values >= 0]
        if not len(known) or known.max() > 2400:
            continue
        if 0 < known.max() < 1:
            return k, np.round(values * 86400)
        if known.max() <= 24 and not (known % 1).any():
            minutes, seconds = (
                table.columns[parts[part]].map(number, float) if part in parts else 0
                for part in (_MINUTE, _SECOND)
            )
            return k, (values - (known.max() == 24)) * 3600 + minutes * 60 + seconds
        if (slots := len(np.unique(known))) in (48, 96, 288) and known.max() - known.min() == slots - 1:
            return k, (values - known.min()) * 86400 / slots
        scale = 100 if known.max() <= 24 else 1
        if (np.round(known * scale) % 100 < 60).all():
            hours, minutes = np.divmod(np.round(values * scale), 100)
            return k, hours * 3600 + minutes * 60
        if known.max() <= 24:
            return k, np.round(values * 3600)
    return None


def _title_day(table: Table, options: Options, report: Report) -> float:
    if options.day:
        return (options.day - _EPOCH).days * 86400.0
    if table.intervals and all(table.intervals.days):
        return 0.0
    day = table.titles.day or find_date(table.sheet.name) or find_date(table.sheet.path.name)
    if not day:
        report.doubt(table.source, "no date is given. Give it with --date YYYY-MM-DD.")
        return 0.0
    if not table.titles.day:
        report.note(table.source, f"the date {day} is taken from the name; --date gives another.", "date")
    return float(day_seconds(table, [day], options, report)[0])
