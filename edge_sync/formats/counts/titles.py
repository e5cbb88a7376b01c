"""What the rows above a table, and the names of its sheet and file, say about it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from edge_sync.formats.counts.movements import read_label
from edge_sync.formats.counts.stamps import find_date, looks_like_stamp
from edge_sync.formats.counts.words import COUNT, END, SITE, Words, role_of, words_of

_NOT_THE_COUNT_DATE = Words("print* export* generat* creat* report* process* erstellt gedruckt")
_JOINING = Words("groups printed and on of only non no without")
_CLASS_NAMING = Words("road single unit work other goods")
_ID = Words("id code no nr number")


class Titles(NamedTuple):
    """Each holds until a later title replaces it."""

    site: str = ""
    day: str = ""
    vehicle_class: str = ""
    approach: str = ""


def read_titles(rows: Sequence[list[str]], earlier: Titles, dates_only: bool = False) -> Titles:
    pairs = [pair for row in rows for pair in _pairs(row)]
    days = sorted(
        (_NOT_THE_COUNT_DATE.within(key) or END.within(key), k, day)
        for k, (key, value) in enumerate(pairs)
        if (day := find_date(value))
    )
    titles = earlier._replace(day=days[0][2]) if days and not (days[0][0] and earlier.day) else earlier
    if dates_only:
        return titles
    sites = sorted(
        (not _ID.within(key), SITE.rank(key), value)
        for key, value in pairs
        if SITE.within(key) and len(words_of(key)) <= 3 and value.strip("0") and not looks_like_stamp(value)
    )
    if sites:
        titles = titles._replace(site=sites[0][2])
    for cells in ([cell for cell in row if cell] for row in rows):
        label = cells[-1].rpartition(":")[2].strip()
        if len(cells) > 2 or not label or label == titles.site:
            continue
        if read_label(label).way:
            titles = titles._replace(approach=label)
        elif is_class_title(label):
            titles = titles._replace(vehicle_class=label)
    return titles


def is_class_title(text: str) -> bool:
    """True of "Bicycles on Road" and "All vehicles", but not of a street or firm with such a word in it."""
    return bool(role_of(text)) and class_share(text) > 0.5


def class_share(text: str) -> float:
    """How many of a text's words belong to the naming of classes."""
    words = [word for word in words_of(text) if word not in _JOINING]
    return sum(bool(role_of(word)) or word in COUNT or word in _CLASS_NAMING for word in words) / max(
        len(words), 1
    )


def site_from_path(path: Path, headed: bool) -> tuple[str, str]:
    """A name for a site that the file does not name, and where it was found."""
    stem = path.name.partition(".")[0]
    name = stem.replace(find_date(stem) or "\0", "").strip(" _-")
    return (name, "file") if name and headed else (path.resolve().parent.name, "folder")


def _pairs(row: list[str]) -> Iterator[tuple[str, str]]:
    """Keys and values, from "Date: 1 May" in one cell or in two."""
    key = ""
    for cell in filter(None, row):
        if found := re.match(r"([^:=]*[^\d\s:=])\s*[:=]\s*(\S.*)", cell):
            yield found[1], found[2]
            key = ""
        elif cell.endswith(":"):
            key = cell
        else:
            yield key, cell
            key = "" if key else cell
