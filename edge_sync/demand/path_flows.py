"""How much traffic follows each path from end to end, and the weights that follow from it."""

from collections.abc import Mapping
from itertools import pairwise

from edge_sync.domain.corridor import Corridor, Path, Step
from edge_sync.domain.demand import Flow


def path_vph(corridor: Corridor, path: Path, flows: Mapping[Step, Flow]) -> float | None:
    """The first movement's flow, times the share that takes the path's turn at each later stop line.

    Where a vehicle turns is taken not to depend on where it came from.
    """
    if any(step not in flows for step in path.steps):
        return None
    vph = flows[path.steps[0]].mean_vph
    for previous, step in pairwise(path.steps):
        approach = corridor.movement(step).approach
        turns = [m for m in corridor.intersection(step.intersection).movements if m.approach == approach]
        arriving = sum(
            flows[turn].mean_vph for m in turns if (turn := Step(step.intersection, m.id)) in flows
        )
        # If fewer arrive than the path's last movement sent, the rest left mid-block.
        vph *= flows[step].mean_vph / max(arriving, flows[previous].mean_vph, 1e-9)
    return vph


def path_weights(corridor: Corridor, flows: Mapping[Step, Flow]) -> dict[str, float]:
    """Weights in proportion to path flows, on the configured scale. A path weighted 0 stays so."""
    paths = {path: vph for path in corridor.paths if path.weight and (vph := path_vph(corridor, path, flows))}
    if not paths:
        return {}
    scale = max(path.weight for path in paths) / max(paths.values())
    return {path.name: round(vph * scale, 3) for path, vph in paths.items()}
