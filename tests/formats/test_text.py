import pytest

from edge_sync.domain.errors import InputError
from edge_sync.formats.text import decode, read_text, sniff_delimiter, write_atomically

TEXT = "Straße,Zähler\nCañón,12\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_usual_encodings_are_read_and_written_back_alike(encoding):
    decoded = decode(TEXT.encode(encoding), "file")
    assert (decoded.text, decoded.encode(TEXT)) == (TEXT, TEXT.encode(encoding))


def test_line_endings_become_newlines(tmp_path):
    (tmp_path / "file").write_bytes(b"a\r\nb\rc\n\x1a")
    assert read_text(tmp_path / "file", 100) == "a\nb\nc\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x" * 101, "larger than the limit"),
        (b"PK\x03\x04\x14\x00 and the rest of an archive", "not a text file"),
        ("äöü äöü\n".encode() + b"\xff", "line 2 is not UTF-8"),
        ("Тверская улица".encode("cp1251"), "code page cannot be told"),
    ],
)
def test_what_cannot_be_read_surely_is_refused(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "file", 100)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: cannot be read: No such file"):
        read_text(tmp_path / "absent", 100)


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("a,b\n1,2", ","),
        ("a;b\n1,5;2,5\n3,5;4", ";"),
        ("Title\na\tb\n1\t2", "\t"),
        ("sep=|\na,b|c", "|"),
        ("a", ","),
    ],
)
def test_the_separator_is_told_from_the_content(text, delimiter):
    assert sniff_delimiter(text) == delimiter


def test_a_replaced_file_keeps_its_permissions_and_leaves_no_draft(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    path.chmod(0o600)
    write_atomically(path, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, list(tmp_path.iterdir())) == ("new", 0o600, [path])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "file"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_atomically(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
