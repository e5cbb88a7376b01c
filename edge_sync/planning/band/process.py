"""Runs a solver in a child process, where neither a crash nor an overrun can harm the caller."""

import json
import os
import pickle
import subprocess
import sys
import time
from functools import cache

from edge_sync.domain.errors import EdgeSyncError
from edge_sync.planning.band.program import Limits, Program, Report, total

GRACE_S = 1.0
"""How long after its time limit a solver is killed."""

LICENCE_CHECK_S = 3.0
RESTRICTED_VARIABLES = 2000
"""The most that the licence which comes with gurobipy accepts."""

# A plain subprocess, unlike multiprocessing, starts from a pool's worker or a script without a main guard.
CHILD = (sys.executable, "-P", "-m", "edge_sync.planning.band.child")

NAMES = {"highs": "HiGHS", "gurobi": "Gurobi"}


class SolverError(EdgeSyncError):
    """The solver crashed, failed or has no licence."""


def run(program: Program, limits: Limits) -> tuple[str, Report]:
    """The solver that was used, and the best that it found. `auto` survives any failure of Gurobi's."""
    deadline = time.monotonic() + limits.time_limit_s
    if limits.solver != "auto":
        return limits.solver, _run(program, limits, deadline)
    # A limit this short leaves no time to wait for a licence server.
    if limits.time_limit_s > GRACE_S and _fully_licensed():
        try:
            return "gurobi", _run(program, limits._replace(solver="gurobi"), deadline)
        except SolverError:
            _fully_licensed.cache_clear()
    return "highs", _run(program, limits._replace(solver="highs"), deadline)


@cache
def _fully_licensed() -> bool:
    """Whether Gurobi solves a program that is too large for its restricted licence."""
    program = Program()
    program.objective = total(program.variable(0, 1) for _ in range(RESTRICTED_VARIABLES + 1))
    try:
        deadline = time.monotonic() + LICENCE_CHECK_S - GRACE_S
        return _run(program, Limits("gurobi"), deadline).status == "optimal"
    except SolverError:
        return False


def _run(program: Program, limits: Limits, deadline: float) -> Report:
    name = NAMES[limits.solver]
    try:
        output, errors, code = _converse(pickle.dumps((program, limits, os.getpid(), deadline)), deadline)
    except OSError as error:
        raise SolverError(f"{name} could not be started: {error}.") from error
    # What follows the last newline is empty, or a report that the kill cut short.
    reports = [Report(*json.loads(line)) for line in output.split(b"\n")[:-1]]
    last = reports[-1] if reports else Report("searching")
    if last.status == "licence":
        raise SolverError(f"Gurobi's licence does not allow this solve: {last.detail}. Use --solver highs.")
    if last.status == "failed":
        raise SolverError(f"{name} failed: {last.detail}.")
    if last.status != "searching":
        return last
    if code is None:
        best = max(reports, key=lambda report: report.objective or 0, default=last)
        return best._replace(status="time limit", bound=last.bound)
    ending = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
    last_words = errors.decode(errors="replace").strip().splitlines()[-1:]
    raise SolverError(": ".join([f"{name} crashed; its process {ending}", *last_words]) + ".")


def _converse(task: bytes, deadline: float) -> tuple[bytes, bytes, int | None]:
    """The child's output, its errors and its exit code, which is None if it overran and was killed."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with subprocess.Popen(CHILD, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as child:
        try:
            output, errors = child.communicate(task, timeout=max(0, deadline + GRACE_S - time.monotonic()))
            return output, errors, child.returncode
        except subprocess.TimeoutExpired:
            child.kill()
            return *child.communicate(), None
        finally:
            child.kill()
