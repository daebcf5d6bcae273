-- A store as schema version 1 wrote it. It never changes: later releases must open it.
BEGIN TRANSACTION;
CREATE TABLE entries (space TEXT, key TEXT, value BLOB NOT NULL, expires REAL NOT NULL, PRIMARY KEY (space, key)) WITHOUT ROWID;
INSERT INTO "entries" VALUES('replay','key',X'',7258204800.0);
INSERT INTO "entries" VALUES('token-uses','key',X'31',7258204800.0);
CREATE TABLE sizes (space TEXT PRIMARY KEY, size INTEGER NOT NULL);
INSERT INTO "sizes" VALUES('replay',1);
INSERT INTO "sizes" VALUES('token-uses',1);
CREATE INDEX entries_by_expiry ON entries (expires);
CREATE TRIGGER grow AFTER INSERT ON entries BEGIN INSERT INTO sizes VALUES (new.space, 1) ON CONFLICT (space) DO UPDATE SET size = size + 1; END;
CREATE TRIGGER shrink AFTER DELETE ON entries BEGIN UPDATE sizes SET size = size - 1 WHERE space = old.space; END;
COMMIT;
PRAGMA user_version = 1;
