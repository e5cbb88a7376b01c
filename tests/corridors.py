"""The small corridor that serves most tests: dual-ring signals on an east-west street."""

from itertools import pairwise

from edge_sync.domain.connection import Connection
from edge_sync.domain.controller import Controller, Phase
from edge_sync.domain.corridor import Corridor, Link, Path, Step
from edge_sync.domain.intersection import DIRECTIONS, Approach, Detector, Intersection, Movement
from edge_sync.domain.period import Period
from edge_sync.domain.plan import Plan
from edge_sync.domain.timing import Timing, lay_out

DUAL_RING = (((1, 2), (3, 4)), ((5, 6), (7, 8)))
SPLITS = {1: 15, 2: 42, 3: 15, 4: 28, 5: 15, 6: 42, 7: 15, 8: 28}

# Approach: through phase, left phase, lanes, through volume. The side street's lefts are also permitted.
_APPROACHES = {"EB": (2, 5, 2, 900), "WB": (6, 1, 2, 700), "NB": (8, 3, 1, 200), "SB": (4, 7, 1, 180)}


def changed(model, **fields):
    return model.model_copy(update=fields)


def _phase(number):
    if number % 2:
        return Phase(number=number, min_green_s=5, yellow_s=3, red_s=1)
    return Phase(number=number, min_green_s=8, yellow_s=3.6, red_s=1.5, walk_s=7, ped_clear_s=12)


def _movements(approach):
    through, left, lanes, volume = _APPROACHES[approach]

    def movement(turn, eighths, vph, **fields):
        heading = DIRECTIONS[(DIRECTIONS.index(approach) + eighths) % 8]
        name = approach + turn[0].upper()
        return Movement(
            id=name, approach=approach, turn=turn, exit=heading, volumes_vph={"day": vph}, **fields
        )

    def group(phase, count):
        detectors = (Detector(id=str(phase)),)
        return {"lanes": count, "saturation_vph": 1750 * count, "protected": (phase,), "detectors": detectors}

    permitted = (through,) if lanes == 1 else ()
    return (
        movement("left", -2, 70, bay_m=60, permitted=permitted, **group(left, 1)),
        movement("through", 0, volume, **group(through, lanes)),
        movement("right", 2, 60, lanes=0, saturation_vph=0, shares=approach + "T", protected=(through,)),
    )


def small_corridor(signals=3, protocol="modbus", ports=None):
    """Signals "1", "2", ... from west to east, all running a 100 s cycle at offset 0 in period "day"."""
    ids = [str(k + 1) for k in range(signals)]
    controllers = tuple(
        Controller(
            id=name,
            phases=tuple(map(_phase, range(1, 9))),
            rings=DUAL_RING,
            orders=((2, 1), (6, 5)),
            coordinated=(2, 6),
            connection=Connection(protocol=protocol, port=port, spare_patterns=(2, 3)),
        )
        for name, port in zip(ids, ports or range(15020, 15020 + signals), strict=True)
    )
    streets = {"EB": "Main St", "WB": "Main St"}
    intersections = tuple(
        Intersection(
            id=name,
            name=f"Main St & Cross {name}",
            controller=name,
            approaches=tuple(
                Approach(direction=d, street=streets.get(d, f"Cross {name}")) for d in _APPROACHES
            ),
            movements=tuple(movement for approach in _APPROACHES for movement in _movements(approach)),
        )
        for name in ids
    )
    links = tuple(
        Link(upstream=a, exit=way, downstream=b, approach=way, length_m=350 + 110 * (k % 3), speed_mps=15)
        for k, (west, east) in enumerate(pairwise(ids))
        for a, b, way in ((west, east, "EB"), (east, west, "WB"))
    )
    timing = Timing(cycle_s=100, offset_s=0, splits_s=SPLITS, sequence=DUAL_RING)
    laid_out = tuple(lay_out(controller, timing) for controller in controllers)
    return Corridor(
        name="Main St",
        timezone="America/Denver",
        controllers=controllers,
        intersections=intersections,
        links=links,
        paths=(
            Path(name="eastbound", steps=tuple(Step(name, "EBT") for name in ids)),
            Path(name="westbound", steps=tuple(Step(name, "WBT") for name in reversed(ids))),
        ),
        periods=(Period(name="day"),),
        running={"day": Plan(corridor="Main St", period="day", cycle_s=100, controllers=laid_out)},
    )
