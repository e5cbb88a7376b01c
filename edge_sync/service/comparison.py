"""Comparing what the controllers run with what they should. A difference holds the corridor."""

from collections.abc import Iterable
from datetime import datetime
from sqlite3 import Connection

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import FieldError
from edge_sync.service.basis import Basis, fits
from edge_sync.service.differences import timing_differences
from edge_sync.service.reading import Reading, read_firmly, read_period
from edge_sync.service.site import Site, on_each
from edge_sync.store import audit, holds, plans, rollouts, timings
from edge_sync.store.audit import DAEMON
from edge_sync.store.holds import Difference

Readings = dict[str, dict[str, Reading]]
"""By controller id, then period."""


async def compare(site: Site, controller_ids: Iterable[str]) -> tuple[Readings, dict[str, FieldError]]:
    """Read these controllers' patterns, and record what differs. Nothing is written to them."""
    with site.database.reading() as connection:
        last_step = rollouts.last_step_id(connection, site.name)
        known = {period: timings.known(connection, site.name, period) for period in site.corridor.running}
        reported = holds.differences(connection, site.name)

    def as_known(name: str, period: str, reading: Reading) -> bool:
        return name in known[period] and known[period][name] == reading.timing

    async def read(name: str) -> dict[str, Reading]:
        adapter, found = site.adapter(name), {}
        for period in known:
            found[period] = await read_period(adapter, period)
            if not as_known(name, period, found[period]):
                found[period] = await read_firmly(adapter, name, period)
        return found

    def record(connection: Connection) -> list[Difference]:
        # What was read while another process wrote says nothing about technicians.
        rollout = rollouts.unfinished(connection, site.name)
        if (rollout and rollout.mixed) or rollouts.last_step_id(connection, site.name) != last_step:
            return []
        return _record(connection, site.basis, readings, site.clock.now())

    readings, failures = await on_each(controller_ids, read)
    if reported or not all(as_known(name, *each) for name in readings for each in readings[name].items()):
        for difference in await site.write(record):
            site.log.warning(
                "field_differs", **difference.model_dump(include={"controller", "period", "text"})
            )
    return readings, failures


def _record(connection: Connection, basis: Basis, readings: Readings, now: datetime) -> list[Difference]:
    """Bring the stored differences up to date, and return those that newly hold the corridor."""
    corridor = basis.corridor
    earlier = {(each.period, each.controller): each for each in holds.differences(connection, corridor.name)}
    watched = {each.id for each in corridor.controllers if each.connection and each.owner is None}
    found = [
        each
        for each in earlier.values()
        if each.controller in watched - set(readings) and each.period in corridor.running
    ]
    for period in corridor.running:
        expected, known = basis.timings(connection, period), timings.known(connection, corridor.name, period)
        for name, by_period in readings.items():
            reading = by_period[period]
            difference = _difference(corridor, name, expected[name], reading)
            first_contact = name not in known or known[name] != expected[name]
            if difference is None or (
                first_contact and as_configured(corridor, name, reading, expected[name])
            ):
                timings.put(connection, corridor.name, period, {name: reading.timing})
            elif earlier.get((period, name)) == difference.model_copy(update={"accepted": True}):
                _adopt(connection, corridor.name, difference, reading.timing, now)
            else:
                found.append(difference)
    holds.replace_differences(connection, corridor.name, found)
    held = holds.current(connection, corridor.name) is not None
    news = [each for each in found if not each.accepted and not (held and each in earlier.values())]
    for each in news:
        reason = f"controller {each.controller} does not run the known plan for {each.period}: {each.text}"
        holds.place(connection, corridor.name, DAEMON, now, reason)
    return news


def _difference(
    corridor: Corridor, name: str, expected: Timing | None, reading: Reading
) -> Difference | None:
    period, found = reading.call.period, reading.timing
    if found == expected:
        return None
    if reading.pattern and (found is None or not fits(corridor.controller(name), found)):
        text = (
            f"its pattern {reading.pattern.number} is no timing of the configured phases and rings; "
            "mend the controller or the configuration"
        )
        return Difference(period=period, controller=name, text=text, adoptable=False)
    return Difference(period=period, controller=name, text="; ".join(timing_differences(expected, found)))


def as_configured(corridor: Corridor, name: str, reading: Reading, rounded: Timing | None) -> bool:
    """Whether a controller holds the configured timing, with its fractions rounded in some other way."""
    configured, found = corridor.running[reading.call.period].controller(name), reading.timing
    if found is None or rounded is None or found.sequence != rounded.sequence:
        return False
    errors_s = [
        found.cycle_s - configured.cycle_s,
        (found.offset_s - configured.offset_s + 1) % configured.cycle_s - 1,
        *(found.splits_s.get(phase.phase, 0) - phase.split_s for phase in configured.phases),
    ]
    return all(abs(error_s) < 1 for error_s in errors_s) and fits(corridor.controller(name), found)


def _adopt(
    connection: Connection, corridor: str, difference: Difference, timing: Timing | None, now: datetime
) -> None:
    """Take a technician's timing as the running plan. A rollback would now overwrite it, so none is left."""
    period, name = difference.period, difference.controller
    timings.put(connection, corridor, period, {name: timing})
    audit.record(
        connection, now, corridor, DAEMON, "adopted", f"controller {name}, {period}: {difference.text}"
    )
    for rollout in rollouts.in_states(connection, corridor, *rollouts.STANDING):
        if rollout.period == period:
            rollouts.change(connection, rollout.id, state="overtaken")
    for record in plans.in_states(connection, corridor, "active"):
        if record.period == period:
            plans.move(connection, record, "replaced", now, f"controller {name} was changed in the field")
