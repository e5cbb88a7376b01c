import re

import pytest

from edge_sync.domain.errors import InputError
from edge_sync.formats.config import load_corridors
from edge_sync.formats.config.generated import file_names
from tests.formats.config.starter import TEXT, edited


def owned_by(owner, text):
    return re.sub(r"connection = .*", f'owner = "{owner}"', text, count=1)


OAK = edited(('name = "Main St"', 'name = "Oak Ave"'), ("15020", "15030"), ("15021", "15031"))


def load(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.toml").write_text(text)
    return load_corridors(folder)


def test_a_folder_is_read_in_order_without_its_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("not a corridor")
    corridors = load(tmp_path, b=TEXT, a=owned_by("Main St", OAK), **{".#b": "an editor's lock"})
    assert [corridor.name for corridor in corridors] == ["Oak Ave", "Main St"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "holds no .toml file"),
        ({"a": TEXT, "b": OAK.replace("Oak Ave", "main st")}, 'a.toml is named "main st" too'),
        (
            {"a": TEXT, "b": OAK.replace("15031", "15021")},
            "controller 2 of a.toml and controller 2 of b.toml",
        ),
        ({"a": TEXT, "b": owned_by("Main", OAK)}, 'not in the folder. Did you mean "Main St"'),
        ({"a": owned_by("Oak Ave", TEXT), "b": owned_by("Main St", OAK)}, "does not own it"),
        ({"a": "name = 1 2", "b": "name = 3 4"}, r"(?s)a\.toml: not valid.*b\.toml: not valid"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(tmp_path, files, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, **files)


def test_file_names_are_plain_and_distinct():
    names = file_names(["Cañón Rd.", "Canon Rd", "../../up", "中"])
    assert names == ["canon-rd.toml", "canon-rd-2.toml", "up.toml", "corridor.toml"]
