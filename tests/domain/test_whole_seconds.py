from hypothesis import given
from hypothesis import strategies as st

from edge_sync.domain.timing import Timing
from edge_sync.domain.whole_seconds import whole_seconds
from tests.corridors import DUAL_RING, SPLITS, small_corridor

CONTROLLER = small_corridor().controllers[0]


def test_a_whole_timing_is_left_as_it_is():
    timing = Timing(cycle_s=100, offset_s=3, splits_s=SPLITS, sequence=DUAL_RING)
    assert whole_seconds(CONTROLLER, timing) == timing


def test_a_split_that_only_just_holds_its_crossing_is_rounded_up():
    splits_s = SPLITS | {3: 18.9, 4: 24.1, 7: 18.9, 8: 24.1}
    whole = whole_seconds(
        CONTROLLER, Timing(cycle_s=100, offset_s=99.7, splits_s=splits_s, sequence=DUAL_RING)
    )
    assert (whole.splits_s[3], whole.splits_s[4], whole.offset_s) == (18, 25, 0)


@given(st.lists(st.integers(90, 160), min_size=4, max_size=4), st.integers(402, 480))
def test_rings_and_barriers_add_up_and_every_floor_holds(lefts, side):
    tenths = dict(zip((1, 3, 5, 7), lefts, strict=True))
    tenths |= {2: 1000 - side - lefts[0], 4: side - lefts[1], 6: 1000 - side - lefts[2], 8: side - lefts[3]}
    splits_s = {phase: value / 10 for phase, value in tenths.items()}
    whole = whole_seconds(CONTROLLER, Timing(cycle_s=100, offset_s=0, splits_s=splits_s, sequence=DUAL_RING))
    s = whole.splits_s
    assert s[1] + s[2] == s[5] + s[6] == 100 - s[3] - s[4] == 100 - s[7] - s[8]
    assert all(s[p] == int(s[p]) and abs(s[p] - splits_s[p]) < 2 and s[p] >= (9 if p % 2 else 25) for p in s)
