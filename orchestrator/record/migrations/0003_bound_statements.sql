-- No table changes. Genesis ends with `bind_to_block`, which says whether signatures cover the block
-- before their round. A reader of format 2 would take those for tampered with.

-- Format version 3.
PRAGMA user_version = 3;
