"""One lane group's queue over the cycle: a cyclic flow profile, as in TRANSYT."""

import math

from edge_sync.planning.kernels.compiling import inner
from edge_sync.planning.kernels.records import STEPS, Record, Table

PERIOD_S = 2400.0
"""How long the design flow lasts, and so how long an overloaded queue grows."""
SURGE = 1.06
"""Overflow is averaged over the design flow and this multiple of it, as no two days are alike."""
LEAST_CAPACITY = 1 / 3600
FULL_STOP_S = 3.0
"""A vehicle with less queue than this ahead of it only slows, and counts as part of a stop."""


@inner
def find_capacity(group: Record, groups: Table, signal: Record, work: Record) -> None:
    """What the group could discharge in each step: at saturation flow, or through gaps in its rivals."""
    capacity, busy = work.capacity, work.spare
    if not (group.opposed or group.on_red):
        for step in range(STEPS):
            capacity[step] = group.rate * group.clear[step]
        return
    for step in range(STEPS):
        capacity[step] = busy[step] = 0.0
    for k in range(group.rivals.count):
        rival, share = groups[group.rivals.index[k]], group.rivals.share[k]
        for step in range(STEPS):
            capacity[step] += share * rival.departures[step]
            busy[step] = max(busy[step], rival.departures[step] / rival.rate)
    open_lanes = (1 - 1 / group.lanes) * (1 - group.turning)
    for step in range(STEPS):
        # Siegloch's exp(-x), by its series; a rival queue that is discharging leaves no gaps at all.
        x = capacity[step] * group.gap_s
        gaps = max(0.0, 1 - busy[step] * busy[step]) / (1 + x * (1 + x * (0.5 + x / 6)))
        if group.on_red:
            rate = group.on_red * gaps
        elif group.turning == 1:
            rate = group.gap_rate * gaps
        else:
            # In a shared lane, each turning vehicle takes the time of several through ones.
            turn = max(0.08, gaps * group.gap_rate / group.rate)
            rate = group.rate * max(open_lanes, turn / (turn + group.turning * (1 - turn)))
        capacity[step] = group.rate * group.clear[step] + rate * group.yielding[step]
    # Those who wait inside the junction leave as the permitted green ends.
    sneaking = group.sneakers * STEPS / signal.frame_s
    for step in range(STEPS if sneaking else 0):
        ending = group.yielding[(step - 1) % STEPS] - group.yielding[step]
        capacity[step] += sneaking * max(0.0, ending)


@inner
def shut_bay(group: Record, beside: Record, step_s: float, arrivals: Table) -> float:
    """Hold back arrivals while the queue beside the bay reaches past its mouth. Returns the mean held."""
    doubt_veh = 1 + math.sqrt(group.bay_veh)
    if beside.longest_veh / beside.lanes < group.bay_veh - doubt_veh:
        return 0.0
    held = total = 0.0
    for lap in range(2):
        for step in range(STEPS):
            beyond_veh = beside.queue[step] / beside.lanes - group.bay_veh
            shut = min(0.95, max(0.0, 0.5 + 0.5 * beyond_veh / doubt_veh))
            kept = (held + shut * arrivals[step]) * (1 - beside.clear[step] * (1 - shut))
            if lap:
                arrivals[step] += held - kept
                total += kept
            held = kept
    return total * step_s / STEPS


@inner
def overflow_veh(flow: float, capacity: float, cycle_s: float) -> float:
    """The mean queue left by random and excess arrivals.

    The Highway Capacity Manual's incremental delay, thinned after Miller where a green seldom fails to clear.
    """
    vc = flow / capacity
    failing = math.exp(-0.8 * math.sqrt(capacity * cycle_s) * max(0.0, 1 / vc - 1))
    spread = 4 * failing * vc / (capacity * PERIOD_S)
    return flow * PERIOD_S / 4 * (vc - 1 + math.sqrt((vc - 1) * (vc - 1) + spread))


@inner
def excess_veh(longest_veh: float, storage_veh: float) -> float:
    """The expected number beyond the storage, where the longest queue varies from cycle to cycle."""
    doubt = 1.6 * math.sqrt(longest_veh) + 1e-6
    over = longest_veh - storage_veh
    return over if over > doubt else max(0.0, over + doubt) ** 2 / (4 * doubt)


@inner
def serve(group: Record, groups: Table, approach: Record, signal: Record, work: Record) -> float:
    """Work out the group's queue and departures. Returns how many departures in a cycle have moved."""
    find_capacity(group, groups, signal, work)
    arrivals, capacity, queue = work.arrivals, work.capacity, work.spare
    step_s = signal.frame_s / STEPS
    mean_capacity = 0.0
    for step in range(STEPS):
        mean_capacity += capacity[step] / STEPS
    group.served = min(group.flow, mean_capacity)
    mean_capacity = max(mean_capacity, LEAST_CAPACITY)
    on_green = 0.0
    for step in range(STEPS):
        arrivals[step] = group.served * approach.shape[step]
        on_green += approach.shape[step] * (group.clear[step] + (not group.on_red) * group.yielding[step])
    held_veh = shut_bay(group, groups[group.beside], step_s, arrivals) if group.beside >= 0 else 0.0

    # The queue that repeats from cycle to cycle is the climb since the lowest point of the running total.
    total = lowest = 0.0
    for step in range(STEPS):
        total += (arrivals[step] - capacity[step]) * step_s
        lowest = min(lowest, total)
    waiting = queue[0] = total - lowest
    longest = 0.0
    for step in range(STEPS):
        waiting = max(0.0, waiting + (arrivals[step] - capacity[step]) * step_s)
        longest = max(longest, waiting)
        queue[step + 1] = waiting

    mean_veh = stops = moved = 0.0
    for step in range(STEPS):
        leaving = arrivals[step] + (queue[step] - queue[step + 1]) / step_s
        moved += abs(leaving - group.departures[step])
        group.departures[step], group.queue[step] = leaving, queue[step + 1]
        mean_veh += queue[step + 1]
        impeded = max(1 - group.clear[step], queue[step + 1] / (group.rate * FULL_STOP_S))
        stops += arrivals[step] * min(1.0, impeded)

    left_veh = 0.0
    if not group.estimated:
        left_veh += overflow_veh(group.flow, mean_capacity, signal.cycle_s) / 2
        left_veh += overflow_veh(group.flow * SURGE, mean_capacity, signal.cycle_s) / (2 * SURGE)
    scale = group.flow / max(group.served, LEAST_CAPACITY) if group.served < group.flow else 1.0
    group.vc = group.flow / mean_capacity
    group.delay_veh = (mean_veh / STEPS + held_veh) * scale + left_veh
    group.stops = stops / STEPS * scale + min(group.flow, left_veh / signal.cycle_s)
    group.longest_veh = longest + left_veh
    group.spill_veh = group.spill_cost * excess_veh(group.longest_veh, group.storage_veh)
    group.on_green = on_green / STEPS
    return float(moved * step_s)
