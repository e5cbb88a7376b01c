from datetime import date, time

import numpy as np
import pytest

from edge_sync.demand.calendar import occurrences
from edge_sync.demand.change import has_moved
from edge_sync.demand.design import design_demand
from edge_sync.demand.health import assess
from edge_sync.demand.sources import placements
from edge_sync.domain.bins import pack_share
from edge_sync.domain.corridor import Path, Step
from edge_sync.domain.count import Channel
from edge_sync.domain.demand import ThinDataError
from edge_sync.domain.demand_settings import DemandSettings
from edge_sync.domain.intersection import Detector
from edge_sync.domain.period import DAYS, Period
from tests.corridors import changed
from tests.traffic import Traffic, detector, hours

ALL_DAY = Period(name="day")
PEAK = Period(name="day", days=DAYS[:5], start=time(7), end=time(9))


def settled(corridor, **settings):
    return changed(corridor, demand=DemandSettings(**{"balance_tolerance": 0} | settings))


def with_movement(corridor, name, **fields):
    """Changes one movement at every signal."""
    return changed(
        corridor,
        intersections=tuple(
            changed(
                each, movements=tuple(changed(m, **fields) if m.id == name else m for m in each.movements)
            )
            for each in corridor.intersections
        ),
    )


def design(traffic, period=ALL_DAY, corridor=None):
    corridor = corridor or traffic.corridor
    return design_demand(corridor, period, assess(traffic.bins, traffic.calendar, placements(corridor)), 0, 3)


@pytest.fixture
def traffic(corridor):
    return Traffic(settled(corridor), noisy=False)


def test_the_design_flow_is_the_busiest_hour_shared_out_as_declared(traffic):
    demand = design(traffic)
    assert (demand.source, demand.coverage) == ("counts", 1)
    assert [demand.flow("1", name).design_vph for name in ("EBL", "EBT", "EBR")] == [70, 900, 60]
    assert demand.flow("1", "EBT").mean_vph == pytest.approx(900 * 10.19 / 24, abs=0.1)
    assert design(traffic, PEAK).flow("1", "EBT").mean_vph == 900


def test_a_sharp_peak_raises_the_design_flow(traffic):
    traffic.bins.records["vehicles"][:, traffic.calendar.slot == 30] *= 1.2
    assert design(traffic).flow("1", "EBT").design_vph == pytest.approx(900 * 1.2)


def test_counts_are_divided_by_the_time_really_observed(traffic):
    traffic.bins.records["vehicles"] *= 0.6
    traffic.bins.records["observed_s"] = 540
    demand = design(traffic)
    assert (demand.flow("1", "EBT").design_vph, demand.coverage) == (900, 0.6)


@pytest.mark.parametrize("factor", [0.3, 1.7])
def test_one_odd_day_moves_nothing(traffic, factor):
    usual = design(traffic).flows
    traffic.bins.records["vehicles"][:, hours(2, 0, 24)] *= factor
    assert design(traffic).flows == usual


def test_the_busiest_day_type_sets_the_design_flow(traffic):
    for saturday in (5, 12):
        traffic.bins.records["vehicles"][:, hours(saturday, 0, 24)] *= 1.5
    assert design(traffic).flow("1", "EBT").design_vph == 1350
    assert design(traffic, PEAK).flow("1", "EBT").design_vph == 900


@pytest.mark.parametrize(
    ("settings", "vph"),
    [({}, 675), ({"holidays": "us-ut"}, 900), ({"exclude_dates": [date(2024, 7, 24)]}, 900)],
)
def test_holidays_and_excluded_dates_are_no_weekdays(corridor, settings, vph):
    traffic = Traffic(
        settled(corridor, min_coverage=0.3, **settings), days=2, start=date(2024, 7, 23), noisy=False
    )
    traffic.bins.records["vehicles"][:, hours(1, 0, 24)] /= 2
    assert design(traffic, PEAK).flow("1", "EBT").design_vph == vph


