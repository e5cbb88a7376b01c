"""Commands that keep running, and ports for them."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager


@contextmanager
def background(folder, *arguments, env=None):
    """Yields the process, whose output goes to `process.log`. It must stop cleanly on SIGTERM."""
    log = folder / f"{arguments[0]}.log"
    with log.open("w") as output:
        command = [sys.executable, "-m", "edge_sync", *map(str, arguments)]
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output, env=env)
    process.log = log
    try:
        yield process
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0, log.read_text()
        assert "Traceback" not in log.read_text(), log.read_text()
    finally:
        process.kill()
        process.wait()


def logged(process, text):
    """Wait for a line of output that holds `text`."""
    deadline = time.monotonic() + 180
    while not (lines := [line for line in process.log.read_text().splitlines() if text in line]):
        assert process.poll() is None and time.monotonic() < deadline, process.log.read_text()
        time.sleep(0.05)
    return lines[-1]


def free_ports(how_many, first):
    """The first of a run of free ports. They lie below the range that the kernel hands out by itself."""
    for base in range(first, first + 100, how_many):
        with ExitStack() as stack:
            try:
                for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                    for port in range(base, base + how_many):
                        stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            except OSError:
                continue
        return base
    raise AssertionError(f"no {how_many} free ports from {first}")


def listed_plans(cli, config):
    return json.loads(cli("status", config, "--json").stdout)["plans"]
