from tests.formats.utdf.networks import BRP, main_street


def orders(model):
    return set(model.imported((1, 2)).corridor.controller("1").orders)


def test_protected_only_lefts_may_all_lag():
    assert orders(main_street()) == {(2, 1), (4, 3), (6, 5), (8, 7)}


def test_a_left_may_not_lag_where_the_one_facing_it_is_permitted():
    # The eastbound left would get a yellow while westbound traffic went on with its own arrow, phase 1.
    assert orders(main_street().set("Lanes", 1, "PermPhase1", EBL=2)) == {(4, 3), (6, 5), (8, 7)}


def test_a_left_that_shares_the_through_lane_is_exposed_too():
    model = main_street().set("Lanes", 1, "Lanes", EBL=0).set("Lanes", 1, "Phase1", EBL="")
    assert (2, 1) not in orders(model.set("Lanes", 1, "Shared", EBT=3))


def test_one_of_two_lagging_permitted_lefts_may_not_lead_alone():
    model = main_street().set("Lanes", 1, "PermPhase1", EBL=2, WBL=6)
    assert orders(model.time(1, brp=BRP | {1: 112, 2: 111, 5: 122, 6: 121})) == {(4, 3), (8, 7)}


def test_a_swap_may_not_break_an_overlap():
    # The northbound right runs on from phase 8 into phase 1.
    model = main_street().set("Lanes", 1, "Phase1", NBR=8).set("Lanes", 1, "Phase2", NBR=1)
    assert orders(model) == {(4, 3), (6, 5)}


def test_two_through_phases_are_not_swapped():
    assert (4, 3) not in orders(main_street().set("Lanes", 1, "Phase1", NBT=3))