def test_an_unknown_holiday_calendar_is_refused():
    with pytest.raises(ValueError, match="no holiday calendar 'Utah'"):
        DemandSettings(holidays="Utah")


@pytest.mark.parametrize(("start", "bins"), [(date(2024, 3, 8), 92), (date(2024, 11, 1), 96)])
def test_days_of_23_and_25_hours_keep_the_peak_in_its_place(corridor, start, bins):
    traffic = Traffic(settled(corridor), days=5, start=start, noisy=False)
    assert (occurrences(ALL_DAY, traffic.calendar).bins[2] >= 0).sum() == bins
    demand = design(traffic, changed(PEAK, days=DAYS))
    assert (demand.flow("1", "EBT").mean_vph, design(traffic).coverage) == (900, 1)


def test_a_period_may_cross_midnight(traffic):
    night = Period(name="day", start=time(23), end=time(1))
    assert design(traffic, night).flow("1", "EBT").mean_vph == pytest.approx(900 * (0.15 + 0.04) / 2)


def test_advance_and_stop_bar_detectors_are_alternatives_and_lanes_add_up(traffic):
    loops = (Detector(id="2"), Detector(id="8", kind="advance"), Detector(id="4", kind="advance"))
    corridor = with_movement(traffic.corridor, "EBT", detectors=loops)
    assert design(traffic, corridor=corridor).flow("1", "EBT").design_vph == 900
    traffic.row(detector(1, 2))["vehicles"] = 0
    assert design(traffic, corridor=corridor).flow("1", "EBT").design_vph == pytest.approx(
        500 * 900 / 960, abs=0.1
    )


def test_a_detector_listed_on_two_movements_is_counted_once(traffic):
    corridor = with_movement(traffic.corridor, "EBL", detectors=(Detector(id="2"),))
    demand = design(traffic, corridor=corridor)
    assert sum(demand.flow("1", name).design_vph for name in ("EBL", "EBT", "EBR")) == pytest.approx(
        960, abs=0.2
    )


def test_an_approach_count_is_shared_among_its_turns(traffic):
    renamed = {detector(1, 8): Channel("approach", "1", "NB"), detector(1, 3): detector(1, 99)}
    traffic.bins = traffic.bins._replace(channels=tuple(renamed.get(c, c) for c in traffic.bins.channels))
    assert design(traffic).flow("1", "NBT").design_vph == pytest.approx(260 * 200 / 330, abs=0.1)


def test_a_dead_detector_is_estimated_and_holds_its_split(traffic):
    traffic.row(detector(2, 3))["vehicles"] = 0
    demand = design(traffic)
    flow = demand.flow("2", "NBL")
    assert (flow.design_vph, flow.source, flow.hold_split) == (70, "estimated", True)
    assert "Too few usable counts (outage), so estimated, and the split is held: 2 NBL." in demand.notes


def test_a_mostly_dead_detector_is_timed_for_the_busiest_hour_that_it_counted(traffic):
    row = traffic.row(detector(2, 2))
    row["observed_s"][hours(5, 0, 9 * 24)] = 0
    row["vehicles"][hours(2, 0, 24)] *= 1.2
    flow = design(traffic).flow("2", "EBT")
    assert (flow.source, flow.hold_split) == ("estimated", True)
    assert flow.design_vph == pytest.approx(900 * 1.2, abs=1)


def test_a_dead_through_detector_is_estimated_from_the_next_signal(traffic):
    traffic.row(detector(2, 2))["vehicles"] = 0
    corridor = with_movement(traffic.corridor, "EBT", volumes_vph={})
    flow = design(traffic, corridor=corridor).flow("2", "EBT")
    assert (flow.source, flow.hold_split) == ("estimated", True)
    assert flow.design_vph == pytest.approx(900, rel=0.1)


