import pytest

from edge_sync.domain.errors import InputError
from tests.formats.utdf.networks import main_street


def lanes(**records):
    model = main_street()
    for record, cells in records.items():
        model.set("Lanes", 1, record.replace("_", " "), **cells)
    return model


def first(model, **options):
    return model.imported((1, 2), **options).corridor.intersection("1")


def test_a_lane_group_keeps_the_files_values():
    values = {"SatFlowPerm": 300, "PermPhase1": 2, "LostTime": 3.5, "Growth": 110, "HeavyVehicles": 7}
    values |= {"Storage": 200, "StLanes": 1, "Lanes": 2, "SatFlowRTOR": 12}
    left = first(lanes(**{record: {"EBL": value} for record, value in values.items()})).movement("EBL")
    assert (left.protected, left.permitted, left.exit) == ((5,), (2,), "NB")
    assert (left.saturation_vph, left.permitted_saturation_vph, left.on_red_saturation_vph) == (1770, 300, 12)
    assert (left.bay_m, left.bay_lanes, left.lost_time_s) == (60.96, 1, 3.5)
    assert (left.volumes_vph, left.peak_hour_factor, left.heavy_share) == ({"all-day": 55}, 0.92, 0.07)


def test_a_sharing_turn_moves_with_its_group_and_a_left_yields():
    crossing = first(lanes(Lanes={"EBL": 0}, Phase1={"EBL": ""}, Shared={"EBT": 3}))
    left, right = crossing.movement("EBL"), crossing.movement("EBR")
    assert (left.shares, left.protected, left.permitted, left.turn_on_red) == ("EBT", (), (2,), False)
    assert (right.shares, right.protected, right.permitted, right.turn_on_red) == ("EBT", (2,), (), True)


def test_a_turn_with_its_own_lane_may_use_a_shared_one_too():
    left = first(lanes(Shared={"EBT": 3}, Traffic_in_shared_lane={"EBL": "*30"})).movement("EBL")
    assert (left.lanes, left.shares, left.shared_fraction) == (1, "EBT", 0.3)


def test_of_two_right_turns_only_the_one_at_the_kerb_goes_on_red():
    second = {"Lanes": 1, "Volume": 40, "PermPhase1": 2, "Allow_RTOR": 1}
    model = lanes(**{record: {"EBR": value, "EBR2": value} for record, value in second.items()})
    assert [first(model).movement(name).turn_on_red for name in ("EBR", "EBR2")] == [False, True]


def test_overlaps_and_free_turns():
    model = lanes(Lanes={"NBR": 1, "SBR": 1}, Phase1={"NBR": 8}, Phase2={"NBR": 1}, PermPhase1={"SBR": -1})
    crossing = first(model)
    assert crossing.movement("NBR").protected == (8, 1)
    assert (crossing.movement("SBR").free, crossing.movement("SBR").phases) == (True, ())


def test_traffic_without_a_lane_is_kept_and_named():
    corridor, warnings = lanes(Shared={"EBT": 0}).imported()
    assert corridor.intersection("1").movement("EBR").shares == "EBT"
    assert "EBR has 50 veh/h, but no lane" in warnings[0]


def test_an_approach_with_traffic_and_no_green_locks_its_controller():
    corridor, warnings = lanes(Phase1={"NBL": "", "NBT": ""}).imported()
    assert [each.locked for each in corridor.controllers] == [True, False, False]
    assert "NBL, NBT at signal 1 has traffic but no timed phase" in warnings[-1]


def test_a_signal_whose_movements_name_no_phase_at_all_is_refused():
    with pytest.raises(InputError, match="node 1: Phase1 of NBL names no phase"):
        main_street().drop("Lanes", 1, "Phase1").imported()


@pytest.mark.parametrize("growth", [110, "110%", "1.10"])
def test_growth_may_be_a_percentage_or_a_factor(growth):
    assert first(lanes(Growth={"EBT": growth})).movement("EBT").volumes_vph == {"all-day": 880}


def test_a_peak_hour_factor_of_zero_is_taken_only_where_there_is_no_traffic():
    assert first(lanes(PHF={"EBL": 0}, Volume={"EBL": 0})).movement("EBL").peak_hour_factor == 1
    with pytest.raises(InputError, match='PHF of EBL is "0"'):
        first(lanes(PHF={"EBL": 0}))


def test_a_length_that_links_lacks_is_taken_from_lanes():
    model = lanes(Distance={"NBT": 500}).set("Links", 1, "Distance", NB="")
    assert first(model).approaches[0].length_m == 152.4


def test_signals_that_no_movement_joins_are_refused():
    model = main_street()
    for node, columns in ((1, ("EBT", "EBR", "NBR", "SBL")), (2, ("WBT", "WBR", "SBR", "NBL"))):
        for record in ("Dest Node", "Lanes", "Volume"):
            model.set("Lanes", node, record, **dict.fromkeys(columns, ""))
    with pytest.raises(InputError, match="carries traffic between signals 1, 2"):
        model.imported((1, 2))


def test_a_diagonal_leg_keeps_its_direction():
    model = main_street()
    for section in ("Links", "Lanes"):
        records = model.sections[section][1]
        for record, cells in records.items():
            records[record] = {column.replace("SB", "SE"): value for column, value in cells.items()}
    crossing = first(model)
    assert [crossing.movement(name).exit for name in ("EBL", "NBT", "SET")] == ["NW", "NW", "SB"]


def test_detectors_are_numbered_through_all_of_a_controllers_lane_groups():
    corridor = main_street().share_controller(1, 2).imported().corridor
    channels = [
        [detector.id for movement in each.movements for detector in movement.detectors]
        for each in corridor.intersections
    ]
    assert channels == [[str(n) for n in numbers] for numbers in (range(1, 9), range(9, 17), range(1, 9))]


def test_where_traffic_keeps_left_the_left_turn_goes_on_red():
    crossing = first(main_street(), drives_on="left")
    assert (crossing.movement("EBL").turn_on_red, crossing.movement("EBR").turn_on_red) == (True, False)
    assert crossing.movement("EBR").permitted == (2,)
