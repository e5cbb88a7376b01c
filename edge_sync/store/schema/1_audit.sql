-- Who did what, and what the daemon did by itself. Rows are only ever added.
CREATE TABLE audit (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at TEXT NOT NULL,
    corridor TEXT NOT NULL,
    actor TEXT NOT NULL,
    action TEXT NOT NULL,
    plan_id INTEGER,
    detail TEXT NOT NULL
);
CREATE INDEX audit_by_corridor ON audit (corridor, id);
