"""The public Python API. These names keep working in every later release; all others may move."""

from edge_sync.domain.clock import Clock
from edge_sync.domain.controller import Controller, Phase
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.count import Count
from edge_sync.domain.demand import Demand, Flow
from edge_sync.domain.errors import EdgeSyncError, InputError
from edge_sync.domain.plan import Plan
from edge_sync.domain.timing import Timing
from edge_sync.domain.verdict import Verdict
from edge_sync.field.adapter import (
    Adapter,
    Call,
    Description,
    FieldError,
    ScheduleEvent,
    Status,
    StoredPattern,
    UnreachableError,
)
from edge_sync.field.guarded import Device, GuardedAdapter
from edge_sync.formats.config import load_corridor
from edge_sync.planning.planner import plan
from edge_sync.safety.gate import Cleared, check

__all__ = [  # noqa: RUF022 - grouped by use
    # Planning from a script.
    "load_corridor",
    "plan",
    "check",
    "Corridor",
    "Demand",
    "Flow",
    "Plan",
    "Verdict",
    "EdgeSyncError",
    "InputError",
    # Writing an adapter.
    "Adapter",
    "Call",
    "Cleared",
    "Clock",
    "Controller",
    "Count",
    "Description",
    "Device",
    "FieldError",
    "GuardedAdapter",
    "Phase",
    "ScheduleEvent",
    "Status",
    "StoredPattern",
    "Timing",
    "UnreachableError",
]
