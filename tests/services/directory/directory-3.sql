-- A directory as schema version 3 stored it. It never changes: later releases must open it.
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('3');
CREATE TABLE associations (
	name TEXT NOT NULL,
	entry_id TEXT NOT NULL, since BIGINT DEFAULT '0' NOT NULL,
	PRIMARY KEY (name, entry_id),
	FOREIGN KEY(name) REFERENCES principals (name) ON DELETE CASCADE,
	FOREIGN KEY(entry_id) REFERENCES entries (id) ON DELETE CASCADE
);
INSERT INTO "associations" VALUES('alice','echo',0);
CREATE TABLE entries (
	position INTEGER NOT NULL,
	id TEXT NOT NULL,
	provider_id TEXT NOT NULL,
	abstract TEXT NOT NULL,
	contexts JSON NOT NULL,
	for_everyone BOOLEAN NOT NULL, by_operator BOOLEAN DEFAULT 0 NOT NULL, since BIGINT DEFAULT '0' NOT NULL,
	PRIMARY KEY (position),
	UNIQUE (id)
);
INSERT INTO "entries" VALUES(1,'echo','https://wsp.example.test','Echo','[{"service_types": ["urn:wsf:echo"], "endpoints": [{"addresses": ["https://wsp.example.test/echo"], "mechanisms": ["urn:liberty:security:2005-02:TLS:Bearer", "urn:liberty:security:2006-08:TLS:SAMLV2", "urn:liberty:security:2005-02:TLS:SAML", "urn:liberty:security:2006-08:ClientTLS:peerSAMLV2", "urn:liberty:security:2005-02:TLS:X509"], "frameworks": ["2.0"], "actions": []}], "options": []}]',0,0,0);
CREATE TABLE federations (
	name TEXT NOT NULL,
	provider_id TEXT NOT NULL,
	identifier TEXT NOT NULL,
	PRIMARY KEY (name, provider_id),
	FOREIGN KEY(name) REFERENCES principals (name) ON DELETE CASCADE
);
INSERT INTO "federations" VALUES('alice','urn:a','pseudonym');
CREATE TABLE login_keys (
	name TEXT NOT NULL,
	key_id BLOB NOT NULL,
	PRIMARY KEY (name, key_id),
	FOREIGN KEY(name) REFERENCES principals (name) ON DELETE CASCADE
);
INSERT INTO "login_keys" VALUES('alice',X'6B6579');
CREATE TABLE principals (
	name TEXT NOT NULL,
	attributes JSON NOT NULL,
	password_hash TEXT,
	scram_salt BLOB,
	scram_stored_key BLOB,
	scram_server_key BLOB,
	scram_iterations INTEGER,
	cram_secret BLOB,
	PRIMARY KEY (name)
);
INSERT INTO "principals" VALUES('alice','{"role": ["a", "b"]}','$argon2id$v=19$m=8,t=1,p=1$Vn0V1+e1OkHhpgAugTr/cw$8vDxFV1m4VjLli6c3gJOKN2NPoao6R57dIpWDxeM5/k',X'C8DD67DC6C38F76439D2C0BE8B9D8849',X'FBACE8540AF34E15577FC3A26A7099204D67A4F10535FA91F542808A095DAEBC',X'67CE68F4C39EB4529364004CBD726ED13F06353619AB5FEAA7BAD0A68FF7FE9A',4096,X'0110D952F04D9986906A8EB8DD8979C86F91D37E1AEB923B5F9EBA76E8DEAF34FE55B10B1EC9B39D98D5CC');
CREATE TABLE profile_shares (
	name TEXT NOT NULL,
	provider_id TEXT NOT NULL,
	may_read JSON NOT NULL,
	may_write JSON NOT NULL,
	PRIMARY KEY (name, provider_id),
	FOREIGN KEY(name) REFERENCES principals (name) ON DELETE CASCADE
);
INSERT INTO "profile_shares" VALUES('alice','urn:a','["/PP"]','["/PP/Facade"]');
CREATE TABLE profiles (
	name TEXT NOT NULL,
	document TEXT NOT NULL,
	PRIMARY KEY (name),
	FOREIGN KEY(name) REFERENCES principals (name) ON DELETE CASCADE
);
INSERT INTO "profiles" VALUES('alice','{"format":1,"children":[["PP",{"children":[["InformalName",{"text":"\u00c5lice","changed":1700000000000}],["AddressCard",{"attributes":{"id":"home"},"children":[["Address",{"children":[["L",{"text":"Oxford","changed":1700000000000}]]}]]}]],"removed":{"PP/CommonName/CN":1700000000001}}]]}');
CREATE UNIQUE INDEX ix_login_keys_key_id ON login_keys (key_id);
CREATE UNIQUE INDEX ix_federations_identifier ON federations (identifier);
CREATE INDEX ix_entries_for_everyone ON entries (for_everyone);
CREATE INDEX ix_entries_provider_id ON entries (provider_id);
CREATE INDEX ix_associations_entry_id ON associations (entry_id);
COMMIT;
