import pytest

from edge_sync.domain.errors import InputError
from edge_sync.store import audit, tokens
from edge_sync.store.database import Database
from tests.web.plans import NOW


@pytest.fixture
def connection(tmp_path):
    with Database.open(tmp_path) as database, database.writing() as connection:
        yield connection


@pytest.mark.parametrize("name", ["", " a", "a ", "a\nb", "a\x1b[2J", "a\udcff", "x" * 65, audit.DAEMON])
def test_a_name_that_could_mislead_in_the_audit_trail_is_refused(connection, name):
    with pytest.raises(InputError, match="cannot name a token"):
        tokens.create(connection, name, "viewer", "test", NOW)
    with pytest.raises(InputError, match="no token in force"):
        tokens.revoke(connection, name, "test", NOW)


def test_a_revoked_name_can_be_given_a_new_token_and_the_old_one_stays_dead(connection):
    old = tokens.create(connection, "desk", "approver", "test", NOW)
    tokens.revoke(connection, "desk", "test", NOW)
    new = tokens.create(connection, "desk", "viewer", "test", NOW)
    assert tokens.find(connection, tokens.digest_of(old)) is None
    assert tokens.find(connection, tokens.digest_of(new)).role == "viewer"
