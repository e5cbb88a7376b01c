"""Turns a table of counts, long or wide, into series."""

import re
import zlib
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edge_sync.domain.bins import Floats, Indices
from edge_sync.formats.counts.cells import Column, decimal_mark, groups, is_blank, joint_codes, number
from edge_sync.formats.counts.channels import channel_name, column_labels, site_in_label
from edge_sync.formats.counts.options import Options
from edge_sync.formats.counts.report import Report
from edge_sync.formats.counts.roles import Roles
from edge_sync.formats.counts.series import TOTAL, UNCLASSED, VEHICLE_CLASS, Rows, Series, blank_rows
from edge_sync.formats.counts.stamps import date_of, date_order
from edge_sync.formats.counts.tables import Table
from edge_sync.formats.counts.times import Seconds, Times, day_seconds
from edge_sync.formats.counts.words import is_rate, is_total, role_of

_LARGEST_COUNT = 1e7
"""Whole numbers up to here are stored exactly. Anything larger is a fault code or an id."""


def read_count_table(
    table: Table, times: Times, roles: Roles, options: Options, report: Report
) -> list[Series]:
    """Series whose site is empty where the table does not name one."""
    readable = ~np.isnan(times.seconds)
    for k in roles.keys:
        table.columns[k] = (
            table.columns[k].filled_down() if k == roles.site or table.intervals else table.columns[k]
        )
    report.skip("no readable date or time", table.source, table.lines[~readable])
    counts = _counts(table, roles, options, report)
    keys = joint_codes([table.columns[k].codes for k in roles.keys], len(readable))
    sets = [rows[readable[rows]] for rows in groups(keys)]
    sets = [rows for rows in sets if len(rows)]
    sets = _without_totals(table, roles, sets, report)
    report.rows_read += sum(map(len, sets))
    report.sources.append(table.source)
    if table.intervals:
        return list(_across(table, times, roles, sets, counts, options, report))
    return list(_down(table, times, roles, sets, counts, options, report))


def _counts(table: Table, roles: Roles, options: Options, report: Report) -> Floats:
    """By value column and row. NaN where there is no count."""
    columns = [table.columns[k] for k in roles.values]
    mark, example = decimal_mark(columns)
    if options.decimal:
        mark = "." if options.decimal == "point" else ","
    elif example:
        message = f"{example} is read as {number(example, mark):g}; --decimal point or comma says otherwise."
        report.note(table.source, message, "decimal")
    values = {text: number(text, mark) for column in columns for text in column.texts}
    values = {text: value if abs(value) <= _LARGEST_COUNT else np.nan for text, value in values.items()}
    wrong = {text for text, value in values.items() if value != value and not is_blank(text)}
    if wrong:
        found = np.any([column.map(wrong.__contains__, bool) for column in columns], axis=0)
        report.skip("a cell that is no count", table.source, table.lines[found])
    counts = np.stack([column.map(values.__getitem__, np.float32) for column in columns])
    report.skip(
        "a negative count, left out of the totals", table.source, table.lines[(counts < 0).any(axis=0)]
    )
    return counts


def _without_totals(table: Table, roles: Roles, sets: list[Indices], report: Report) -> list[Indices]:
    named = [table.columns[k] for k in (roles.site, *roles.channel) if k is not None]
    # "All" is no sum where it is all there is.
    named = [column for column in named if not all(map(is_total, column.values))]
    kept = []
    for rows in sets:
        if any(is_total(column[rows[0]]) for column in named):
            report.skip("a total or summary", table.source, table.lines[rows])
        else:
            kept.append(rows)
    return kept


def _down(
    table: Table,
    times: Times,
    roles: Roles,
    sets: list[Indices],
    counts: Floats,
    options: Options,
    report: Report,
) -> Iterator[Series]:
    """A row for each interval."""
    starts = [_starts(times, rows) for rows in sets]
    durations = _durations(table, times, roles, sets, starts, options, report)
    occupancy = _occupancy(table, roles) if len(roles.values) == 1 else None
    labels = column_labels(table, roles)
    for positions, start, duration_s in zip(sets, starts, durations, strict=True):
        template = blank_rows(len(positions), len(report.sources) - 1)
        template["start"] = start - duration_s * times.end_labelled
        template["duration_s"] = template["observed_s"] = duration_s
        template["utc"], template["line"] = times.utc[positions], table.lines[positions]
        if occupancy is not None:
            template["occupancy"] = occupancy[positions]
        for k, label, column in zip(roles.values, labels, counts, strict=True):
            rows = template.copy()
            rows["vehicles"] = column[positions] * (duration_s / 3600 if is_rate(table.name(k)) else 1)
            yield _series(table, roles, positions[0], label, k, rows, options, report)


def _across(
    table: Table,
    times: Times,
    roles: Roles,
    sets: list[Indices],
    counts: Floats,
    options: Options,
    report: Report,
) -> Iterator[Series]:
    """A column for each interval."""
    assert table.intervals
    duration_s = table.intervals.duration_s
    offsets_s = np.array(table.intervals.starts_s, dtype=float) - duration_s * options.interval_end
    if all(table.intervals.days) and not times.dated:
        offsets_s += np.nan_to_num(day_seconds(table, table.intervals.days, options, report))
    offsets_s = _on_a_short_day(table, offsets_s, counts, report)
    for positions in sets:
        rows = blank_rows(len(positions) * len(offsets_s), len(report.sources) - 1)
        rows["start"] = (times.seconds[positions, None] + offsets_s).ravel()
        rows["duration_s"] = rows["observed_s"] = duration_s
        rows["vehicles"] = counts[:, positions].T.ravel()
        rows["line"] = table.lines[positions].repeat(len(offsets_s))
        yield _series(table, roles, positions[0], (), 0, rows, options, report)


