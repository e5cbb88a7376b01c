"""A register map as look-up tables, for the adapter and the simulator alike."""

from functools import cache

from edge_sync.domain.register_map import Place, RegisterMap

WORD = 1 << 16


@cache
def addresses_of(registers: RegisterMap) -> dict[Place, int]:
    return dict(registers.places())


@cache
def places_of(registers: RegisterMap) -> dict[int, Place]:
    return {address: place for place, address in addresses_of(registers).items()}


def high_and_low(registers: RegisterMap) -> tuple[int, int]:
    """Which of a 32-bit value's two registers holds which half."""
    return (1, 2) if registers.word_order == "high_first" else (2, 1)
