-- The signed things behind the blocks, in the order in which the auditor verified them: sortition
-- proofs, member lists, results with their ballots, and evictions. `bytes` is the auditor's `Evidence`
-- in the protocol's encoding, and `export evidence` prints it.
CREATE TABLE evidence (
    id INTEGER PRIMARY KEY,
    round INTEGER NOT NULL,
    bytes BLOB NOT NULL
) STRICT;

CREATE INDEX evidence_by_round ON evidence (round);

-- Format version 2.
PRAGMA user_version = 2;
