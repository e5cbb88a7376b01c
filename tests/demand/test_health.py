import numpy as np
import pytest

from edge_sync.demand.health import STATES
from edge_sync.domain.bins import NEGATIVE, REPORTED_FAULT, pack_share
from tests.traffic import Traffic, detector, hours

THROUGH, LEFT = detector(2, 2), detector(2, 5)
MORNING = hours(9, 7, 10)


@pytest.fixture
def traffic(corridor):
    return Traffic(corridor)


def flagged_share(traffic):
    return (traffic.health().states > 0).mean()


def test_healthy_days_and_quiet_nights_are_hardly_ever_flagged(traffic):
    assert (traffic.row(LEFT)["vehicles"][hours(0, 0, 6)] == 0).sum() > 8
    assert flagged_share(traffic) < 0.002


def test_a_snow_day_that_halves_all_traffic_is_no_fault(traffic):
    vehicles = traffic.bins.records["vehicles"]
    vehicles[:, hours(9, 0, 24)] = np.random.default_rng(2).binomial(
        vehicles[:, hours(9, 0, 24)].astype(int), 0.4
    )
    assert (traffic.health().states[:, hours(9, 0, 24)] > 0).mean() < 0.01


@pytest.mark.parametrize(
    ("spoilt", "state"),
    [
        ({"vehicles": 0}, "outage"),
        ({"observed_s": 0}, "gap"),
        ({"observed_s": 0, "flags": REPORTED_FAULT}, "fault"),
        ({"flags": NEGATIVE}, "impossible"),
        ({"vehicles": 2000}, "impossible"),
        ({"vehicles": 1, "occupancy": pack_share(1)}, "stuck"),
        ({"vehicles": 333}, "stuck"),
        ({"vehicles": np.arange(1000, 1012)}, "chatter"),
    ],
)
def test_each_fault_is_named_for_just_its_own_intervals(traffic, spoilt, state):
    by_chance = np.count_nonzero(traffic.health().states)
    for name, value in spoilt.items():
        traffic.row(THROUGH)[name][MORNING] = value
    assert traffic.states(THROUGH, MORNING) == [state] * 12
    assert np.count_nonzero(traffic.health().states) == by_chance + 12


def test_a_whole_signal_gone_silent_shows_even_at_night(traffic):
    night = hours(9, 2, 3)
    for phase in range(1, 9):
        traffic.row(detector(2, phase))["vehicles"][night] = 0
    assert traffic.states(LEFT, night) == ["outage"] * 4


def test_the_bin_in_which_an_outage_begins_is_not_believed(traffic):
    traffic.row(THROUGH)["vehicles"][hours(9, 7.75, 10)] = [80] + [0] * 8
    assert traffic.states(THROUGH, hours(9, 7.5, 8)) == ["ok", "outage"]


def test_a_signal_that_keeps_losing_minutes_is_not_believed_in_between(traffic):
    for phase in range(1, 9):
        traffic.row(detector(2, phase))["vehicles"][hours(9, 11, 13)] *= [0.5, 1, 0.8, 1, 0.9, 1, 0.4, 1]
    assert traffic.states(THROUGH, hours(9, 10.75, 13)) == ["ok", *["outage"] * 7, "ok"]


def test_a_detector_that_has_never_worked_is_found_without_history(traffic):
    traffic.row(LEFT)["vehicles"] = 0
    assert set(traffic.states(LEFT)) == {"outage"}


@pytest.mark.parametrize(("factor", "state"), [(0.4, "step_down"), (2.2, "step_up")])
def test_a_step_against_history_and_neighbours(traffic, factor, state):
    traffic.row(THROUGH)["vehicles"][hours(10, 0, 48)] *= factor
    assert set(traffic.states(THROUGH, hours(10, 0, 48))) == {state}
    assert set(traffic.states(THROUGH, hours(0, 0, 240))) == {"ok"}


def test_short_gaps_are_filled_and_marked_and_long_ones_are_not(traffic):
    traffic.row(THROUGH)["observed_s"][hours(8, 7, 8)] = 0
    traffic.row(THROUGH)["observed_s"][MORNING] = 0
    health, row = traffic.health(), traffic.bins.channels.index(THROUGH)
    assert health.filled[row].sum() == health.filled[row, hours(8, 7, 8)].sum() == 4
    assert health.flow[row, hours(8, 7, 8)] == pytest.approx([240] * 4, rel=0.15)
    assert not health.usable[row, hours(8, 7, 8)].any()
    assert np.isnan(health.flow[row, MORNING]).all()


def test_high_occupancy_with_flat_counts_is_saturation(traffic):
    traffic.row(THROUGH)["occupancy"] = pack_share(traffic.row(THROUGH)["vehicles"] / 1000)
    assert "saturated" not in traffic.states(THROUGH)
    traffic.row(THROUGH)["occupancy"][hours(9, 7, 9)] = pack_share(0.8)
    assert (traffic.health().states == STATES.index("saturated")).sum() >= 6
