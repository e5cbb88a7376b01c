"""`edge-sync run` polling simulated controllers: `python -m benchmarks.daemon.polling [8 100 1000]`.

The controllers are served from this process, which notes every count that they hand out.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
import urllib.request
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.daemon.fleet import invented_city, store_history
from edge_sync.demand.sources import placements
from edge_sync.domain.bins import bin_at
from edge_sync.domain.clock import SystemClock
from edge_sync.field.open_files import allow_open_files
from edge_sync.formats.config import dump_corridor, load_corridors
from edge_sync.simulation.controllers.street import Street, serve_corridor
from edge_sync.simulation.controllers.unit import SimulatedController
from edge_sync.store import controllers, counts
from edge_sync.store.database import FILE_NAME, Database

POLL_S = 30
SAME_POLL = timedelta(seconds=POLL_S / 2)
SCRAPE_S = 30
SILENT_EVERY = 10
MB = 1e6


class Handout(NamedTuple):
    """When counts were asked for, and the time that they cover."""

    at: datetime
    start_s: float
    end_s: float


def note_handouts(unit: SimulatedController) -> list[Handout]:
    handouts, between = [], unit.traffic.between

    def noted(start_s: float, end_s: float):
        handouts.append(Handout(datetime.now(UTC), start_s, end_s))
        return between(start_s, end_s)

    unit.traffic.between = noted
    return handouts


class Running(NamedTuple):
    process: psutil.Process
    url: str
    log: Path


@asynccontextmanager
async def daemon(folder: Path) -> AsyncIterator[Running]:
    log = folder / "daemon.log"
    with log.open("w") as output:
        command = ("-m", "edge_sync", "run", folder / "city", "--state", folder / "state", "--port", "0")
        # In a session of its own, as a service is, so that it does not share the simulator's processor time.
        process = await asyncio.create_subprocess_exec(
            sys.executable, *command, stderr=output, start_new_session=True
        )
    try:
        while not (lines := [line for line in log.read_text().splitlines() if '"listening"' in line]):
            if process.returncode is not None:
                sys.exit(log.read_text())
            await asyncio.sleep(0.2)
        yield Running(psutil.Process(process.pid), json.loads(lines[0])["url"], log)
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        await process.wait()
    errors = [line for line in log.read_text().splitlines() if '"level": "error"' in line]
    if process.returncode or errors:
        sys.exit("\n".join([f"The daemon ended with status {process.returncode}.", *errors]))


def scrape(url: str) -> float:
    began = time.monotonic()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/metrics") as reply:
        reply.read()
    return time.monotonic() - began


def workers_mb(process: psutil.Process) -> float:
    total = 0
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            total += child.memory_info().rss
    return total / MB


def waited_share(process: psutil.Process) -> float:
    """Of its event loop's life so far. Where this is high, other programs have spoilt the measurement."""
    waited_ns = int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[1])
    return waited_ns / 1e9 / (time.time() - process.create_time())


async def watch(running: Running, seconds: float) -> dict[str, str]:
    """Through the first corridor's solves, and then for `seconds` with none."""
    process, with_workers_mb, own_mb, scrapes_s = running.process, 0.0, [], []
    while running.log.read_text().count('"plan_made"') < 4 or process.children():
        if '"plan_kept"' in running.log.read_text():
            sys.exit(running.log.read_text())
        with_workers_mb = max(with_workers_mb, process.memory_info().rss / MB + workers_mb(process))
        await asyncio.sleep(0.5)

    async def scrape_regularly() -> None:
        for _ in range(round(seconds / SCRAPE_S)):
            scrapes_s.append(await asyncio.to_thread(scrape, running.url))
            await asyncio.sleep(SCRAPE_S - scrapes_s[-1])

    began, cpu_s = time.monotonic(), sum(process.cpu_times()[:2])
    scraping = asyncio.create_task(scrape_regularly())
    while not scraping.done():
        own_mb.append(process.memory_info().rss / MB)
        await asyncio.sleep(0.5)
    await scraping
    share = (sum(process.cpu_times()[:2]) - cpu_s) / (time.monotonic() - began)
    return {
        "Processor, between solves": f"{share:.1%} of a core",
        "Processor, start-up and first round": f"{cpu_s:.0f} s",
        "Time spent waiting for a core": f"{waited_share(process):.0%}",
        "Most memory, between solves": f"{max(own_mb):.0f} MB",
        "Most memory, with the workers solving": f"{with_workers_mb:.0f} MB",
        "Times that a live controller passed for silent": str(
            running.log.read_text().count('"controller_back"')
        ),
        "Open files": str(process.num_fds()),
        "Slowest `/metrics`": f"{max(scrapes_s):.2f} s",
    }


