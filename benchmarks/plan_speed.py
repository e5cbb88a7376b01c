"""Times the whole `plan` command on real corridors."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.street.corridors import DATA
from edge_sync import examples

RURAL_ROAD = (
    "193,183,174,149,165,150,147,342,142,127,113,106,94,93,82,76,64,63,517,49,33,18,224,17,10,7,225,3"
)
CORRIDORS = {
    "Camelback Rd": ("phoenix_camelback_rd.csv", "1,2,3,4"),
    "Dunlap Ave": ("phoenix_dunlap_ave_am.csv", "11,12,13,14,15,16,17,18"),
    "67th Ave": ("glendale_67th_ave_am.csv", "3700,3725,3750,3775,102,103,3825,3900,3925,3950,3975,3999"),
    "Rural Road": ("tempe_city.csv", RURAL_ROAD),
}


class Timed(NamedTuple):
    output: str
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s, {self.cpu_s:.1f} s of CPU, {self.peak_mb:.0f} MB"


def timed(folder: Path, *arguments: object) -> Timed:
    """A whole command, with start-up and the solver's process. Numba's cache starts empty, in `folder`."""
    command = [sys.executable, "-m", "edge_sync", *map(str, arguments)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as errors:
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode and not output:
            errors.seek(0)
            sys.exit(errors.read())
    return Timed(output, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def plan(folder: Path, config: Path, *options: str) -> str:
    run = timed(folder, "plan", config, "--json", "--solver", "highs", *options)
    plans = [json.loads(line) for line in run.output.splitlines()]
    safe = sum(each["safety"]["safe"] for each in plans)
    cut_short = sum(any("time limit" in note for note in each["explanation"]["notes"]) for each in plans)
    return f"{run}; {safe} of {len(plans)} safe, {cut_short} cut short by the time limit"


def main(folder: Path) -> None:
    print(
        f"first use, which compiles: {plan(folder, examples.path('chubei'), '--time-limit', '0.1')}",
        flush=True,
    )
    config = folder / "corridor.toml"
    for name, (file, nodes) in CORRIDORS.items():
        config.unlink(missing_ok=True)
        timed(folder, "import-utdf", DATA.resolve() / "utdf" / file, "--nodes", nodes, "-o", config)
        print(f"{name}, {nodes.count(',') + 1} signals: {plan(folder, config)}", flush=True)
    print(f"the same with --time-limit 1: {plan(folder, config, '--time-limit', '1')}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
