"""The daemon as a Unix service: it tells systemd how it is, reloads on SIGHUP and stops on SIGTERM."""

import asyncio
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import structlog

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.errors import EdgeSyncError
from edge_sync.service.daemon import Daemon
from edge_sync.service.notify import notify, notify_reloading

log = structlog.get_logger()

_HANDLED = (signal.SIGHUP, signal.SIGTERM, signal.SIGINT)


@contextmanager
def caught_signals() -> Iterator[asyncio.Queue[int]]:
    """Queue the signals, from before the daemon starts until after it has stopped."""
    loop = asyncio.get_running_loop()
    caught: asyncio.Queue[int] = asyncio.Queue()
    for number in _HANDLED:
        loop.add_signal_handler(number, caught.put_nowait, number)
    try:
        yield caught
    finally:
        for number in _HANDLED:
            loop.remove_signal_handler(number)


async def run_until_stopped(
    daemon: Daemon, load: Callable[[], Sequence[Corridor]], signals: asyncio.Queue[int]
) -> None:
    daemon.start()
    notify("READY=1", "STATUS=Running")
    while await signals.get() == signal.SIGHUP:
        notify_reloading()
        notify("READY=1", f"STATUS={await _reload(daemon, load)}")
    notify("STOPPING=1")
    log.info("stopping")


async def _reload(daemon: Daemon, load: Callable[[], Sequence[Corridor]]) -> str:
    try:
        await daemon.reload(await asyncio.to_thread(load))
    except EdgeSyncError as error:
        daemon.metrics.reload_success.set(0)
        log.error("reload_refused", error=str(error))
        return "Running on the old configuration: the new one was refused"
    daemon.metrics.reload_success.set(1)
    log.info("reloaded", corridors=len(daemon.corridors))
    return "Running"
