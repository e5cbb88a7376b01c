"""Every way of writing a time gives the same intervals, or a doubt."""

from datetime import datetime, timedelta

import pytest

from edge_sync.domain.errors import InputError
from tests.formats.counts.exports import TIMES, doubts, read, skipped_lines, starts, write_csv

QUARTER = timedelta(minutes=15)
DAY = [datetime(2024, 5, 14) + k * QUARTER for k in range(96)]


@pytest.fixture
def timed(tmp_path):
    """Reads a file with some columns of time, and a count of 5 in each row."""

    def reading(header, cells, titles=(), **options):
        rows = [[*header.split("|"), "Volume"], *([*str(cell).split("|"), 5] for cell in cells)]
        return read(write_csv(tmp_path / "counts.csv", [*([t] for t in titles), *rows], ";"), **options)

    return reading


def serial(at, decimals):
    return f"{(at - datetime(1899, 12, 30)) / timedelta(days=1):.{decimals}f}"


def half(at, morning, afternoon):
    return morning if at.hour < 12 else afternoon


SPELLINGS = {
    "Spanish": ("Time", lambda t: f"{t:%d/%m/%Y %I:%M} {half(t, 'a', 'p')}. m."),
    "Korean": ("Time", lambda t: f"2024. 5. 14. {half(t, '오전', '오후')} {t:%I:%M}"),
    "Japanese": ("Time", lambda t: f"2024年5月14日 {t:%H}時{t:%M}分"),
    "Oracle": ("Time", lambda t: f"{t:%d-%b-%y %I.%M.%S.%f %p}"),
    "SAS": ("Time", lambda t: f"{t:%d%b%Y:%H:%M:%S}"),
    "C": ("Time", datetime.ctime),
    "no colon": ("Time", lambda t: f"{t:%Y-%m-%d %H%M}"),
    "ISO interval": ("Time", lambda t: f"{t.isoformat()}/{(t + QUARTER).isoformat()}"),
    "serial": ("Aika", lambda t: serial(t, 4).replace(".", ",")),
    "placeholder date": ("Date|Time", lambda t: f"2024-05-14|1899-12-30 {t:%H:%M}"),
    "am and pm apart": ("Date|Time|AM/PM", lambda t: f"2024-05-14|{t:%I:%M|%p}"),
    "neither am nor pm": ("Date|Time", lambda t: f"2024-05-14|{t:%I:%M}"),
    "pm on the hour": ("Date|Time", lambda t: f"2024-05-14|{t:%I:%M}" + f" {t:%p}" * (not t.minute)),
    "minutes past": ("Date|Time", lambda t: f"2024-05-14|{t::%M}" if t.minute else f"2024-05-14|{t:%H:%M}"),
    "bare range": ("Date|Period", lambda t: f"2024-05-14|{t:%H%M}-{t + QUARTER:%H%M}"),
    "hour and quarter": ("Date|Hour|Quarter", lambda t: f"2024-05-14|{t.hour}|{t.minute // 15 + 1}"),
    "second of the day": ("day|interval", lambda t: f"2024-05-14|{t.hour * 3600 + t.minute * 60}"),
    "minute of the day": ("date|time", lambda t: f"2024-05-14|{t.hour * 60 + t.minute}"),
    "when it was loaded": ("load_time|count_time", lambda t: f"{t + 99 * QUARTER}|{t}"),
    "ending at 00:00": ("Date|Interval Ending", lambda t: f"2024-05-14|{t + QUARTER:%H:%M}"),
    "ending at 24:00": ("Date|Time", lambda t: f"2024-05-14|{t + QUARTER:%H:%M}".replace("00:00", "24:00")),
    "ending a minute early": ("Period Ending", lambda t: t + timedelta(minutes=14)),
    "ending, in one word": ("Intervallende", lambda t: t + QUARTER),
}


@pytest.mark.parametrize(("header", "spell"), SPELLINGS.values(), ids=SPELLINGS)
def test_a_whole_day_in_any_spelling(timed, header, spell):
    reading = timed(header, map(spell, DAY))
    assert (starts(reading), doubts(reading)) == (DAY, "")
    assert [(each.total, set(each.rows["duration_s"])) for each in reading.series] == [(480, {900})]


