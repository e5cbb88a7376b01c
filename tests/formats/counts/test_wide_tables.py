from datetime import date, datetime, time

import pytest

from tests.formats.counts.exports import (
    APPROACHES,
    MOVEMENTS,
    TIMES,
    TURN_TOTALS,
    by_channel,
    camera_report,
    doubts,
    read,
    starts,
    totals,
    volume,
    write_csv,
    write_xls,
    write_xlsx,
)

AT_SITE = {("4107", name): total for name, total in TURN_TOTALS.items()}
WRITERS = {"csv": write_csv, "xls": write_xls, "xlsx": lambda path, rows: write_xlsx(path, Report=rows)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.csv"


def turn_rows(stamp="%Y-%m-%d %H:%M"):
    return [[at.strftime(stamp), *(volume(k, i) for k in range(12))] for i, at in enumerate(TIMES)]


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize(
    "shape", [{}, {"spacer": True}, {"centred": True}, {"spacer": True, "centred": True}]
)
def test_a_camera_report_gives_its_movements_and_nothing_else(tmp_path, kind, shape):
    reading = read(WRITERS[kind](tmp_path / f"report.{kind}", camera_report(**shape)))
    assert totals(reading) == AT_SITE
    assert (starts(reading), doubts(reading)) == (TIMES, "")


@pytest.mark.parametrize(
    ("headings", "turns"),
    [
        (["From North", "From East", "From South", "From West"], ("Right", "Through", "Left")),
        (["NORTH LEG", "EAST LEG", "SOUTH LEG", "WEST LEG"], ("RT", "TH", "LT")),
        (["Elm St SB", "Oak St WB", "Elm St NB", "Oak St EB"], ("R", "T", "L")),
        (["von Nord", "von Ost", "von Süd", "von West"], ("rechts", "geradeaus", "links")),
    ],
)
def test_legs_and_directions_of_travel_name_the_same_movements(path, headings, turns):
    assert totals(read(write_csv(path, camera_report(headings, turns)))) == AT_SITE


def test_a_report_that_names_only_streets_keeps_its_columns_apart(path):
    reading = read(write_csv(path, camera_report(headings=[""] * 4)))
    assert sorted(by_channel(reading).values()) == sorted(TURN_TOTALS.values())


def test_sheets_for_each_class_add_up_without_bicycles_or_the_sheet_of_totals(tmp_path):
    sheets = {
        name: camera_report(scale=k)
        for name, k in (("Lights", 3), ("Buses", 1), ("Bicycles on Road", 2), ("Totals", 6))
    }
    reading = read(write_xlsx(tmp_path / "study.xlsx", Summary=[["Peak", time(7, 15), 5]], **sheets))
    assert totals(reading) == {key: 4 * total for key, total in AT_SITE.items()}


def test_sections_for_each_class_in_one_file_do_too(path):
    report = camera_report()
    sections = [row for name in ("Cars", "Heavy Vehicles", "Bikes") for row in ([name], *report[8:], [])]
    assert totals(read(write_csv(path, [*report[:8], *sections]))) == {k: 2 * n for k, n in AT_SITE.items()}


def test_a_sheet_of_heavy_vehicles_is_part_of_the_main_one(tmp_path):
    sheets = {"All Vehicles": camera_report(scale=9), "Heavy Trucks": camera_report()}
    assert totals(read(write_xlsx(tmp_path / "a.xlsx", **sheets))) == {k: 9 * n for k, n in AT_SITE.items()}


def test_a_peak_hour_that_is_listed_again_counts_once(path):
    report = camera_report()
    assert totals(read(write_csv(path, [*report, ["Peak Hour Analysis"], *report[8:15]]))) == AT_SITE


def test_each_day_of_a_report_takes_the_date_above_it(path):
    table = camera_report()[8:]
    reading = read(write_csv(path, [["Date: 14.05.2024"], *table, ["Date: 15.05.2024"], *table]), site="9")
    assert totals(reading) == {("9", name): 2 * total for name, total in TURN_TOTALS.items()}
    assert starts(reading)[8] == datetime(2024, 5, 15, 7)


def test_a_report_without_a_date_is_totalled_but_in_doubt(path):
    write_csv(path, camera_report()[8:])
    assert by_channel(read(path)) == TURN_TOTALS
    assert "--date YYYY-MM-DD" in doubts(read(path))
    assert starts(read(path, day=date(2024, 5, 14))) == TIMES


def test_a_study_runs_on_past_midnight(path):
    rows = [
        ["Date", "2024-05-14"],
        ["Time", "NBT", "SBT"],
        ["23:30-23:45", 1, 2],
        ["23:45-00:00", 1, 2],
        ["00:00-00:15", 1, 2],
    ]
    assert starts(read(write_csv(path, rows)))[-1] == datetime(2024, 5, 15)


def test_a_synchro_volume_file_has_a_column_for_each_movement(path):
    rows = [
        ["5/14/2024", f'="{row[0]}"', site, *row[1:], "*"] for site in (1, 2) for row in turn_rows("%H%M")
    ]
    header = [["Turning Movement Count"], ["15 Minute Counts"], ["DATE", "TIME", "INTID", *MOVEMENTS, "NBU"]]
    reading = read(write_csv(path, [*header, *rows]))
    assert totals(reading) == {(site, name): n for site in "12" for name, n in TURN_TOTALS.items()}
    assert starts(reading) == TIMES


def test_class_and_movement_may_share_a_heading(path):
    header = ["location_id", "time_start", "sb_cars_r", "sb_truck_r", "n_appr_bus_t", "nx_peds", "nx_bike"]
    reading = read(write_csv(path, [header, *([9, at, 5, 5, 1, 20, 3] for at in TIMES)]))
    assert totals(reading) == {("9", "SBR"): 80, ("9", "SBT"): 8}


@pytest.mark.parametrize(
    "names", [["Det 1", "Det 2", "Det 3", "Total"], [1, 2, 3, "Sum"], ["Elm", "Oak", "Ash", "Yhteensä"]]
)
def test_a_column_for_each_detector_with_a_total_by_any_name(path, names):
    rows = [[*row[:4], sum(row[1:4])] for row in turn_rows()]
    reading = read(write_csv(path, [["Time", *names], *rows]))
    assert by_channel(reading) == dict(zip(map(str, names[:3]), TURN_TOTALS.values(), strict=False))


def test_without_a_header_the_folder_names_the_site_and_an_option_the_columns(tmp_path):
    path = write_csv(tmp_path / "4107" / "2024-05-14.csv", turn_rows())
    reading = read(path)
    assert list(totals(reading).values()) == list(TURN_TOTALS.values())
    assert "--columns EBL,EBT" in doubts(reading)
    assert "the folder's name is used (4107)" in str(*reading.report.notes.values())
    assert totals(read(path, columns=tuple(MOVEMENTS))) == AT_SITE


@pytest.mark.parametrize(
    "labels",
    [
        [f"{h}:00" for h in range(24)],
        [f"{h:02}:00-{h + 1:02}:00" for h in range(24)],
        [f"{(h - 1) % 12 + 1}:00-{h % 12 + 1}:00{'AP'[11 <= h < 23]}M" for h in range(24)],
        [f"{(h - 1) % 12 + 1} {'ap'[h > 11]}m" for h in range(24)],
        [f"{h}:00" for h in range(1, 25)],
        [f"hour_{h:02}" for h in range(24)],
        [f"H{h}" for h in range(1, 25)],
        list(range(24)),
        [f"V{k:02}" for k in range(96)],
    ],
    ids=lambda labels: str(labels[1]),
)
def test_a_column_for_each_interval(path, labels):
    cells = [volume(0, k) for k in range(len(labels))]
    rows = [["0970", f"{day}/05/2024", name, *cells, sum(cells)] for day in (14, 15) for name in (1, 2)]
    reading = read(
        write_csv(path, [["NB_SCATS_SITE", "Date", "NB_DETECTOR", *labels, "QT_VOLUME_24HOUR"], *rows])
    )
    assert totals(reading) == {("0970", "1"): 2 * sum(cells), ("0970", "2"): 2 * sum(cells)}
    assert starts(reading)[:: len(labels)] == [datetime(2024, 5, 14), datetime(2024, 5, 15)]
    assert reading.series[0].rows["duration_s"][0] == 86400 / len(labels)


def test_movements_may_be_rows_under_merged_approaches(path):
    rows = [
        [APPROACHES[name[:2]] * (name[2] == "R"), name[2], *(volume(k, i) for i in range(8))]
        for k, name in enumerate(MOVEMENTS)
    ]
    header = ["Approach", "Turn", *(at.time() for at in TIMES)]
    reading = read(
        write_csv(path, [["Site: 4107", "Date: 2024-05-14"], header, *rows, ["Total", "", *[500] * 8]])
    )
    assert (totals(reading), starts(reading)) == (AT_SITE, TIMES)


def test_a_day_of_23_values_under_24_headings_skips_the_missing_hour(path):
    rows = [
        ["Name / Datum: 2024_03_31", *(f"{h}:00" for h in range(24))],
        ["MQ_01234_FV1_G", *range(1, 24), ""],
    ]
    reading = read(write_csv(path, rows, ";"))
    assert totals(reading) == {("01234", "MQ_01234_FV1_G"): 276}
    assert [at.hour for at in starts(reading)] == [0, 1, *range(3, 24)]


def test_streets_that_sound_like_classes_or_directions_are_only_streets(path):
    ways = [
        "Van Buren\nFrom North",
        "Bike Factory Rd\nFrom East",
        "West St\nFrom South",
        "Walker Rd\nFrom West",
    ]
    upper = [cell for way in ways for cell in (way, "", "")]
    rows = [["", *upper], ["Time", *"RTL" * 4], *turn_rows()]
    assert by_channel(read(write_csv(path, rows))) == TURN_TOTALS


def test_a_column_for_each_day(path):
    rows = [["Time", "13/05/2024", "14/05/2024", "Average"], *([at.time(), 10, 20, 15] for at in TIMES)]
    reading = read(write_csv(path, rows), site="7")
    assert (totals(reading), starts(reading)[8:]) == ({("7", "all"): 240}, TIMES)
