import re

import pytest

from edge_sync.domain.errors import InputError
from edge_sync.formats.utdf import import_corridor, read_network
from edge_sync.formats.utdf.network import LIMIT_BYTES, parse_network
from tests.formats.utdf.networks import main_street

TEXT = main_street().text().replace("Main St", "Cañón St")


def corridor_in(data):
    return import_corridor(parse_network(data, "model.csv"), [1, 2]).corridor


def each_line(change):
    return "\n".join(map(change, TEXT.splitlines()))


def lower_case_records(line):
    first, comma, rest = line.partition(",")
    return line.lower() if first in ("RECORDNAME", "INTID") else first.lower() + comma + rest


SAVED_AGAIN = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "Windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": TEXT.replace("\n", "\r").encode(),
    "padded": each_line(lambda line: line + ",,,,").encode(),
    "decimal commas": TEXT.replace(",", ";").replace(".", ",").encode(),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"').encode(),
    "lower case": each_line(lower_case_records).encode(),
    "switches as words": TEXT.replace("Metric,0", "Metric,FALSE").replace("RTOR,1,1", "RTOR,1,true").encode(),
    "version 7": TEXT.replace("UTDFVERSION,8", "UTDFVERSION,7").encode(),
    "title above": ("Exported on Monday\n\n" + TEXT).encode(),
    "starred and grouped": TEXT.replace(",1000", ',"*1,000"').encode(),
}


@pytest.mark.parametrize("form", SAVED_AGAIN)
def test_a_file_saved_another_way_reads_the_same(form):
    assert corridor_in(SAVED_AGAIN[form]) == corridor_in(TEXT.encode())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a UTDF file"),
        ("time,count\n1,2\n", "not a UTDF file"),
        (TEXT[: TEXT.index("[Timeplans]")], r"no \[Timeplans\], \[Phases\] section"),
        (TEXT.replace("Metric,0\n", ""), "Metric is missing"),
        (TEXT.replace("Yellow,1,3.5", "Yellow,1,fast"), r'line \d+: node 1: Yellow of D1 is "fast"'),
        (TEXT.replace("Yellow,1,3.5", "Yellow,1,nan"), "not a number"),
        (TEXT.replace("Yellow,1,3.5", "Yellow,1,-3"), "not from 0 to 999"),
        (TEXT.replace("Yellow,1,3.5", "Yellow,1,"), "Yellow of D1 is missing"),
        (TEXT.replace("Yellow,1,3.5", "Yellow,,3.5"), "has no INTID"),
        (TEXT + "Yellow,1,4\n", r"lines \d+ and \d+ give different values for Yellow"),
        (TEXT + "x" * 30_000, "longer than the limit"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_refused_with_the_place_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^model.csv: .*{cause}"):
        corridor_in(text.encode())


@pytest.mark.parametrize(
    ("name", "data", "cause"), [("a.xlsx", b"PK\x03\x04", "a workbook"), ("a.SYN", b"\xff", "Synchro's own")]
)
def test_the_wrong_kind_of_file_is_named_for_what_it_is(name, data, cause):
    with pytest.raises(InputError, match=cause):
        parse_network(data, name)


def test_a_bad_value_elsewhere_in_the_network_does_not_matter():
    spoilt = re.sub("Yellow,3,3.5", "Yellow,3,fast", TEXT)
    assert spoilt != TEXT
    assert corridor_in(spoilt.encode()) == corridor_in(TEXT.encode())


def test_a_file_cut_short_in_its_last_controller_is_refused():
    network = parse_network(TEXT[: TEXT.index("Start,3")].encode(), "model.csv")
    with pytest.raises(InputError, match="node 3: Start is missing, so the file may have been cut short"):
        import_corridor(network, [2, 3])


def test_a_guessed_code_page_is_warned_of():
    network = parse_network(TEXT.replace("Cañón St", "Тверская улица").encode("cp1251"), "model.csv")
    assert "code page is guessed" in import_corridor(network, [1, 2]).warnings[0]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LIMIT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_network(tmp_path / "huge.csv")
