"""The solver's process. It reads one pickled task, and writes a line of JSON for each better solution."""

import importlib
import json
import os
import pickle
import sys
import threading
import time

from edge_sync.planning.band.program import Report


def main() -> None:
    program, limits, parent, deadline = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    # Whatever a solver's library prints must not be taken for a report.
    reports = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def report(news: Report) -> None:
        print(json.dumps(news), file=reports, flush=True)

    solver = importlib.import_module(f"edge_sync.planning.band.{limits.solver}")
    left_s = max(0.0, deadline - time.monotonic())
    report(solver.solve(program, limits._replace(time_limit_s=left_s), report))


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    main()