def first_due_s(given: Sequence[Handout], modbus: bool) -> float:
    """Where the stored counts should begin.

    The first reading of a Modbus counter only sets its zero. If an NTCIP period closes during the first poll,
    the table is overwritten half read, and the same poll reads the next period.
    """
    overwritten = len(given) > 1 and given[1].at - given[0].at < SAME_POLL
    return given[0].end_s if modbus or overwritten else given[0].start_s


def audit(state: Path, streets: Sequence[Street], handouts: dict, since: datetime) -> dict[str, str]:
    """Sets the time that each live detector's stored counts cover against what its controller handed out."""
    due = lost = unnoticed = 0
    gaps_s, last_poll = [], max(each[-1].at for each in handouts.values() if each)
    with Database.open(state) as database, database.reading() as connection:
        for street in streets:
            name = street.corridor.name
            health = controllers.health(connection, name)
            channels = counts.stored_channels(connection, name, placements(street.corridor))
            bins = counts.read_bins(connection, channels, bin_at(since), bin_at(datetime.now(UTC)) + 1)
            stored_s = dict(zip(bins.channels, bins.records["observed_s"].sum(axis=1).tolist(), strict=True))
            for site, unit in street.controllers.items():
                if unit.line.silent:
                    unnoticed += health[site].error is None
                    continue
                # A poll that the shutdown cut short is made again at the next start.
                given = [h for h in handouts[unit] if h.at < health[site].answered_at + SAME_POLL]
                modbus = unit.connection.protocol == "modbus"
                given_s = given[-1].end_s - first_due_s(given, modbus)
                if modbus:
                    times = [*(h.at for h in handouts[unit]), last_poll]
                    gaps_s += [(b - a).total_seconds() for a, b in pairwise(times)]
                for seconds in (seconds for channel, seconds in stored_s.items() if channel.site == site):
                    due += round(given_s / POLL_S)
                    lost += abs(round((given_s - seconds) / POLL_S))
    return {
        "30 s intervals lost or doubled": f"{lost} of {due:,}",
        "Longest wait between polls": f"{max(gaps_s):.1f} s",
        "Silent controllers not reported": str(unnoticed),
        "Database": f"{(state / FILE_NAME).stat().st_size / MB:.0f} MB",
    }


async def measure(folder: Path, how_many: int, seconds: float) -> dict[str, str]:
    since = datetime.now(UTC) - timedelta(minutes=15)
    (folder / "city").mkdir()
    async with AsyncExitStack() as stack:
        streets = [
            await stack.enter_async_context(serve_corridor(each, SystemClock(), free_ports=True, watch=False))
            for each in invented_city(how_many)
        ]
        units = [unit for street in streets for unit in street.controllers.values()]
        # Alternately a Modbus and an NTCIP controller.
        for k in range(how_many // SILENT_EVERY):
            units[(k + 1) * SILENT_EVERY - 1 - k % 2].line.silent = True
        handouts = {unit: note_handouts(unit) for unit in units}
        for number, street in enumerate(streets):
            (folder / "city" / f"{number:03}.toml").write_text(dump_corridor(street.corridor))
        store_history(folder / "state", load_corridors(folder / "city"), since)
        async with daemon(folder) as running:
            load = await watch(running, seconds)
    return audit(folder / "state", streets, handouts, since) | load


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("controllers", type=int, nargs="*", default=[8, 100, 1000])
    parser.add_argument("--seconds", type=float, default=120, help="how long to watch after the solves")
    asked = parser.parse_args()
    allow_open_files()
    columns = []
    for how_many in asked.controllers:
        with tempfile.TemporaryDirectory() as scratch:
            columns.append(asyncio.run(measure(Path(scratch), how_many, asked.seconds)))
    print("| Controllers |", " | ".join(f"{each:,}" for each in asked.controllers), "|")
    print("|---" * (1 + len(columns)) + "|")
    for row in columns[0]:
        print(f"| {row} |", " | ".join(column[row] for column in columns), "|")


if __name__ == "__main__":
    main()