@pytest.mark.parametrize(
    ("header", "cell"), [("Hour", "{0}"), ("Hour", "{1}"), ("Hour Ending", "{1}"), ("Hour", "{0}-{1}")]
)
def test_numbered_hours(timed, header, cell):
    assert (
        starts(timed(f"Date|{header}", (f"2024-05-14|{cell.format(h, h + 1)}" for h in range(24))))
        == DAY[::4]
    )


def test_a_title_may_say_that_times_end_their_interval(timed):
    assert starts(timed("Time", (at + QUARTER for at in TIMES), ["Volumes, period ending"])) == TIMES


def test_a_column_of_ends_gives_the_length_of_sampled_intervals(timed):
    assert set(timed("Start|End", (f"{t}|{t + QUARTER}" for t in DAY[::4])).series[0].rows["duration_s"]) == {
        900
    }


@pytest.mark.parametrize(
    ("header", "zone", "hours"),
    [
        ("Time", "-06:00", 6),
        ("Time", " UTC-6", 6),
        ("Time", "+02:00[Europe/Berlin]", -2),
        ("time_utc", "", 0),
    ],
)
def test_a_zone_is_neither_missed_nor_taken_for_a_range(timed, header, zone, hours):
    reading = timed(header, (f"{at:%Y-%m-%d %H:%M}{zone}" for at in TIMES))
    assert starts(reading) == [at + timedelta(hours=hours) for at in TIMES]
    assert reading.series[0].rows["utc"].all()


def test_a_second_block_on_a_12_hour_clock_is_in_the_afternoon(timed):
    study = DAY[28:36] + DAY[64:72]
    cells = [f"{at:%I:%M}" for at in study]
    assert starts(timed("Time", cells, ["Date: 2024-05-14"])) == study
    assert starts(timed("Time", cells, ["Date: 2024-05-14"], clock="24"))[0] == DAY[16]


def test_a_lone_block_before_seven_is_in_doubt(timed):
    cells = [f"{at:%I:%M}" for at in DAY[64:72]]
    assert "--clock pm" in doubts(timed("Time", cells, ["Date: 2024-05-14"]))
    settled = timed("Time", cells, ["Date: 2024-05-14"], clock="pm")
    assert (starts(settled), doubts(settled)) == (DAY[64:72], "")


def test_a_two_digit_year_may_come_first(timed):
    assert "ymd" in doubts(timed("Time", (f"{at:%y-%m-%d %H:%M}" for at in TIMES)))
    two_days = [*TIMES, TIMES[0] + timedelta(days=1)]
    assert starts(timed("Time", (f"{at:%y-%m-%d %H:%M}" for at in two_days))) == two_days


def test_the_interval_may_change_within_a_file(timed):
    reading = timed("Time", [*DAY[:48], *(DAY[48] + k * QUARTER / 3 for k in range(48))])
    assert reading.series[0].rows["duration_s"].tolist() == [900] * 48 + [300] * 48


def test_a_record_of_single_vehicles_is_not_taken_for_counts(timed):
    with pytest.raises(InputError, match="follow no interval"):
        timed("Time", (DAY[28] + timedelta(seconds=13 * k + k * k % 11) for k in range(100)))


def test_a_12_hour_clock_beside_its_date_runs_on_past_noon(tmp_path):
    rows = [["timestamp", "NBT"], *([f"2024-05-14 {hour:02}:00", 50] for hour in (10, 11, 12, 1, 2))]
    reading = read(write_csv(tmp_path / "a.csv", rows))
    assert [start.hour for start in starts(reading)] == [10, 11, 12, 13, 14]
    assert any("12-hour" in note.message for note in reading.report.notes.values())


def test_a_day_that_its_month_lacks_is_skipped(tmp_path):
    rows = [[2023, 2, day, hour, 50 + hour] for day in (28, 30) for hour in (7, 8)]
    reading = read(write_csv(tmp_path / "a.csv", [["year", "month", "day", "hour", "NBT"], *rows]))
    assert skipped_lines(reading) == {"no readable date or time": [4, 5]}
