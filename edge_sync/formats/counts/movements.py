"""Reads approaches and turns from labels such as "Northbound", "From East / Thru" or "sb_cars_r"."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from edge_sync.domain.intersection import DIRECTIONS, Direction, opposite
from edge_sync.formats.counts.words import COUNT, Words, role_of, words_of

_POINTS = {
    "N": Words("n north nord norte noord norden"),
    "E": Words("e east ost osten est este oost leste"),
    "S": Words("s south sud sued suden sur zuid sul"),
    "W": Words("w west westen ouest oeste ovest"),
}
_TURNS = {
    "U": Words("u ut uturn* wende* demi retorno"),
    "L": Words("l lt left* links* gauche izq* sinistra esquerda"),
    "T": Words("t th thr thru through straight ahead gerade* droit recto frente dritto rechtdoor"),
    "R": Words("r rt rtor right* rechts* droite der derecha destra direita"),
}
LEG = Words("from leg arm entry entrance origin appr of von aus zufahrt de desde")
_FILLER = Words("bound approach app direction dir turn turns turning movement on red hard bear tout tour")
_CODE = re.compile(r"([nesw]b|[ns][ew]b?)(u|ut|l|lt|t|th|tr|r|rt|lr|ltr|left|thru|through|right)?")
_BOUND = re.compile(r"(north|south)?(east|west)?bound")


class Way(NamedTuple):
    """A compass point, and whether it is where traffic heads, where it comes from, or unsaid."""

    point: str
    sense: Literal["travel", "leg"] | None

    def heading(self, otherwise: str | None) -> Direction | None:
        direction = {each.removesuffix("B"): each for each in DIRECTIONS}[self.point]
        sense = self.sense or otherwise
        return None if sense is None else direction if sense == "travel" else opposite(direction)


class Label(NamedTuple):
    """What a label says of a movement."""

    way: Way | None = None
    turn: str = ""


@lru_cache(maxsize=8192)
def read_label(text: str) -> Label:
    """Among other words, as in "North Ave", only a "-bound", a "from" or a "leg" is read as a direction."""
    words = words_of(text)
    if re.fullmatch("[NESW][ULTR]", text):
        return Label(Way(text[0], None), text[1])
    if re.search(r"(?i)\S\s+\(?(from (the )?(north|east|south|west)\w*|\w+ leg)\)?$", text):
        words = tuple(word for word in words if word != "the")[-2:]
    points, turn, unknown = "", "", False
    sense: Literal["travel", "leg"] | None = "travel" if "bound" in words else None
    for word in words:
        if code := _CODE.fullmatch(word):
            points = code[1].removesuffix("b").upper()
            sense = "travel" if code[2] or code[1].endswith("b") else sense
            turn += _turn(code[2] or "") or (code[2] or "").upper()
        elif (bound := _BOUND.fullmatch(word)) and word != "bound":
            points, sense = "".join(part[0].upper() for part in bound.groups() if part), "travel"
        elif ((point := _point(word)) and sense != "travel") or (point and "bound" in words):
            points += point
        elif letter := _turn(word) or (word.upper() if word in ("tr", "lr", "ltr") else ""):
            turn += letter
        elif word in LEG:
            sense = sense or "leg"
        elif not (word in _FILLER or word in COUNT or role_of(word) or (word.isdigit() and turn)):
            unknown = True
    known_point = points in ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
    way = Way(points, sense) if known_point and (sense == "travel" or not unknown) else None
    return Label(way, "" if unknown and not way else turn)


def read_labels(texts: Sequence[str]) -> Label:
    """What the labels above or beside a count say together. A direction of travel outranks a leg."""
    labels = [read_label(text) for text in texts]
    ways = sorted(
        (each.way for each in labels if each.way), key=lambda way: (way.sense != "travel", not way.sense)
    )
    turns = [each.turn for each in labels if each.turn]
    return Label(ways[0] if ways else None, turns[-1] if turns else "")


def leg_named(text: str) -> Direction | None:
    """The approach meant by a place such as "WARRIGAL_RD N of HIGH STREET_RD"."""
    found = re.search(r"\b([NS][EW]?|[EW]) of\b", text, re.IGNORECASE)
    return Way(found[1].upper(), "leg").heading(None) if found else None


def turn_between(entry: Way, leaving: Way) -> str:
    """The turn from an approach to the leg by which it leaves."""
    arrives, leaves = entry.heading("leg"), Way(leaving.point, "travel").heading(None)
    assert arrives and leaves
    return "TRRRULLL"[(DIRECTIONS.index(leaves) - DIRECTIONS.index(arrives)) % 8]


def _point(word: str) -> str:
    if halves := re.fullmatch(r"(north|south|nord|sud)(east|west|ost)", word):
        return _point(halves[1]) + _point(halves[2])
    return next((point for point, names in _POINTS.items() if word in names), "")


def _turn(word: str) -> str:
    return next((letter for letter, names in _TURNS.items() if word in names), "")
