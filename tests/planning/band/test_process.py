import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from benchmarks.band_model import rmppm1_problem
from edge_sync.planning.band import process
from edge_sync.planning.band.program import Limits, Program, total
from tests.planning.band.problems import model_of

ENDLESS = """
from benchmarks.band_model import rmppm1_problem
from edge_sync.planning.band import process
from edge_sync.planning.band.model import BandModel
from edge_sync.planning.band.program import Limits

process.run(BandModel(rmppm1_problem(12, 0, 12)).program, Limits("highs", 600))
"""


def program_of(variables):
    program = Program()
    program.objective = total(program.variable(0, 1, whole=True) for _ in range(variables))
    return program


def child_that(monkeypatch, script):
    monkeypatch.setattr(process, "CHILD", (sys.executable, "-S", "-c", script))


def eventually(condition):
    deadline = time.monotonic() + 90
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


def test_a_solver_that_overruns_is_killed_and_its_best_whole_report_survives(monkeypatch):
    lines = '["searching", [0], 0, 9, ""]\n["searching", [1], 1, 4, ""]\n["searching", [2'
    child_that(monkeypatch, f"import time; print({lines!r}, end='', flush=True); time.sleep(600)")
    before = psutil.Process().children()

    _, report = process.run(program_of(1), Limits("highs", time_limit_s=2))

    assert report[:4] == ("time limit", [1], 1, 4)
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("import os; os.kill(os.getpid(), 9)", "HiGHS crashed; its process was killed by signal 9"),
        ("raise MemoryError('no room')", "exited with code 1: MemoryError: no room"),
    ],
)
def test_a_crash_names_its_cause(monkeypatch, script, cause):
    child_that(monkeypatch, script)

    with pytest.raises(process.SolverError, match=cause):
        process.run(program_of(1), Limits("highs"))


def test_a_bad_licence_fails_gurobi_in_silence_but_not_auto(monkeypatch, tmp_path, capfd):
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nEXPIRATION=2001-01-01\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    process._fully_licensed.cache_clear()

    with pytest.raises(process.SolverError, match=r"Gurobi's licence .* Use --solver highs"):
        process.run(program_of(1), Limits("gurobi"))
    assert process.run(program_of(1), Limits("auto"))[0] == "highs"
    assert capfd.readouterr() == ("", "")


def test_auto_passes_over_the_restricted_licence():
    try:
        process.run(program_of(2001), Limits("gurobi"))
    except process.SolverError as error:
        assert "size-limited" in str(error)
    else:
        pytest.skip("Gurobi is fully licensed here")
    process._fully_licensed.cache_clear()

    assert process.run(program_of(1), Limits("auto"))[0] == "highs"


def test_auto_uses_a_full_licence_and_survives_its_loss(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "_fully_licensed", process.cache(lambda: True))
    assert process.run(program_of(1), Limits("auto"))[0] == "gurobi"

    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gone.lic"))
    solver, report = process.run(program_of(1), Limits("auto"))
    assert (solver, report.objective) == ("highs", 1)


def test_a_node_limit_and_a_seed_give_the_same_answer_twice():
    program = model_of(rmppm1_problem(6, 3, 6)).program
    first, second = (process.run(program, Limits("highs", seed=7, nodes=20))[1] for _ in range(2))

    assert first.status == "node limit"
    assert first == second


def test_the_solver_of_a_script_with_no_main_guard_dies_with_it(tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    with subprocess.Popen([sys.executable, tmp_path / "endless.py"], env=environment) as parent:
        try:
            (child,) = eventually(psutil.Process(parent.pid).children)
            eventually(lambda: child.num_threads() > 1)
        finally:
            parent.kill()

    def gone():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert eventually(gone)
