"""Delay and bands on ten real corridors in SUMO, against the engineers' plans and other methods.

Plans and runs are stored under build/delay, so a second call only does what has changed.
"""

import argparse
import os
import sys
from multiprocessing.pool import ThreadPool

from benchmarks.street import chubei, tables
from benchmarks.street.corridors import DATA, STREETS
from benchmarks.street.trial import PAPER, Trial
from edge_sync.domain.errors import EdgeSyncError
from edge_sync.domain.planning_settings import Method
from edge_sync.simulation.sumo.installation import sumo_version

FIRST_SEED = 11
"""Lower ones were used to fit the delay model."""


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", nargs="*", metavar="STREET", help=f"default: {' '.join(STREETS)}")
    parser.add_argument("--seeds", type=int, default=3, help="for the engineers' plan and best, fixed-time")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="SUMO runs at once")
    asked = parser.parse_args()
    if not set(asked.streets) <= set(STREETS) or min(asked.seeds, asked.jobs) < 1:
        parser.error(f"--seeds and --jobs start at 1, and the streets are: {' '.join(STREETS)}")
    return asked


def run_trials(names: list[str], seeds: int, methods: tuple[Method, ...], jobs: int) -> list[Trial]:
    trials = []
    # Planning has a time limit, so it gets the machine to itself.
    for name in names:
        print(f"planning {name}", file=sys.stderr)
        trials.append(Trial(name, range(FIRST_SEED, FIRST_SEED + seeds), methods))
    with ThreadPool(jobs) as pool:
        for trial, _ in zip(trials, pool.imap(Trial.simulate, trials), strict=True):
            print(f"simulated {trial.name}", file=sys.stderr)
    return trials


def main() -> None:
    asked = options()
    print(f"SUMO {sumo_version()}; default settings; HiGHS.\n")
    methods: tuple[Method, ...] = (*PAPER, "best")
    if not asked.streets:
        print(chubei.experiment(methods), flush=True)
    names = asked.streets or list(STREETS)
    if missing := sorted({STREETS[n].file for n in names if not (DATA / "utdf" / STREETS[n].file).is_file()}):
        raise EdgeSyncError(
            f"{DATA / 'utdf'} lacks {', '.join(missing)}. Set EDGE_SYNC_DATA to the folder that holds utdf/; "
            "docs/benchmarks/delay.md says where the files come from."
        )
    trials = run_trials(names, asked.seeds, methods, asked.jobs)
    for section in (tables.fixed_time, tables.variants, tables.bands_and_ranks):
        print(section(trials))
    print("\n".join(f"- {remark}" for remark in tables.remarks(trials)), end="\n\n")
    print(tables.targets(trials))


if __name__ == "__main__":
    try:
        main()
    except EdgeSyncError as error:
        sys.exit(str(error))
