"""Engineers' own files, against values that the importer does not use or that are read here anew."""

import csv
import math
from functools import cache

import pytest

from edge_sync.domain.timing import Timing, lay_out, timing_of
from edge_sync.formats.utdf import export_plans, import_corridor, read_network
from edge_sync.formats.utdf.city import survey
from edge_sync.formats.utdf.junctions import read_junction
from edge_sync.formats.utdf.network import parse_network
from edge_sync.formats.utdf.signals import read_signal
from edge_sync.safety.gate import check
from tests.corridors import changed

network_in = cache(read_network)

STREETS = {
    "phoenix_camelback_rd": "1 2 3 4",
    "glendale_67th_ave_am": "3700 3725 3750 3775 102 103 3825 3900 3925 3950 3975 3999",
    "us60_grand_ave_resaved": "34 33 31 27 26 28 46 21",
    "bullhead_sr95_seg4": "87 98 84 82 80 78 75 39",
    "payson": "35 32 24 20 2 13 17",
}


def cells(path, record):
    """By node and column."""
    found, header = {}, []
    for row in csv.reader(path.read_text(encoding="cp1252").splitlines()):
        header = row if row[:1] == ["RECORDNAME"] else header
        if row[:1] == [record]:
            found |= {(row[1], c): float(v) for c, v in zip(header[2:], row[2:], strict=False) if c and v}
    return found


def test_every_phase_starts_and_ends_as_its_file_says(data):
    checked, left_out = 0, []
    for path in sorted((data / "utdf").glob("*.csv")):
        network, starts, ends = network_in(path), cells(path, "Start"), cells(path, "End")
        for name in network.nodes_of:
            signal = read_signal(network, name)
            left_out += [(path.stem, name, phase) for phase in signal.unserved]
            for phase in signal.running.phases:
                key, cycle_s = (name, f"D{phase.phase}"), signal.running.cycle_s
                assert abs(math.remainder(phase.start_s - starts[key], cycle_s)) < 0.01, (path, key)
                assert abs(math.remainder(phase.start_s + phase.split_s - ends[key], cycle_s)) < 0.01, (
                    path,
                    key,
                )
            checked += 1
    assert (checked, left_out) == (567, [("phoenix_35th_51st", "538", 8)])


@pytest.mark.parametrize("name", ["bullhead_sr95_pm", "glendale_67th_ave_am", "us60_grand_ave_am"])
def test_lane_groups_carry_the_flows_that_synchro_worked_out(data, name):
    path = data / "utdf" / f"{name}.csv"
    network, flows = network_in(path), cells(path, "Lane Group Flow")
    for node in network.signals:
        signal = read_signal(network, network.controller_of[node])
        for leader, members in read_junction(network, node, signal, "right").intersection.lane_groups():
            flow = sum(m.volumes_vph.get("all-day", 0) / m.peak_hour_factor * part for m, part in members)
            assert flow == pytest.approx(flows[node, leader.id], abs=3, rel=0.015), (node, leader.id)


@pytest.mark.parametrize("name", STREETS)
def test_a_street_is_found_imported_and_written_back(data, name):
    network, nodes = network_in(data / "utdf" / f"{name}.csv"), tuple(STREETS[name].split())
    assert nodes in [each.nodes for each in survey(network).stretches]
    corridor = import_corridor(network, nodes).corridor
    running = corridor.running["all-day"]
    assert check(corridor, running, corridor.declared_demand("all-day")).safe

    def lagged(controller):
        now = timing_of(controller, running.controller(controller.id))
        sequence = tuple(tuple(controller.orders_of(group)[-1] for group in ring) for ring in now.sequence)
        return lay_out(controller, Timing(**dict(now) | {"offset_s": 7, "sequence": sequence}))

    plan = changed(running, controllers=tuple(map(lagged, corridor.controllers)))
    copy = parse_network(export_plans(network, [(corridor, plan)]), "copy.csv")
    assert import_corridor(copy, nodes).corridor.running["all-day"].controllers == plan.controllers
