"""Bands found by sending a vehicle along a path every twentieth of a second. Shares no code with planning."""

import numpy as np

STEP_S = 0.05


def green_at(corridor, plan, step, times_s, queue_s):
    movement = corridor.movement(step)
    controller = corridor.controller(corridor.intersection(step.intersection).controller)
    runs = plan.controller(controller.id)
    if movement.free or runs.free or plan.cycle_s % runs.cycle_s:
        return np.full(len(times_s), movement.free)
    turning = movement.turn == "left" and movement.protected
    phases = [runs.phase(number) for number in (movement.protected if turning else movement.phases)]

    def timing(at_s):
        return np.any([(at_s - phase.start_s) % runs.cycle_s < phase.split_s for phase in phases], axis=0)

    def green(at_s):
        lit = np.full(len(at_s), False)
        for phase in phases:
            carries_on = timing(np.array([phase.start_s + phase.split_s + 0.01]))[0]
            length_s = phase.split_s - (0 if carries_on else controller.phase(phase.phase).clearance_s)
            lit |= (at_s - phase.start_s) % runs.cycle_s < length_s
        return lit

    return np.all([green(times_s - ago_s) for ago_s in np.linspace(0, queue_s, 5)], axis=0)


def timed_band_s(corridor, plan, path):
    leaves_s = np.arange(0.0123, 2 * plan.cycle_s, STEP_S)
    clear = green_at(corridor, plan, path.steps[0], leaves_s, 0)
    after_s = 0
    for link, step in zip(corridor.links_of(path), path.steps[1:], strict=True):
        after_s += link.length_m / link.speed_mps
        clear &= green_at(corridor, plan, step, leaves_s + after_s, corridor.movement(step).queue_clearance_s)
    stopped = np.flatnonzero(np.concatenate([[True], ~clear, [True]]))
    return min(plan.cycle_s, (np.diff(stopped).max() - 1) * STEP_S)
