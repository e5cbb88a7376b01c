CREATE TABLE rollouts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    corridor TEXT NOT NULL,
    period TEXT NOT NULL,
    plan_id INTEGER NOT NULL REFERENCES plans (id) ON DELETE CASCADE,
    previous_plan_id INTEGER,
    state TEXT NOT NULL,
    started_at TEXT NOT NULL,
    switched_at TEXT,
    confirmed_at TEXT,
    undone_at TEXT,
    recalled_by TEXT,
    cause TEXT NOT NULL DEFAULT '',
    -- JSON: for each controller, what is to be written and what was there before.
    changes TEXT NOT NULL
);
CREATE INDEX rollouts_by_state ON rollouts (corridor, state);
CREATE INDEX rollouts_by_plan ON rollouts (plan_id);

CREATE TABLE journal (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    rollout_id INTEGER NOT NULL REFERENCES rollouts (id) ON DELETE CASCADE,
    at TEXT NOT NULL,
    controller TEXT,
    step TEXT NOT NULL,
    outcome TEXT NOT NULL,
    detail TEXT NOT NULL
);
CREATE INDEX journal_by_rollout ON journal (rollout_id, id);
