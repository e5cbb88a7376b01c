"""SUMO runs, each stored under a hash of everything that decides it, so that a benchmark can resume."""

import hashlib
import inspect
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.street.corridors import ROOT
from edge_sync.domain.plan import Plan
from edge_sync.formats.text import write_atomically
from edge_sync.simulation.sumo import outcome
from edge_sync.simulation.sumo.installation import sumo_version
from edge_sync.simulation.sumo.outcome import Outcome
from edge_sync.simulation.sumo.scenario import Programs, Scenario, write_files

STORE = ROOT / "build" / "delay"


def stored_at(kind: str, *parts: object) -> Path:
    (STORE / kind).mkdir(parents=True, exist_ok=True)
    return STORE / kind / hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def simulate(scenario: Scenario, plan: Plan | Programs, seed: int) -> Outcome:
    programs = scenario.programs(plan) if isinstance(plan, Plan) else plan
    run = scenario.prepare("plan", programs, seed)
    reading = inspect.getsource(outcome), scenario.conditions, scenario.corridor.paths
    path = stored_at("runs", sumo_version(), scenario.network_files, run.files, reading)
    if not path.exists():
        with TemporaryDirectory() as name:
            scenario.build_network(Path(name))
            write_files(Path(name), run.files)
            write_atomically(path, scenario.simulate(run, Path(name)).model_dump_json())
    return Outcome.model_validate_json(path.read_text())
