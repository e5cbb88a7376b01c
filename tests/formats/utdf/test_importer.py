import pytest

from edge_sync.domain.errors import InputError
from edge_sync.formats.config import parse_corridor
from edge_sync.safety.gate import check
from tests.formats.utdf.networks import crossing_streets, main_street


def steps(path):
    return [" ".join(step) for step in path.steps]


def test_an_imported_corridor_works_unedited():
    imported = main_street().imported(protocol="ntcip", base_port=16100, timezone="America/Phoenix")
    corridor = parse_corridor(imported.as_toml("model.csv"), "main.toml")
    assert (corridor, imported.warnings) == (imported.corridor, ())
    assert (corridor.name, corridor.timezone, list(corridor.running)) == (
        "Main St",
        "America/Phoenix",
        ["all-day"],
    )
    reached = [(c.connection.protocol, c.connection.host, c.connection.port) for c in corridor.controllers]
    assert reached == [("ntcip", "127.0.0.1", port) for port in (16100, 16101, 16102)]
    assert [steps(path) for path in corridor.paths] == [
        ["1 EBT", "2 EBT", "3 EBT"],
        ["3 WBT", "2 WBT", "1 WBT"],
    ]
    assert check(corridor, corridor.running["all-day"], corridor.declared_demand("all-day")).safe


def test_a_link_adds_up_its_pieces_and_keeps_their_travel_time():
    there, back, *_ = main_street().set("Links", 50, "Speed", EB=15).imported().corridor.links
    assert (there.length_m, back.length_m) == (914.4, 914.4)
    assert (there.speed_mps, back.speed_mps) == pytest.approx((22.5 * 0.44704, 30 * 0.44704))


def test_a_metric_file_is_in_metres_and_kilometres_an_hour():
    model = main_street()
    model.metric = 1
    corridor = model.imported().corridor
    assert (corridor.units, corridor.links[0].length_m) == ("metric", 3000)
    assert corridor.links[0].speed_mps == pytest.approx(30 / 3.6)


def test_a_one_way_street_has_one_through_path():
    corridor, warnings = main_street().set("Links", 2, "Lanes", WB=0).imported((2, 3))
    assert [path.name for path in corridor.paths] == ["eastbound"]
    assert "both ways" in warnings[0]


def test_the_heaviest_turns_get_paths_weighted_by_their_flow():
    model = main_street().set("Lanes", 1, "Volume", NBR=450).set("Lanes", 1, "Volume", WBL=225)
    onto, off = model.imported().corridor.paths[2:]
    assert (steps(onto), onto.weight) == (["1 NBR", "2 EBT", "3 EBT"], round(450 * (8 / 9) ** 2 / 800, 2))
    assert (steps(off), off.weight) == (["3 WBT", "2 WBT", "1 WBL"], round(225 * (8 / 9) ** 2 / 800, 2))


def test_a_signal_without_volumes_has_none_rather_than_zero():
    model = main_street()
    model.set("Lanes", 2, "Volume", **dict.fromkeys(model.get("Lanes", 2, "Volume"), 0))
    corridor, warnings = model.imported()
    assert list(corridor.declared_demand("all-day").flows) == ["1", "3"]
    assert warnings[0].startswith("no volumes at signal 2.")


def test_a_half_cycle_signal_keeps_its_cycle():
    splits = {1: 10, 2: 18, 3: 10, 4: 12, 5: 10, 6: 18, 7: 10, 8: 12}
    corridor = main_street().time(2, splits, cycle=50).imported().corridor
    running = corridor.running["all-day"]
    assert (running.cycle_s, running.controller("2").cycle_s) == (100, 50)
    assert [controller.half_cycle for controller in corridor.controllers] == [False, True, False]


@pytest.mark.parametrize(
    ("marked", "locks", "locked"),
    [([2], "auto", ["2"]), ([1, 2], "auto", []), ([1, 2], "keep", ["1", "2"]), ([2], "ignore", [])],
)
def test_lock_timings_is_kept_unless_it_freezes_the_corridor(marked, locks, locked):
    model = main_street()
    for node in marked:
        model.set("Timeplans", node, "Lock Timings", DATA=1)
    corridor, warnings = model.imported(locks=locks)
    assert [controller.id for controller in corridor.controllers if controller.locked] == locked
    assert any("Lock Timings" in warning for warning in warnings) == (locks != "ignore")


@pytest.mark.parametrize(("partner", "order"), [(1, ["1", "2", "3"]), (5, ["2", "3", "5"])])
def test_a_controllers_other_node_is_included_and_named(partner, order):
    corridor, warnings = crossing_streets().share_controller(2, partner).imported((2, 3))
    assert [each.id for each in corridor.intersections] == order
    assert (str(partner), "2") in [(link.upstream, link.downstream) for link in corridor.links]
    assert steps(corridor.paths[0]) == ["2 EBT", "3 EBT"]
    assert warnings == (f"signal {partner} is included too, since controller 2 also runs it.",)


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ([1], "a corridor has 2 to 200 signals"),
        ([1, 2, 1], "node 1 is named twice"),
        ([1, 9], 'there is no node "9"'),
        ([1, 50, 2], "node 50 is a bend"),
        ([1, 3], "signals 1 and 3 are not neighbours: the road between them passes 2"),
    ],
)
def test_nodes_that_are_not_a_street_are_refused(nodes, cause):
    with pytest.raises(InputError, match=cause):
        main_street().imported(nodes)


def test_ports_may_not_run_out():
    with pytest.raises(InputError, match="port 65536"):
        main_street().imported(base_port=65535)
