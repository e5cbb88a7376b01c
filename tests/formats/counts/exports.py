"""Invented count files in the shapes that agencies and counting cameras export."""

import csv
import io
from datetime import datetime, time, timedelta

import openpyxl
import xlwt

from edge_sync.formats.counts.options import Options
from edge_sync.formats.counts.reading import read_counts

START = datetime(2024, 5, 14, 7)
TIMES = [START + timedelta(minutes=15 * k) for k in range(8)]
APPROACHES = {"SB": "Southbound", "WB": "Westbound", "NB": "Northbound", "EB": "Eastbound"}


def volume(series, interval):
    return 3 + (series * 37 + interval * interval * 11 + series * interval * 5) % 89


def long_rows(stamp="%Y-%m-%d %H:%M:%S"):
    """Time, site, detector and count, for two sites of three detectors."""
    keys = [(site, detector) for site in (101, 102) for detector in (1, 2, 3)]
    return [
        [at.strftime(stamp), site, detector, volume(k, interval)]
        for interval, at in enumerate(TIMES)
        for k, (site, detector) in enumerate(keys)
    ]


LONG_TOTALS = {
    (str(site), str(detector)): sum(row[3] for row in long_rows() if row[1:3] == [site, detector])
    for site in (101, 102)
    for detector in (1, 2, 3)
}
MOVEMENTS = [approach + turn for approach in APPROACHES for turn in "RTL"]
TURN_TOTALS = {name: sum(volume(k, i) for i in range(len(TIMES))) for k, name in enumerate(MOVEMENTS)}


def camera_report(headings=None, turns=("Right", "Thru", "Left"), spacer=False, centred=False, scale=1):
    """Titles, a peak-hour summary, approach over turn, pedestrians, and totals in both directions."""
    gap = [""] * spacer
    streets, ways, names = ["Leg"], ["Direction"], ["Start Time"]
    for k, way in enumerate(headings or APPROACHES.values()):
        before, after = [""] * (2 * centred), [""] * (4 - 2 * centred)
        streets += [*before, ("North Ave", "Main St")[k % 2], *after, *gap]
        ways += [*before, way, *after, *gap]
        names += [*turns, "Peds", "App. Total", *gap]

    def line(label, intervals):
        cells, counts = [label], [sum(volume(k, i) for i in intervals) * scale for k in range(12)]
        for k in range(0, 12, 3):
            cells += [*counts[k : k + 3], 7, sum(counts[k : k + 3]), *gap]
        return [*cells, sum(counts)]

    return [
        ["Turning Movement Count"],
        ["Study Name", "Main St & North Ave"],
        ["Report printed: 06/20/2024"],
        ["Start Date", "Tuesday, May 14, 2024"],
        ["Site Code", 4107],
        [],
        ["AM Peak Hour", "7:15 AM", 2210, 0.93],
        [],
        [*streets, ""],
        [*ways, ""],
        [*names, "Int. Total"],
        *(line(at.time(), [k]) for k, at in enumerate(TIMES[:4])),
        line("Hourly Total", range(4)),
        [],
        *(line(at.time(), [k + 4]) for k, at in enumerate(TIMES[4:])),
        line("Hourly Total", range(4, 8)),
        line("Grand Total", range(8)),
        ["% Approach", "12.5%", "70.0%", "17.5%"],
        line("Lights", range(7)),
    ]


def write_csv(path, rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    clocks = [[c.strftime("%I:%M %p") if isinstance(c, time) else c for c in row] for row in rows]
    csv.writer(text, delimiter=delimiter).writerows(clocks)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def write_xlsx(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def write_xls(path, rows):
    workbook = xlwt.Workbook()
    sheet, clock = workbook.add_sheet("Sheet1"), xlwt.easyxf(num_format_str="h:mm")
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            sheet.write(y, x, cell, *[clock] * isinstance(cell, time))
    workbook.save(path)
    return path


def read(*paths, **options):
    return read_counts(paths, Options(**options))


def totals(reading):
    return {(series.site, series.channel): series.total for series in reading.series}


def by_channel(reading):
    return {series.channel: series.total for series in reading.series}


def starts(reading, series=0):
    return reading.series[series].rows["start"].astype("M8[s]").tolist()


def skipped_lines(reading):
    return {
        why: [n for lines in each.lines.values() for n in lines]
        for why, each in reading.report.skipped.items()
    }


def doubts(reading):
    return " ".join(doubt.message for doubt in reading.report.doubts.values())
