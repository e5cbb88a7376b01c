import pytest

from edge_sync.domain.errors import InputError
from edge_sync.formats.utdf import ImportOptions, import_all
from edge_sync.formats.utdf.city import survey
from tests.formats.utdf.networks import SPLITS, Model, crossing_streets, main_street


def long_street():
    return Model().street("Main St", "WB", [100, 7, 6, 5, 4, 3, 2, 1, 101]).finish()


def found(model):
    return [(each.name, "".join(each.nodes), each.cycle_s) for each in survey(model.network()).stretches]


def test_exactly_one_of_two_crossing_corridors_owns_their_signal():
    main, oak = (each.corridor for each in import_all(crossing_streets().network()).corridors)
    assert (main.controller("2").owner, oak.controller("2").owner) == (None, "Main St")
    ports = [each.connection and each.connection.port for each in main.controllers + oak.controllers]
    assert ports == [15020, 15021, 15022, 15023, 15024, None, 15025]
    assert main.running["all-day"].controller("2") == oak.running["all-day"].controller("2")


def test_a_street_is_listed_from_west_to_east():
    assert found(long_street()) == [("Main St", "1234567", 100)]


def test_a_change_of_cycle_splits_a_street_into_corridors_with_their_own_names():
    model = long_street()
    for node in (5, 6, 7):
        model.time(node, SPLITS | {4: 50, 8: 50}, cycle=120)
    assert found(model) == [("Main St 1-4", "1234", 100), ("Main St 5-7", "567", 120)]


def test_a_long_gap_splits_a_street():
    model = long_street().set("Links", 4, "Distance", EB=6000).set("Links", 3, "Distance", WB=6000)
    assert [nodes for _, nodes, _ in found(model)] == ["4567", "123"]


def test_uncoordinated_signals_in_a_row_are_a_corridor_too():
    model = long_street()
    for node in (1, 2, 3):
        model.set("Timeplans", node, "Control Type", DATA=2)
    assert found(model) == [("Main St 4-7", "4567", 100), ("Main St 1-3", "123", None)]


def test_a_signal_that_cannot_be_read_is_named_and_spoils_no_other():
    model = long_street().set("Phases", 4, "Yellow", D2="?")
    assert [nodes for _, nodes, _ in found(model)] in (["123", "567"], ["567", "123"])
    assert survey(model.network()).warnings[0].startswith("controller 4 is in no corridor")


def test_a_road_that_cannot_be_read_is_named():
    stretches, [warning] = survey(main_street().set("Links", 50, "Speed", EB="?").network())
    assert not stretches
    assert warning.startswith("the road from 1 to 2 is in no corridor")


def test_a_corridor_that_cannot_be_imported_is_named_and_spoils_no_other():
    model = crossing_streets()
    model.set("Lanes", 3, "Dest Node", EBL=4)
    [oak], [warning] = import_all(model.network())
    assert (oak.corridor.name, oak.corridor.controller("2").owner) == ("Oak Ave", None)
    assert warning.startswith("Main St is left out")
    assert "intersection 3" in warning


def test_running_out_of_ports_stops_the_whole_import():
    with pytest.raises(InputError, match="--base-port"):
        import_all(crossing_streets().network(), ImportOptions(base_port=65531))
