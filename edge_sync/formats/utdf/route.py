"""The signals of one corridor, in order, and the links between them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from edge_sync.domain.corridor import Link
from edge_sync.domain.intersection import Intersection
from edge_sync.formats.config.faults import listed, quoted, repeated
from edge_sync.formats.config.reader import LIMITS
from edge_sync.formats.utdf.junctions import exits_of
from edge_sync.formats.utdf.network import KINDS, SIGNAL, Network, Road

_SEE_LIST = "--list shows the file's corridors."


def check_route(network: Network, nodes: Sequence[str]) -> None:
    """Refuses nodes that are not neighbouring signals in their order along a street."""
    if not 2 <= len(nodes) <= LIMITS["intersections"]:
        raise network.sheet.error(f"a corridor has 2 to {LIMITS['intersections']} signals. {_SEE_LIST}")
    faults = [f"node {node} is named twice." for node in repeated(nodes)]
    faults += filter(None, (_node_fault(network, node) for node in nodes))
    faults = faults or list(filter(None, (_gap(network, a, b) for a, b in pairwise(nodes))))
    if faults:
        raise network.sheet.error(*faults)


def _node_fault(network: Network, node: str) -> str | None:
    if node not in network.kinds:
        return f"there is no node {quoted(node)}. {_SEE_LIST}"
    if (kind := network.kinds[node]) != SIGNAL:
        what = KINDS.get(kind or -1, "of an unknown type")
        return f"node {node} is {what}, not a signal. Leave it out: the road is followed through it."
    if node not in network.controller_of:
        return (
            f"signal {node} has no timing in [Timeplans]. Time it in Synchro, or end the corridor before it."
        )
    return None


def _gap(network: Network, a: str, b: str) -> str | None:
    if network.road(a, b) or network.road(b, a):
        return None
    road = network.road(a, b, past_signals=True) or network.road(b, a, past_signals=True)
    if road is None:
        return f"no road joins signals {a} and {b}. {_SEE_LIST}"
    between = [piece.upstream for piece in road[1:] if network.kinds.get(piece.upstream) == SIGNAL]
    between = between if road[0].upstream == a else between[::-1]
    return (
        f"signals {a} and {b} are not neighbours: the road between them passes {listed(between)}. "
        "Name every signal, in its order along the street."
    )


def with_partners(network: Network, nodes: Sequence[str]) -> tuple[list[str], list[tuple[str, str]]]:
    """The nodes with any others that their controllers run, and the pairs of them that are to be linked.

    A partner that carries the street on goes at that end; one on a cross street goes last.
    """
    order, pairs, aside = list(nodes), list(pairwise(nodes)), list[str]()
    for node in nodes:
        for partner in network.nodes_of[network.controller_of[node]]:
            if partner in (*order, *aside):
                continue
            if _beyond(network, order[1], order[0]) == partner:
                pairs.insert(0, (partner, order[0]))
                order.insert(0, partner)
            elif _beyond(network, order[-2], order[-1]) == partner:
                pairs.append((order[-1], partner))
                order.append(partner)
            else:
                pairs.append((node, partner))
                aside.append(partner)
    return order + aside, pairs


def _beyond(network: Network, inner: str, end: str) -> str | None:
    inward, outward = network.road(end, inner), network.road(inner, end)
    neighbour = outward[-1].upstream if outward else inward[0].downstream if inward else ""
    leg = network.straight_on(end, neighbour)
    road = network.along(end, leg) if leg else None
    return road[0].upstream if road else None


def roads_between(network: Network, pairs: Sequence[tuple[str, str]]) -> list[Road]:
    return [road for a, b in pairs for road in (network.road(a, b), network.road(b, a)) if road]


def links_of(
    network: Network, roads: list[Road], intersections: Mapping[str, Intersection]
) -> Iterator[Link]:
    """A link for each road that traffic can both enter and leave."""
    for road in roads:
        upstream, downstream = intersections[road[0].upstream], intersections[road[-1].downstream]
        way_out = exits_of(network, upstream.id).get(road[0].downstream)
        fed = any(movement.exit == way_out for movement in upstream.movements)
        if way_out and fed and any(each.direction == road[-1].approach for each in downstream.approaches):
            length, speed = network.length_and_speed(road)
            yield Link(
                upstream=upstream.id,
                exit=way_out,
                downstream=downstream.id,
                approach=road[-1].approach,
                length_m=network.units.length.to_si(round(length, 2)),
                speed_mps=network.units.speed.to_si(round(speed, 2)),
            )


def street_name(network: Network, nodes: Sequence[str]) -> str:
    """The commonest name of the roads between the signals."""
    roads = roads_between(network, list(pairwise(nodes)))
    names = Counter(filter(None, (network.street(p.downstream, p.approach) for road in roads for p in road)))
    return names.most_common(1)[0][0] if names else f"Signals {nodes[0]} to {nodes[-1]}"
