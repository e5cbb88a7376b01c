"""A short run of the fault campaign, and proof that its own checks can fail."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks import fault_campaign
from benchmarks.faults.incidents import Incident
from benchmarks.faults.ledger import Ledger
from edge_sync.domain.clock import ManualClock
from edge_sync.domain.count import Count
from edge_sync.field.guarded import GuardedAdapter
from edge_sync.simulation.controllers.line import Faults
from edge_sync.store import audit, counts
from edge_sync.store.database import Database
from tests.field.bench import NOON


@pytest.mark.parametrize("protocol, first", [("modbus", 0), ("ntcip", 10)])
def test_a_short_campaign_shows_no_violation(protocol, first):
    # In a process of its own, as a full disk is a limit on the whole process.
    options = ["--protocol", protocol, "--first", str(first), "--rollouts", "10", "--json"]
    command = [sys.executable, "-m", "benchmarks.fault_campaign", *options]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=280)
    result = json.loads(done.stdout)
    assert (result["details"], result["counts"]["rollouts"], done.returncode) == ([], 10, 0)
    assert {"struck: kill", "struck: disk", "injected: corrupt", "ended: active"} <= set(result["counts"])


async def test_the_campaign_catches_a_switch_that_is_reported_but_not_made(monkeypatch):
    call_pattern = GuardedAdapter.call_pattern

    async def skip_one(adapter, number, cleared):
        if adapter._controller.id != "2":
            await call_pattern(adapter, number, cleared)

    monkeypatch.setattr(GuardedAdapter, "call_pattern", skip_one)
    # A fault or a time-out during the switch would undo the rollout, and leave nothing to catch.
    calm = Incident("line", None, 1, "1", Faults(), early=False, roll_back=False)
    monkeypatch.setattr(fault_campaign, "incident_for", lambda *_: calm)
    monkeypatch.setattr(fault_campaign, "TIMEOUT_S", 30)
    result = await fault_campaign.campaign("modbus", seed=0, first=0, rollouts=1)
    assert result["violations"]["mixed"] == 1
    assert result["details"] == ["modbus rollout 0 (line): on the new plan: ['1']"]


@pytest.mark.parametrize("table, loss", [("audit", "audit rows"), ("count_polls", "counts of")])
def test_the_ledger_catches_a_lost_record(tmp_path, corridor, table, loss):
    ledger = Ledger(corridor, ManualClock(NOON))
    with Database.open(tmp_path) as database:
        with database.writing() as connection:
            audit.record(connection, NOON, corridor.name, "ann", "held")
            counts.add_polled(connection, corridor.name, [Count("1", "2", NOON, 60, 9)])
        assert ledger.losses(database) == []
        with database.writing() as connection:
            connection.execute(f"DELETE FROM {table}")
        assert ledger.losses(database)[0].startswith(loss)
