"""Named access tokens. Each is shown once, and only its digest is stored."""

import hashlib
import secrets
from datetime import datetime
from sqlite3 import Connection
from typing import Literal

from edge_sync.domain.errors import InputError
from edge_sync.domain.frozen import Frozen
from edge_sync.store import audit
from edge_sync.store.rows import insert, stamp

Role = Literal["viewer", "approver"]
MAX_NAME_LENGTH = 64
_SELECT = "SELECT name, role, created_at, revoked_at FROM tokens"


class Token(Frozen):
    """Who holds a token. Their decisions are audited under `name`."""

    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


def digest_of(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow or salted hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create(connection: Connection, name: str, role: Role, actor: str, now: datetime) -> str:
    """Make a token and return its secret."""
    # The rule on the first character keeps anyone from passing for "(daemon)" in the audit trail.
    if not (
        name[:1].isalnum() and name.isprintable() and len(name) <= MAX_NAME_LENGTH and name == name.strip()
    ):
        raise InputError(
            f"{name[:80]!r} cannot name a token. Use up to {MAX_NAME_LENGTH} printable characters "
            "that start with a letter or digit and do not end in a space."
        )
    if connection.execute(
        f"{_SELECT} WHERE name = ? COLLATE NOCASE AND revoked_at IS NULL", (name,)
    ).fetchone():
        raise InputError(f"a token named {name!r} exists. Revoke it first, or choose another name.")
    secret = "es_" + secrets.token_hex(32)
    insert(connection, "tokens", {"digest": digest_of(secret), "name": name, "role": role, "created_at": now})
    audit.record(connection, now, "", actor, "token_created", f"{name} ({role})")
    return secret


def revoke(connection: Connection, name: str, actor: str, now: datetime) -> None:
    statement = "UPDATE tokens SET revoked_at = ? WHERE name = ? COLLATE NOCASE AND revoked_at IS NULL"
    if not (name.isprintable() and connection.execute(statement, (stamp(now), name)).rowcount):
        raise InputError(f"no token in force is named {name!r}. `edge-sync tokens list` shows them.")
    audit.record(connection, now, "", actor, "token_revoked", name)


def find(connection: Connection, digest: str) -> Token | None:
    """The token in force that has this digest."""
    row = connection.execute(f"{_SELECT} WHERE digest = ? AND revoked_at IS NULL", (digest,)).fetchone()
    return Token(**row) if row else None


def every(connection: Connection) -> list[Token]:
    return [Token(**row) for row in connection.execute(f"{_SELECT} ORDER BY created_at, name")]
