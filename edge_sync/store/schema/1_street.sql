-- What each controller is known to run in each period: a Timing as JSON, or NULL for free.
CREATE TABLE timings (
    corridor TEXT NOT NULL,
    period TEXT NOT NULL,
    controller TEXT NOT NULL,
    timing TEXT,
    PRIMARY KEY (corridor, period, controller)
) WITHOUT ROWID;

-- Where a controller was found to run something else.
CREATE TABLE differences (
    corridor TEXT NOT NULL,
    period TEXT NOT NULL,
    controller TEXT NOT NULL,
    text TEXT NOT NULL,
    adoptable INTEGER NOT NULL,
    accepted INTEGER NOT NULL,
    PRIMARY KEY (corridor, period, controller)
) WITHOUT ROWID;

CREATE TABLE holds (
    corridor TEXT PRIMARY KEY,
    since TEXT NOT NULL,
    actor TEXT NOT NULL,
    reason TEXT NOT NULL
) WITHOUT ROWID;

-- The outcome of each controller's last poll, and the adapter's place in its counts, as JSON.
CREATE TABLE controllers (
    corridor TEXT NOT NULL,
    controller TEXT NOT NULL,
    health TEXT NOT NULL,
    cursor TEXT NOT NULL,
    PRIMARY KEY (corridor, controller)
) WITHOUT ROWID;

-- The corridors of the daemon that last held the state folder.
CREATE TABLE served (
    corridor TEXT PRIMARY KEY,
    mode TEXT NOT NULL
) WITHOUT ROWID;
