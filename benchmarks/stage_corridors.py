"""Invented arterials in the paper's manner: three or four stages a signal, in any order, and five paths."""

from itertools import pairwise, permutations
from random import Random

from edge_sync.domain.controller import Controller, Phase
from edge_sync.domain.corridor import Corridor, Link, Path, Step
from edge_sync.domain.intersection import DIRECTIONS, Approach, Intersection, Movement
from edge_sync.domain.period import Period
from edge_sync.domain.plan import Plan
from edge_sync.domain.timing import Timing, lay_out

# The movements of each stage.
STAGINGS = (
    ("EBT WBT", "WBT WBL", "NBL NBR SBR"),
    ("EBT WBT", "EBT EBL", "NBL NBR SBR"),
    ("EBT WBT", "EBL WBL", "NBL NBR", "SBL SBR"),
    ("EBT WBT", "WBT WBL", "NBL NBR", "SBL SBR"),
)
TURNS = {"L": ("left", -2), "T": ("through", 0), "R": ("right", 2)}


def stage_corridor(signals: int, seed: int, reach: int = 3) -> Corridor:
    """`reach` is how many signals a turning path passes; the paper's pass up to three."""
    random = Random(seed)
    ids = [str(k + 1) for k in range(signals)]
    stagings = [random.choice(STAGINGS) for _ in ids]
    controllers = tuple(_controller(name, len(staging)) for name, staging in zip(ids, stagings, strict=True))
    links = tuple(
        Link(upstream=a, exit=way, downstream=b, approach=way, length_m=length_m, speed_mps=13.9)
        for west, east in pairwise(ids)
        for length_m in [random.randint(200, 700)]
        for a, b, way in ((west, east, "EB"), (east, west, "WB"))
    )
    running = Plan(
        corridor="Stages", period="day", cycle_s=120, controllers=tuple(map(_running, controllers))
    )
    return Corridor(
        name="Stages",
        controllers=controllers,
        intersections=tuple(_intersection(*each, random) for each in zip(ids, stagings, strict=True)),
        links=links,
        paths=_paths(ids, reach, random),
        periods=(Period(name="day"),),
        running={"day": running},
    )


def _controller(name: str, count: int) -> Controller:
    stages = tuple(range(1, count + 1))
    phases = tuple(Phase(number=stage, min_green_s=8, yellow_s=3, red_s=1) for stage in stages)
    orders = tuple(permutations(stages))
    return Controller(id=name, phases=phases, rings=((stages,),), orders=orders, coordinated=(1,))


def _running(controller: Controller):
    splits_s = {phase.number: 120 / len(controller.phases) for phase in controller.phases}
    return lay_out(controller, Timing(cycle_s=120, offset_s=0, splits_s=splits_s, sequence=controller.rings))


def _intersection(name: str, staging: tuple[str, ...], random: Random) -> Intersection:
    def movement(code: str) -> Movement:
        turn, eighths = TURNS[code[2]]
        lanes = 2 if turn == "through" else 1
        return Movement(
            id=code,
            approach=code[:2],
            turn=turn,
            exit=DIRECTIONS[(DIRECTIONS.index(code[:2]) + eighths) % 8],
            lanes=lanes,
            saturation_vph=1800 * lanes,
            protected=tuple(k + 1 for k, stage in enumerate(staging) if code in stage.split()),
            volumes_vph={"day": random.randint(700, 1200) if lanes == 2 else random.randint(100, 300)},
        )

    movements = tuple(map(movement, dict.fromkeys(" ".join(staging).split())))
    approaches = tuple(Approach(direction=direction) for direction in ("EB", "WB", "NB", "SB"))
    return Intersection(id=name, controller=name, approaches=approaches, movements=movements)


def _paths(ids: list[str], reach: int, random: Random) -> tuple[Path, ...]:
    """Both through paths, one from a ramp at the first signal, and two inbound ones from side streets."""

    def path(name: str, route: list[str], first: str, onward: str) -> Path:
        return Path(name=name, steps=(Step(route[0], first), *(Step(each, onward) for each in route[1:])))

    back = ids[::-1]
    return (
        path("ramp", ids[:reach], "NBR", "EBT"),
        path("outbound", ids, "EBT", "EBT"),
        path("inbound", back, "WBT", "WBT"),
        path("south leg", back[random.randint(0, len(ids) - reach) :][:reach], "NBL", "WBT"),
        path("north leg", back[random.randint(0, len(ids) - reach) :][:reach], "SBR", "WBT"),
    )
