"""Signals timed by SUMO's own tlsCycleAdaptation and tlsCoordinator.

They know stages and one yellow time, but not rings or pedestrians. So they are given the engineers' plan as
stages, the corridor's mean clearance and saturation flow, and the planner's range of cycles.
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from benchmarks.street.runs import stored_at
from edge_sync.domain.controller import Controller
from edge_sync.domain.plan import ControllerPlan, Plan
from edge_sync.formats.text import write_atomically
from edge_sync.simulation.sumo.installation import as_text, sumo_home, sumo_version
from edge_sync.simulation.sumo.network import NETWORK
from edge_sync.simulation.sumo.scenario import Programs, Scenario
from edge_sync.simulation.sumo.signals import Aspects, Interval, add_program, state_of
from edge_sync.simulation.sumo.traffic import draw_vehicles, routes_file

SHORTEST_STAGE_S = 15
"""A shorter overlap of two rings' phases is left out: as a stage, it would cost a clearance of its own."""


def timed_by_sumo(scenario: Scenario, running: Plan) -> Programs:
    corridor = scenario.corridor
    clearance_s = round(fmean(phase.clearance_s for each in corridor.controllers for phase in each.phases))
    staged = Element("additional")
    for each in corridor.controllers:
        intervals = _staged(scenario, each, running.controller(each.id), clearance_s)
        add_program(staged, scenario.layout.signals[each.id], intervals, name="0")
    through = [
        m for each in corridor.intersections for m in each.movements if m.turn == "through" and m.lanes
    ]
    headway_s = 3600 / fmean(movement.saturation_vph / movement.lanes for movement in through)
    options = [
        *("--unified-cycle", "--begin", "0", "--program", "plan", "--min-green", "5"),
        *("--yellow-time", str(clearance_s), "--lost-time", str(clearance_s)),
        *(
            "--min-cycle",
            str(corridor.planning.min_cycle_s),
            "--max-cycle",
            str(corridor.planning.max_cycle_s),
        ),
        *("--saturation-headway", f"{headway_s:.2f}"),
    ]
    hour = routes_file(draw_vehicles(scenario.layout, scenario.volumes, 3600, seed=0), scenario.tau_s)
    path = stored_at("plans", sumo_version(), scenario.network_files, as_text(staged), options, hour)
    if not path.exists():
        with TemporaryDirectory() as name:
            write_atomically(path, _run_tools(scenario, staged, hour, options, Path(name)))
    return Programs(path.read_text())


def _stages(plan: ControllerPlan) -> list[frozenset[int]]:
    starts_s = sorted({round(phase.start_s) % plan.cycle_s for phase in plan.phases})
    stages = [
        (
            to_s - from_s,
            frozenset(p.phase for p in plan.phases if (from_s + 0.6 - p.start_s) % plan.cycle_s < p.split_s),
        )
        for from_s, to_s in zip(starts_s, [*starts_s[1:], starts_s[0] + plan.cycle_s], strict=True)
    ]
    for stage in sorted(stages, key=lambda each: each[0]):
        elsewhere = {phase for other in stages if other is not stage for phase in other[1]}
        if stage[0] < SHORTEST_STAGE_S and stage[1] <= elsewhere:
            stages.remove(stage)
    return [phases for _, phases in stages]


def _staged(
    scenario: Scenario, controller: Controller, plan: ControllerPlan, clearance_s: int
) -> list[Interval]:
    """The yellow stands for the red clearance too: SUMO's drivers stop at either."""
    states = [state_of(scenario.layout, controller, Aspects(stage)) for stage in _stages(plan)]
    intervals = []
    for state, following in zip(states, [*states[1:], states[0]], strict=True):
        change = "".join(
            "y" if a + b in ("Gg", "Gr", "Gs", "gr", "gs") else a
            for a, b in zip(state, following, strict=True)
        )
        # The tool would take a change without a yellow for another stage, so such a stage joins the next.
        if "y" in change:
            intervals += [Interval(20, state), Interval(clearance_s, change)]
    return intervals


def _run_tools(scenario: Scenario, staged: Element, routes: str, options: list[str], folder: Path) -> str:
    def tool(name: str, *arguments: str) -> Element:
        command = [sys.executable, sumo_home() / "tools" / f"{name}.py", "-n", NETWORK, "-r", "hour.rou.xml"]
        environment = os.environ | {"SUMO_HOME": str(sumo_home())}
        output = f"{name}.xml"
        subprocess.run(
            [*command, "-o", output, *arguments],
            cwd=folder,
            env=environment,
            check=True,
            stdout=subprocess.DEVNULL,
        )
        return ElementTree.parse(folder / output).getroot()

    scenario.build_network(folder)
    (folder / "hour.rou.xml").write_text(routes)
    network = ElementTree.parse(folder / NETWORK)
    phases = {logic.get("id"): list(logic) for logic in staged}
    for logic in network.iter("tlLogic"):
        logic[:] = phases[logic.get("id")]
    network.write(folder / NETWORK)
    adapted = tool("tlsCycleAdaptation", *options)
    offsets = {
        logic.get("id"): logic.get("offset")
        for logic in tool("tlsCoordinator", "-a", "tlsCycleAdaptation.xml")
    }
    programs = Element("additional")
    for logic in adapted:
        logic.set("offset", offsets.get(logic.get("id")) or "0")
        programs.append(logic)
    return as_text(programs)
