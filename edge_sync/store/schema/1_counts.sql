-- Counts, in quarter-hour bins numbered from 1970-01-01 00:00 UTC.

CREATE TABLE count_channels (
    id INTEGER PRIMARY KEY,
    corridor TEXT NOT NULL,
    kind TEXT NOT NULL,
    site TEXT NOT NULL,
    name TEXT NOT NULL,
    last_bin INTEGER,           -- the newest in count_days
    last_imported_bin INTEGER,
    UNIQUE (corridor, kind, site, name)
) STRICT;

-- Bins that polls are still adding to. They move to count_days once a later bin is polled.
CREATE TABLE count_polls (
    channel INTEGER NOT NULL REFERENCES count_channels,
    bin INTEGER NOT NULL,
    vehicles REAL NOT NULL,
    observed_s REAL NOT NULL,
    occupied_s REAL,
    flags INTEGER NOT NULL,
    PRIMARY KEY (channel, bin)
) STRICT, WITHOUT ROWID;

-- One UTC day: 96 records (domain.bins.RECORD), or 24 once rolled up, each its hour's mean bin.
CREATE TABLE count_days (
    channel INTEGER NOT NULL REFERENCES count_channels,
    day INTEGER NOT NULL,
    records BLOB NOT NULL,
    PRIMARY KEY (channel, day)
) STRICT, WITHOUT ROWID;
