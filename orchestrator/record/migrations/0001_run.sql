-- The settings: `scenario`, as TOML with the group sizes written out.
CREATE TABLE settings (
    key TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

-- The event log. `json` is the whole event, as `export events` prints it.
CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    round INTEGER NOT NULL,
    tick INTEGER NOT NULL,
    json TEXT NOT NULL
) STRICT;

CREATE INDEX events_by_round ON events (round);

-- The chain, with genesis as round 0. `json` is the line of `export chain`; `bytes` and
-- `certificate` are the protocol's own encoding, from which the hashes can be worked out again.
CREATE TABLE blocks (
    round INTEGER PRIMARY KEY,
    hash TEXT NOT NULL,
    certificate BLOB NOT NULL,
    bytes BLOB NOT NULL,
    json TEXT NOT NULL
) STRICT;

-- Commands given live, in order, each with its tick and resolved nodes.
CREATE TABLE commands (
    id INTEGER PRIMARY KEY,
    json TEXT NOT NULL
) STRICT;

-- Format version 1.
PRAGMA user_version = 1;
