"""Names a series from the labels beside and above its counts."""

import re
import zlib
from collections import Counter
from typing import NamedTuple

from edge_sync.formats.counts.movements import LEG, Way, read_label, read_labels, turn_between
from edge_sync.formats.counts.options import Options
from edge_sync.formats.counts.report import Report
from edge_sync.formats.counts.roles import Roles
from edge_sync.formats.counts.series import NOT_VEHICLES, TOTAL, UNCLASSED, VEHICLE_CLASS
from edge_sync.formats.counts.tables import Table
from edge_sync.formats.counts.titles import class_share, is_class_title
from edge_sync.formats.counts.words import names_counts, role_of

_SITE_IN_LABEL = re.compile(r"[A-Za-z]{1,4}_(\d{3,})_\w")


class Heading(NamedTuple):
    """What stands above a column of counts."""

    label: tuple[str, ...] = ()
    """What it adds to a channel's name."""
    text: str = ""
    role: int = UNCLASSED


def headings_of_values(table: Table, roles: Roles, named: bool) -> list[Heading]:
    """Columns that read alike are numbered. Unless `named`, they are all one channel."""
    headings = []
    seen: Counter[tuple[str, ...]] = Counter()
    for k in roles.values:
        label = (table.headings and table.headings[k]) or (f"column {k + 1}",)
        seen[label] += 1
        label = label if seen[label] == 1 else (f"({seen[label]})", *label)
        alone = len(roles.values) == 1
        role = table.role(k) if not alone or table.role(k) == NOT_VEHICLES else UNCLASSED
        headings.append(
            Heading(label if named and not (alone and roles.channel) else (), table.name(k), role)
        )
    return headings


def class_and_part(table: Table, roles: Roles, row: int, heading: Heading, channel: str) -> tuple[int, int]:
    """What a series counts, and a number that differs between the series that add up to one channel."""
    keys = [table.columns[k][row] for k in roles.channel]
    found = [role_of(table.titles.vehicle_class), heading.role]
    found += [NOT_VEHICLES for key in keys if role_of(key) == NOT_VEHICLES and class_share(key) >= 0.5]
    if roles.vehicle_class is not None:
        found.append(role_of(table.columns[roles.vehicle_class][row]) or VEHICLE_CLASS)
    specific = [role for role in found if role not in (UNCLASSED, TOTAL)]
    parts = [table.columns[k][row] for k in (roles.vehicle_class, roles.exit, *roles.parts) if k is not None]
    parts += [table.titles.vehicle_class, heading.text if heading.role else ""]
    if read_label(channel).way:
        # "Right" and "Right on red" are one movement, as are "Thru 1" and "Thru 2".
        parts += re.findall(r"red|rtor|hard|bear|\d+", " ".join([*keys, *heading.label[-1:]]).lower())
    return max(specific or found), zlib.crc32(repr(parts).encode())


def channel_name(
    table: Table, roles: Roles, row: int, heading: Heading, options: Options, report: Report
) -> str:
    """EBL for a movement, EB for an approach, and otherwise the labels as they stand."""
    label = heading.label
    keys = [table.columns[k][row] for k in roles.channel]
    texts = [*keys, *label]
    way, turn = read_labels([table.titles.approach, *texts])
    plain = [
        text for text in texts if text and (text in keys or not (is_class_title(text) or _says_count(text)))
    ]
    coded = len(keys) > 1 and any(key.isdigit() for key in keys) and not turn
    if way is None or coded or (plain and not turn and not read_labels(texts).way) or _numbered(label):
        return " ".join(plain) or "all"
    if way.sense is None and any(LEG.within(table.name(k)) for k in roles.channel):
        way = Way(way.point, "leg")
    if not turn and roles.exit is not None and (leaving := read_label(table.columns[roles.exit][row]).way):
        way = Way(way.point, way.sense or "leg")
        turn = turn_between(way, leaving)
    direction = way.heading(options.approaches)
    if direction is None:
        message = (
            f"{way.point} could be the leg that traffic comes from, or its direction of travel. "
            "Say which with --approaches leg or --approaches travel."
        )
        report.doubt(table.source, message, "approaches")
        return f"{way.point} {turn}".strip()
    return direction + turn


def site_in_label(channel: str) -> str:
    """The junction in a detector name such as MQ_03290_FV12_GR, or nothing."""
    found = _SITE_IN_LABEL.match(channel)
    return found[1] if found else ""


def _says_count(text: str) -> bool:
    return names_counts(text) and not re.search(r"\d", text)


def _numbered(label: tuple[str, ...]) -> bool:
    return bool(label) and re.fullmatch(r"\(\d+\)", label[0]) is not None
