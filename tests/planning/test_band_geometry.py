import pytest

from edge_sync.domain.timing import Timing
from edge_sync.planning.band_geometry import greens, measure_bands
from tests.corridors import DUAL_RING, SPLITS, changed, small_corridor
from tests.planning import odd_corridors as odd


@pytest.fixture
def corridor():
    """Two signals 20 s apart, whose eastbound greens run from 0 to 36.9 s and from 30 to 66.9 s."""
    corridor = small_corridor(2)
    corridor = changed(corridor, links=tuple(changed(link, length_m=300) for link in corridor.links))
    return odd.with_controller(
        corridor, "2", Timing(cycle_s=100, offset_s=30, splits_s=SPLITS, sequence=DUAL_RING)
    )


def eastbound(corridor):
    band = measure_bands(corridor, corridor.running["day"])[0]
    return band.width_s, band.starts_s


def greens_of(corridor, *phases):
    return greens(corridor.controller("1"), corridor.running["day"].controller("1"), phases)


def test_a_band_is_the_green_that_every_stop_line_shares(corridor):
    assert eastbound(corridor) == (26.9, (10, 30))


def test_a_queue_delays_the_band(corridor):
    assert eastbound(odd.with_movements(corridor, "2", EBT={"queue_clearance_s": 6})) == (20.9, (16, 36))


def test_a_free_movement_does_not_narrow_it(corridor):
    assert eastbound(odd.with_movements(corridor, "2", EBT={"free": True})) == (36.9, (0, 20))


def test_a_half_cycle_offers_two_greens(corridor):
    # They run from 7 to 19.9 s and from 57 to 69.9 s, and the first signal's platoon arrives until 66.9 s.
    corridor = changed(corridor, links=tuple(changed(link, length_m=450) for link in corridor.links))

    assert eastbound(odd.with_half_cycle(corridor, "2")) == (9.9, (27, 57))


def test_no_band_passes_a_free_signal_or_an_unrelated_cycle(corridor):
    longer = Timing(cycle_s=110, offset_s=30, splits_s=SPLITS | {2: 52, 6: 52}, sequence=DUAL_RING)

    assert eastbound(odd.with_controller(corridor, "2", free=True)) == (0, ())
    assert eastbound(odd.with_controller(corridor, "2", longer)) == (0, ())


def test_green_runs_on_from_phase_to_phase_and_round_the_cycles_end(corridor):
    assert greens_of(corridor, 1, 2) == [(85, pytest.approx(136.9))]
    assert greens_of(corridor, 2, 4) == [(0, pytest.approx(36.9)), (57, pytest.approx(79.9))]
    assert greens_of(corridor, 1, 2, 3, 4) == [(float("-inf"), float("inf"))]
