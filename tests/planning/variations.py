"""The small corridor, changed in one respect at a time."""

from edge_sync.domain.timing import lay_out, timing_of
from tests.corridors import changed


def with_movement(corridor, intersection_id, movement_id, **fields):
    def edited(intersection):
        movements = tuple(changed(m, **fields) if m.id == movement_id else m for m in intersection.movements)
        return changed(intersection, movements=movements)

    return changed(
        corridor,
        intersections=tuple(edited(i) if i.id == intersection_id else i for i in corridor.intersections),
    )


def with_volume(corridor, intersection_id, movement_id, vph):
    return with_movement(corridor, intersection_id, movement_id, volumes_vph={"day": vph})


def without_volumes(corridor, *intersection_ids):
    for name in intersection_ids:
        for movement in corridor.intersection(name).movements:
            corridor = with_movement(corridor, name, movement.id, volumes_vph={})
    return corridor


def with_controller(corridor, controller_id, **fields):
    controllers = tuple(changed(c, **fields) if c.id == controller_id else c for c in corridor.controllers)
    return changed(corridor, controllers=controllers)


def retimed(corridor, controller_id, free=False, **fields):
    """With one controller's running Timing changed."""
    controller, running = corridor.controller(controller_id), corridor.running["day"]
    timing = changed(timing_of(controller, running.controller(controller_id)), **fields)
    own = changed(lay_out(controller, timing), free=free)
    controllers = tuple(own if each.id == controller_id else each for each in running.controllers)
    return changed(corridor, running={"day": changed(running, controllers=controllers)})
