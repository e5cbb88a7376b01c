-- Who may use the console. Only a token's SHA-256 is kept; revoked ones stay, as the audit names them.
CREATE TABLE tokens (
    digest TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    role TEXT NOT NULL CHECK (role IN ('viewer', 'approver')),
    created_at TEXT NOT NULL,
    revoked_at TEXT
) STRICT;
CREATE UNIQUE INDEX tokens_in_force ON tokens (name COLLATE NOCASE) WHERE revoked_at IS NULL;
