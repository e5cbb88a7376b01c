from datetime import timedelta

import numpy as np
import pytest

from edge_sync.domain.bins import RECORD, REPORTED_FAULT, bin_at, pack_share, unpack_share
from edge_sync.domain.count import Count
from edge_sync.domain.demand_settings import DemandSettings
from edge_sync.store import counts
from edge_sync.store.database import Database
from tests.traffic import detector, local

LOOP = detector(1, 2)
NOON = local(0, 12)


@pytest.fixture
def database(tmp_path):
    with Database.open(tmp_path) as database:
        yield database


def poll(database, after_s, duration_s, vehicles, occupancy=None, corridor="Main St"):
    count = Count("1", "2", NOON + timedelta(seconds=after_s), duration_s, vehicles, occupancy)
    with database.writing() as connection:
        counts.add_polled(connection, corridor, [count])


def load(database, vehicles, observed_s=900, start=NOON):
    records = np.zeros(len(vehicles), RECORD)
    records["vehicles"], records["observed_s"], records["occupancy"] = vehicles, observed_s, pack_share(0.2)
    with database.writing() as connection:
        return counts.add_imported(
            connection, "Main St", LOOP, bin_at(start) + np.arange(len(records)), records
        )


def read(database, length, start=NOON, corridor="Main St"):
    with database.reading() as connection:
        channels = counts.stored_channels(connection, corridor, [LOOP])
        return counts.read_bins(connection, channels, bin_at(start), bin_at(start) + length).records[0]


def test_polls_add_up_in_their_bins_with_the_time_really_observed(database):
    poll(database, 0, 300, 30, 0.1)
    poll(database, 800, 200, 20, 0.5)
    found = read(database, 3)
    assert found["vehicles"].tolist() == [40, 10, 0]
    assert found["observed_s"].tolist() == [400, 100, 0]
    assert unpack_share(found["occupancy"]) == pytest.approx([0.2, 0.5, np.nan], nan_ok=True)


def test_only_the_open_bin_is_kept_as_a_row(database):
    for k in range(12):
        poll(database, 300 * k, 300, 10)
    with database.reading() as connection:
        assert connection.execute("SELECT count(*) FROM count_polls").fetchone()[0] == 1
    assert read(database, 4)["vehicles"].tolist() == [30] * 4


def test_a_reported_fault_is_flagged_and_observes_nothing(database):
    poll(database, 0, 900, None)
    assert read(database, 1)[["observed_s", "flags"]].tolist() == [(0, REPORTED_FAULT)]


def test_a_clock_set_back_does_not_double_the_rate(database):
    for after_s in (0, 900, 0, 900):
        poll(database, after_s, 900, 100)
    assert read(database, 2)[["vehicles", "observed_s"]].tolist() == [(100, 900)] * 2


def test_a_count_over_many_hours_is_not_spread_over_them(database):
    poll(database, 0, 900, 100)
    poll(database, 900, 8 * 3600, 5000)
    assert read(database, 40)["vehicles"].sum() == 100


def test_polls_roll_back_with_the_callers_transaction(database):
    poll(database, 0, 30, 3)
    with pytest.raises(RuntimeError), database.writing() as connection:
        counts.add_polled(connection, "Main St", [Count("1", "2", NOON, 30, 5)])
        raise RuntimeError
    assert read(database, 1)["vehicles"].tolist() == [3]


def test_corridors_with_the_same_controller_ids_stay_apart(database):
    poll(database, 0, 30, 3)
    poll(database, 0, 30, 7, corridor="Other St")
    assert read(database, 1)["vehicles"][0] == 3
    assert read(database, 1, corridor="Other St")["vehicles"][0] == 7


def test_importing_again_replaces_and_never_adds(database):
    assert load(database, [10, 20]) == 0
    assert load(database, [10, 25, 30]) == 2
    assert read(database, 3)["vehicles"].tolist() == [10, 25, 30]


@pytest.mark.parametrize("import_first", [True, False])
def test_where_polls_and_imports_overlap_the_longer_observation_wins(database, import_first):
    def polls():
        for after_s, duration_s, vehicles in ((0, 900, 90), (900, 300, 33), (1800, 300, 44)):
            poll(database, after_s, duration_s, vehicles)

    steps = [lambda: load(database, [50, 100, 110], observed_s=[450, 900, 900]), polls]
    for step in steps if import_first else reversed(steps):
        step()
    assert read(database, 3)["vehicles"].tolist() == [90, 100, 110]


def test_old_counts_become_hours_and_the_oldest_go(database):
    for day in (0, 50, 99):
        load(database, [10, 20, 30, 40], start=local(day, 12))
    settings = DemandSettings(keep_days=30, keep_hourly_days=90)
    for _ in range(2):
        counts.roll_up(database, "Main St", settings, local(100))
    assert not read(database, 4)["observed_s"].any()
    rolled = read(database, 4, local(50, 12))
    assert rolled[["vehicles", "observed_s", "occupancy"]].tolist() == [(25, 900, pack_share(0.2))] * 4
    assert read(database, 4, local(99, 12))["vehicles"].tolist() == [10, 20, 30, 40]


def test_an_old_study_is_kept_while_nothing_newer_exists(database):
    load(database, [10, 20])
    counts.roll_up(database, "Main St", DemandSettings(), local(5000))
    assert read(database, 2)["vehicles"].tolist() == [10, 20]
