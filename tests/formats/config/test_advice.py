import pytest

from edge_sync.formats.config.advice import advice
from tests.formats.config.starter import read


@pytest.mark.parametrize(
    ("edits", "remark"),
    [
        ([("yellow_s = 3", "yellow_s = 2.9")], "the yellow of phase 1 is outside"),
        ([("yellow_s = 3", "red_s = 6.1")], "the red clearance of phase 1 is above"),
        ([(", ped_clear_s = 12", "")], "phase 2 has a walk but no ped_clear_s"),
        (
            [('mode = "shadow"', 'mode = "auto"'), (", spare_patterns = [3, 4]", "")],
            "it has no spare_patterns",
        ),
    ],
)
def test_what_is_allowed_but_odd_is_remarked_on(edits, remark):
    [found] = advice(read(*edits))
    assert found.startswith(f"controller 1: {remark}")
