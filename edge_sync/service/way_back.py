"""Whether going back would undo a technician's work, or call a timing that nobody chose. It only reads."""

from functools import partial

from edge_sync.domain.controller import Phase
from edge_sync.domain.corridor import Corridor
from edge_sync.field.guarded import agreed
from edge_sync.service.differences import timing_differences
from edge_sync.service.journal import Change
from edge_sync.service.reading import Reading, read_firmly
from edge_sync.service.site import Site


async def obstacle(site: Site, change: Change) -> str | None:
    """Why a rollback must not start, as far as one controller goes."""
    name = change.controller
    if why := out_of_reach(site.corridor, change):
        return why
    reading = await read_firmly(site.adapter(name), name, change.call.period)
    return await changed_in_the_field(site, change, reading) or await _minimum_raised(site, change)


def out_of_reach(corridor: Corridor, change: Change) -> str | None:
    """Why this configuration could not put back the call that a rollout switched."""
    name = change.controller
    if not any(each.id == name and each.connection and not each.fixed for each in corridor.controllers):
        return f"the configuration no longer lets controller {name} be written"
    return action_moved(corridor, change)


def action_moved(corridor: Corridor, change: Change) -> str | None:
    """Why reading the period's call would say nothing about the call that was switched."""
    name, period = change.controller, change.call.period
    if all(each.name != period for each in corridor.periods):
        return f"period {period} is no longer in the configuration"
    action = corridor.action(corridor.controller(name), period)
    if change.action not in (None, action):
        return (
            f"period {period} of controller {name} was switched at action {change.action}, "
            f"and the configuration now gives it action {action}"
        )
    return None


async def changed_in_the_field(site: Site, change: Change, reading: Reading) -> str | None:
    """What has become of the call, the new pattern or the old one, if not what the rollout left."""
    name = change.controller
    if reading.call != change.call and (differences := _not_as_written(change, reading)):
        return f"controller {name} was changed in the field ({differences})"
    if change.call.pattern is not None:
        old = await agreed(partial(site.adapter(name).read_pattern, change.call.pattern), name)
        if old.timing != change.old:
            return f"pattern {old.number} of controller {name} no longer holds the earlier timing"
    return None


def _not_as_written(change: Change, reading: Reading) -> str:
    if reading.pattern == change.spare:
        # It lost what was staged, as in a power cut. Nobody chose what the spare held before.
        return ""
    if reading.pattern and reading.pattern.number != change.spare.number:
        return f"it calls pattern {reading.pattern.number}, not {change.spare.number}"
    return ", ".join(timing_differences(change.new, reading.timing))


async def _minimum_raised(site: Site, change: Change) -> str | None:
    """The controller would now refuse the old pattern, or fall to free on it."""
    name, splits_s = change.controller, change.old.splits_s if change.old else {}
    configured_s = {phase.number: _least_s(phase) for phase in site.corridor.controller(name).phases}
    for phase in await agreed(site.adapter(name).minimums, name):
        split_s = splits_s.get(phase.number)
        if split_s and configured_s.get(phase.number, 0) <= split_s < _least_s(phase):
            return (
                f"phase {phase.number} of controller {name} now needs {_least_s(phase):g} s, "
                f"and the earlier timing gives it {split_s:g} s"
            )
    return None


def _least_s(phase: Phase) -> float:
    return round(phase.min_green_s + phase.clearance_s, 1)
