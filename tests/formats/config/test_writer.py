import pytest

from edge_sync.formats.config import dump_corridor, parse_corridor
from tests.corridors import changed
from tests.formats.config.starter import read


@pytest.mark.parametrize("units", ["us", "metric"])
def test_a_corridor_survives_being_written(corridor, units):
    again = parse_corridor(dump_corridor(changed(corridor, units=units)), "copy.toml")
    assert (again.controllers, again.paths, again.running) == (
        corridor.controllers,
        corridor.paths,
        corridor.running,
    )
    assert [link.length_m for link in again.links] == pytest.approx(
        [link.length_m for link in corridor.links]
    )


def test_what_is_unusual_is_written_too():
    corridor = read(
        ('name = "Main St"', 'name = "Rue \\"A\\" \\\\ 中 # [x]"'),
        ("[planning]", "[demand]\nexclude_dates = [2026-07-04]\n[planning]"),
        ("port = 15020", 'port = 15020, unit = 3, options = { "a b" = [1, 2] }'),
        ("EBR = {", 'slip = { approach = "EB", turn = "right", exit = "SE", free = true,'),
        ("detectors = [2]", 'detectors = [2, { id = "far", kind = "advance" }]'),
        (
            "length_ft = 1320",
            "length_ft = 1320\n[[links]]\nfrom = 2\nto = 1\nlength_ft = 1400\nslow_mph = 20",
        ),
        ("offset_s = 0,", "offset_s = 0.5, sequence = [[2, 1]], free = true,"),
        ("splits_s = { 1 = 64, 2 = 36 }", "cycle_s = 50, splits_s = { 1 = 24, 2 = 26 }"),
    )
    assert parse_corridor(dump_corridor(corridor), "copy.toml") == corridor
