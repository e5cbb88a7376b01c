import json

import pytest

from edge_sync.domain.errors import InputError
from edge_sync.formats.plan_file import read_plans, read_plans_for


@pytest.fixture
def document(corridor):
    return corridor.running["day"].model_dump(mode="json", exclude_defaults=True)


def saved(tmp_path, text):
    (tmp_path / "plan.json").write_text(text, encoding="utf-16")
    return tmp_path / "plan.json"


def test_plans_come_singly_on_lines_or_in_a_list(tmp_path, corridor, document):
    line, plan = json.dumps(document), corridor.running["day"]
    assert read_plans(saved(tmp_path, json.dumps(document, indent=2))) == [plan]
    assert read_plans(saved(tmp_path, f"{line}\n{line}\n")) == [plan, plan]
    assert read_plans(saved(tmp_path, f"[{line}]")) == [plan]


def test_new_keys_numeric_ids_and_strange_commentary_do_not_matter(tmp_path, corridor, document):
    document["controllers"][0]["id"] = 1
    document |= {
        "later": 1,
        "explanation": "by another tool",
        "bands": [{"path": "eastbound", "width_s": 31.0}],
    }
    [plan] = read_plans(saved(tmp_path, json.dumps(document)))
    assert (plan.controllers, plan.bands[0].width_s) == (corridor.running["day"].controllers, 31)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format 1, not 2"),
        ({"cycle_s": float("nan")}, "cycle_s = nan: must be a finite number"),
        ({"controllers": [{"id": "1"}]}, "controllers.0.cycle_s is missing"),
        ({"period": "dya"}, 'no coordinated period "dya". Did you mean "day"'),
    ],
)
def test_a_bad_plan_is_refused_with_its_place(tmp_path, corridor, document, change, cause):
    with pytest.raises(InputError, match=cause):
        read_plans_for(saved(tmp_path, json.dumps(document | change)), [corridor])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "holds no plan"), ("{\n,", "line 2: not JSON"), ("7", "not a plan"), ("[" * 10**5, "too deeply")],
    ids=range(4),
)
def test_what_is_no_plan_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_plans(saved(tmp_path, text))
