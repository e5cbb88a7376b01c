import pytest

from edge_sync.planning.travel_time import dispersed_s, free_flow_s, printed_dispersed_s
from tests.corridors import changed


@pytest.fixture
def link(corridor):
    return changed(corridor.links[0], length_m=500, speed_mps=12.5, fast_mps=50 / 3.6, slow_mps=40 / 3.6)


def test_eq23_as_printed_beats_the_fastest_vehicle(link):
    assert printed_dispersed_s(link) == pytest.approx(20, abs=0.5)


def test_normalised_it_lies_between_the_fastest_and_the_slowest(link):
    assert dispersed_s(link) == pytest.approx(40, abs=0.5)


def test_without_a_spread_of_speeds_there_is_no_dispersion(link):
    link = changed(link, fast_mps=12.5, slow_mps=12.5)

    assert dispersed_s(link) == pytest.approx(free_flow_s(link)) == 40