def _on_a_short_day(table: Table, offsets_s: Seconds, counts: Floats, report: Report) -> Seconds:
    """When the clocks go forward, some exports write the day's 23 hours under the first 23 headings."""
    empty = np.isnan(counts).all(axis=1)
    hour = offsets_s - offsets_s[0] >= 23 * 3600
    day = table.titles.day and date_of(table.titles.day, date_order([table.titles.day])[0])
    if not (day and day.weekday() == 6 and day.month in (3, 9, 10) and hour.any() and (empty == hour).all()):
        return offsets_s
    report.note(table.source, "rows hold 23 hours, so the clocks are taken to have gone forward at 02:00.")
    return offsets_s + 3600 * (offsets_s % 86400 >= 2 * 3600)


def _series(
    table: Table,
    roles: Roles,
    row: int,
    label: tuple[str, ...],
    column: int,
    rows: Rows,
    options: Options,
    report: Report,
) -> Series:
    channel = channel_name(table, roles, row, label, options, report)
    site = site_in_label(channel) if roles.site is None else table.columns[roles.site][row]
    classes = [table.titles.vehicle_class, table.name(column) if label and len(roles.values) > 1 else ""]
    found = [role_of(text) for text in classes]
    if roles.vehicle_class is not None:
        found.append(role_of(table.columns[roles.vehicle_class][row]) or VEHICLE_CLASS)
    specific = [role for role in found if role not in (UNCLASSED, TOTAL)]
    rows["role"] = max(specific or found)
    extra = [table.columns[k][row] for k in (roles.vehicle_class, roles.exit, *roles.parts) if k is not None]
    turn = (
        [*(table.columns[k][row] for k in roles.channel), *label[-1:]]
        if re.fullmatch(r"[NESWB]{2}\w+", channel)
        else []
    )
    rows["part"] = zlib.crc32(
        repr([*classes[:1], classes[1] * bool(specific), *extra, *_qualifiers(turn)]).encode()
    )
    return Series(site, channel, rows[~np.isnan(rows["vehicles"])])


def _qualifiers(turn: list[str]) -> list[str]:
    """What tells apart two columns of one movement, such as "Right" and "Right on red"."""
    return re.findall(r"red|rtor|hard|bear|\d+", " ".join(turn).lower())


def _starts(times: Times, rows: Indices) -> Seconds:
    starts = np.round(times.seconds[rows])
    if not times.dated:
        # With one date for the whole table, the clock running backwards means midnight has passed.
        starts += 86400 * np.cumsum(np.diff(starts, prepend=starts[0]) < -18 * 3600)
    return starts


def _durations(
    table: Table,
    times: Times,
    roles: Roles,
    sets: list[Indices],
    starts: list[Seconds],
    options: Options,
    report: Report,
) -> list[NDArray[np.int64]]:
    """As given, or else the usual step between rows: of the series if steady, otherwise of its site."""
    steps = [np.diff(np.sort(each)) for each in starts]
    tallies = [
        Counter(dict(zip(*map(np.ndarray.tolist, np.unique(s[s > 0], return_counts=True)), strict=True)))
        for s in steps
    ]
    sites = ["" if roles.site is None else table.columns[roles.site][rows[0]] for rows in sets]
    by_site: dict[str, Counter[float]] = {site: Counter() for site in sites}
    for site, tally in zip(sites, tallies, strict=True):
        by_site[site].update(tally)
    overall = _usual_step(sum(by_site.values(), Counter()))
    stated = (
        None if roles.duration is None else np.nan_to_num(table.columns[roles.duration].map(number, float))
    )
    durations = []
    for rows, site, tally in zip(sets, sites, tallies, strict=True):
        steady = (
            tally.total() >= 10 and max(tally.values()) >= 0.9 * tally.total() and _usual_step(tally) <= 3600
        )
        step_s = options.interval_s or _usual_step(tally if steady else by_site[site])
        step_s = step_s if 0 < step_s <= 3600 or options.interval_s else overall
        given = times.ranges_s[rows].astype(np.int64)
        if stated is not None and not options.interval_s and (stated[rows] > 0).all():
            in_minutes = stated[rows] * 60 <= (step_s or 3600)
            given = np.clip(np.where(in_minutes, stated[rows] * 60, stated[rows]), 1, 86400).astype(np.int64)
        if not step_s and not given.all():
            report.doubt(
                table.source, "one time alone gives no interval length. Give it with --interval MINUTES."
            )
        durations.append(np.where(given > 0, given, step_s or 900))
    return durations


def _usual_step(tally: Counter[float]) -> int:
    """The shortest step that is common. Longer ones are rows left out."""
    most = max(tally.values(), default=0)
    return int(min((step for step, times in tally.items() if times >= most / 2), default=0))


def _occupancy(table: Table, roles: Roles) -> Floats | None:
    if roles.occupancy is None:
        return None
    column: Column = table.columns[roles.occupancy]
    values = column.map(lambda text: number(text.replace(",", ".")), np.float32)
    percent = np.nanmax(values) > 1 or re.search(
        r"%|pct|percent", table.name(roles.occupancy) + column.values[0]
    )
    shares = values / np.float32(100 if percent else 1)
    return np.where((shares >= 0) & (shares <= 1), shares, np.float32(np.nan))
