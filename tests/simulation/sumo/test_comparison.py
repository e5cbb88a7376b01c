import pytest

from edge_sync.simulation.sumo.comparison import estimate, summarise
from edge_sync.simulation.sumo.outcome import MovementOutcome, Outcome


def outcome(delay_s, followed=True):
    return Outcome(
        vehicles=100,
        delay_s=delay_s,
        stops=1,
        unfinished=0,
        not_entered=0,
        teleports=1,
        paths={"east": 2 * delay_s} if followed else {},
        movements={
            "1": {"EBT": MovementOutcome(vehicles=9, delay_s=delay_s, served_vph=30)} if followed else {}
        },
    )


@pytest.mark.parametrize(("count", "student"), [(2, 12.706), (6, 2.571), (8, 2.365), (30, 2.045)])
def test_the_interval_is_students(count, student):
    found = estimate([0, 200] * (count // 2))
    assert (found.high - found.low) / 2 == pytest.approx(student * 100 / (count - 1) ** 0.5, rel=0.002)


def test_one_seed_claims_no_interval():
    assert dict(estimate([42])) == {"mean": 42, "low": None, "high": None}


def test_pairing_finds_a_gain_far_smaller_than_the_spread_between_seeds():
    result = summarise("new", [outcome(s) for s in (48, 78, 107)], [outcome(s) for s in (50, 80, 110)])
    assert result.delay_s.low < 50 < 110 < result.delay_s.high
    assert result.change_s.high < 0
    assert result.paths["east"].change_s.mean == pytest.approx(-14 / 3, abs=0.01)
    assert (result.ratio, result.teleports) == (pytest.approx(233 / 240, abs=1e-4), 3)


def test_a_seed_on_which_nobody_took_a_path_is_left_out_and_not_counted_as_no_delay():
    result = summarise("new", [outcome(10, followed=False), outcome(30)], [outcome(20), outcome(40)])
    movement = result.movements["1"]["EBT"]
    assert (result.paths["east"].delay_s.mean, movement.change_s.mean, movement.served_vph) == (60, -10, 15)
