"""Names a series from the labels beside and above its counts."""

import re
from collections import Counter

from edge_sync.formats.counts.movements import LEG, Way, read_label, read_labels, turn_between
from edge_sync.formats.counts.options import Options
from edge_sync.formats.counts.report import Report
from edge_sync.formats.counts.roles import Roles
from edge_sync.formats.counts.tables import Table
from edge_sync.formats.counts.titles import is_class_title
from edge_sync.formats.counts.words import names_counts

_SITE_IN_LABEL = re.compile(r"[A-Za-z]{1,4}_(\d{3,})_\w")


def column_labels(table: Table, roles: Roles) -> list[tuple[str, ...]]:
    """What each column of counts adds to a channel's name. Columns that read alike are numbered."""
    if not table.headings:
        return [() if roles.channel else (f"column {k + 1}",) for k in roles.values]
    labels: list[tuple[str, ...]] = []
    seen: Counter[tuple[str, ...]] = Counter()
    for k in roles.values:
        label = table.headings[k] or (f"column {k + 1}",)
        seen[label] += 1
        labels.append(label if seen[label] == 1 else (f"({seen[label]})", *label))
    return [()] if len(labels) == 1 and roles.channel else labels


def channel_name(
    table: Table, roles: Roles, row: int, label: tuple[str, ...], options: Options, report: Report
) -> str:
    """EBL for a movement, EB for an approach, and otherwise the labels as they stand."""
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
    heading = way.heading(options.approaches)
    if heading is None:
        message = (
            f"{way.point} could be the leg that traffic comes from, or its direction of travel. "
            "Say which with --approaches leg or --approaches travel."
        )
        report.doubt(table.source, message, "approaches")
        return f"{way.point} {turn}".strip()
    return heading + turn


def site_in_label(channel: str) -> str:
    """The junction in a detector name such as MQ_03290_FV12_GR, or nothing."""
    found = _SITE_IN_LABEL.match(channel)
    return found[1] if found else ""


def _says_count(text: str) -> bool:
    return names_counts(text) and not re.search(r"\d", text)


def _numbered(label: tuple[str, ...]) -> bool:
    return bool(label) and re.fullmatch(r"\(\d+\)", label[0]) is not None
