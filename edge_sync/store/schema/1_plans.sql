-- Instants are ISO 8601 text in UTC, so they sort as they compare.
CREATE TABLE plans (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    corridor TEXT NOT NULL,
    period TEXT NOT NULL,
    state TEXT NOT NULL,
    reason TEXT NOT NULL DEFAULT '',
    created_at TEXT NOT NULL,
    changed_at TEXT NOT NULL,
    cycle_s REAL NOT NULL,
    gain REAL,
    fingerprint TEXT NOT NULL,
    running_key TEXT NOT NULL,
    plan_key TEXT NOT NULL,
    step_of INTEGER,
    approved_by TEXT,
    approved_at TEXT,
    expires_at TEXT,
    automatic INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX plans_by_state ON plans (corridor, state);
CREATE INDEX plans_by_period ON plans (corridor, period, id);

-- JSON documents, kept apart so that listing plans reads none of them.
CREATE TABLE plan_details (
    plan_id INTEGER PRIMARY KEY REFERENCES plans (id) ON DELETE CASCADE,
    plan TEXT NOT NULL,
    demand TEXT NOT NULL,
    verdict TEXT NOT NULL,
    running TEXT NOT NULL
);

CREATE TABLE refreshes (
    id INTEGER PRIMARY KEY,
    corridor TEXT NOT NULL,
    period TEXT NOT NULL,
    at TEXT NOT NULL,
    window_start TEXT,
    basis TEXT NOT NULL,
    outcome TEXT NOT NULL,
    detail TEXT NOT NULL,
    coverage REAL,
    plan_id INTEGER
);
CREATE INDEX refreshes_by_period ON refreshes (corridor, period, id);