def test_with_nothing_to_go_by_a_dead_movement_is_unknown_and_not_zero(traffic):
    traffic.row(detector(2, 3))["vehicles"] = 0
    assert (
        design(traffic, corridor=with_movement(traffic.corridor, "NBL", volumes_vph={})).flow("2", "NBL")
        is None
    )


def test_a_detector_that_has_just_died_keeps_its_history_and_its_split(traffic):
    traffic.row(detector(2, 3))["vehicles"][hours(12, 0, 48)] = 0
    flow = design(traffic).flow("2", "NBL")
    assert (flow.design_vph, flow.source, flow.hold_split) == (70, "counts", True)


@pytest.mark.parametrize(("hour", "held"), [(7, True), (2, False)])
def test_hours_that_are_never_counted_hold_the_split_if_the_peak_could_be_in_them(traffic, hour, held):
    traffic.row(detector(2, 3))["observed_s"][np.isin(traffic.calendar.slot // 4, (hour, hour + 1))] = 0
    assert design(traffic).flow("2", "NBL").hold_split == held


def test_a_daily_standing_queue_holds_the_split(traffic):
    traffic.row(detector(2, 8))["occupancy"] = pack_share(np.where(traffic.calendar.slot // 4 == 8, 0.9, 0.2))
    demand = design(traffic)
    assert [
        (site, name) for site, each in demand.flows.items() for name in each if each[name].hold_split
    ] == [
        ("2", "NBT"),
        ("2", "NBR"),
    ]


def test_outages_written_as_zeros_count_against_coverage(traffic):
    traffic.bins.records["vehicles"][:, hours(3, 0, 240)] = 0
    with pytest.raises(ThinDataError, match=r"cover 29% .* outage on 36"):
        design(traffic)


def link_mismatch(demand):
    sent = sum(demand.flow("1", name).mean_vph for name in ("EBT", "NBR", "SBL"))
    return sent / sum(demand.flow("2", name).mean_vph for name in ("EBL", "EBT", "EBR")) - 1


def test_a_small_mismatch_between_neighbours_is_balanced_and_a_large_one_noted(corridor):
    traffic = Traffic(corridor, noisy=False)
    traffic.row(detector(1, 2))["vehicles"] *= 1.08
    assert link_mismatch(design(traffic, corridor=settled(corridor))) > 0.06
    assert abs(link_mismatch(design(traffic))) < 0.01
    traffic.row(detector(1, 2))["vehicles"] *= 1.4
    assert link_mismatch(design(traffic)) > 0.4
    assert any("leave 1 for 2" in note for note in design(traffic).notes)


def test_paths_are_weighted_by_the_traffic_that_follows_them(traffic):
    turning = Path(name="turning", steps=(Step("1", "SBL"), Step("2", "EBT")))
    corridor = changed(
        traffic.corridor, paths=(*traffic.corridor.paths, turning, changed(turning, name="off", weight=0))
    )
    eastbound = 900 * (900 / 1030) ** 2
    expected = {
        "eastbound": 1,
        "westbound": 700 * (700 / 830) ** 2 / eastbound,
        "turning": 70 * 900 / 1030 / eastbound,
    }
    assert design(traffic, corridor=corridor).path_weights == pytest.approx(expected, abs=0.002)


def test_demand_moves_with_a_real_change_and_not_with_noise(corridor):
    traffic = Traffic(corridor, days=28)
    before = design(traffic, PEAK)
    assert not has_moved(before, design(Traffic(corridor, days=21), PEAK), corridor.demand)
    assert has_moved(corridor.declared_demand("day"), before, corridor.demand)
    traffic.row(detector(1, 8))["vehicles"] *= 1.3
    assert has_moved(before, design(traffic, PEAK), corridor.demand)


def test_demand_moves_when_a_detector_is_mended_though_the_estimate_was_right(traffic):
    mended = design(traffic)
    traffic.row(detector(2, 3))["vehicles"] = 0
    assert has_moved(design(traffic), mended, traffic.corridor.demand)
