-- Genesis now ends with `bind_to_block`, which says which signatures cover the block before their
-- round. A reader of format 2 would take those for tampered with.

-- One row: how many pieces of evidence have been stored, and their running hash.
CREATE TABLE evidence_digest (
    pieces INTEGER NOT NULL,
    hash BLOB NOT NULL
) STRICT;

INSERT INTO evidence_digest VALUES (0, zeroblob(32));

-- Format version 3.
PRAGMA user_version = 3;
