from typing import get_args

from hypothesis import given
from hypothesis import strategies as st

from edge_sync.domain.controller import OffsetReference
from edge_sync.domain.timing import Timing, lay_out, timing_of
from tests.corridors import DUAL_RING, SPLITS, changed, small_corridor

CONTROLLER = small_corridor(1).controllers[0]


def test_the_offset_marks_the_start_of_the_coordinated_green():
    plan = lay_out(CONTROLLER, Timing(cycle_s=100, offset_s=10, splits_s=SPLITS, sequence=DUAL_RING))
    assert [phase.start_s for phase in plan.phases] == [95, 10, 52, 67] * 2


@given(
    orders=st.tuples(*(st.permutations(group) for ring in DUAL_RING for group in ring)),
    lefts=st.tuples(*[st.integers(50, 250)] * 4),
    offset=st.integers(0, 99),
    reference=st.sampled_from(get_args(OffsetReference)),
)
def test_a_pattern_is_read_back_from_its_starts(orders, lefts, offset, reference):
    splits = {}
    for left, tenths in zip((1, 3, 5, 7), lefts, strict=True):
        splits |= {left: tenths / 10, left + 1: 50 - tenths / 10}
    timing = Timing(cycle_s=100, offset_s=offset, splits_s=splits, sequence=(orders[:2], orders[2:]))
    controller = changed(CONTROLLER, offset_reference=reference)
    assert timing_of(controller, lay_out(controller, timing)) == timing
