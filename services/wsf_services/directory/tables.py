"""The current schema. A change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

metadata = MetaData()


def _principal() -> Column[str]:
    return Column("name", Text, ForeignKey("principals.name", ondelete="CASCADE"), primary_key=True)


def _since() -> Column[int]:
    """Nanoseconds since 1970: when an entry last gained a service type, or was associated."""
    return Column("since", BigInteger, nullable=False, server_default="0")


principals = Table(
    "principals",
    metadata,
    Column("name", Text, primary_key=True),
    Column("attributes", JSON, nullable=False),
    Column("password_hash", Text),
    Column("scram_salt", LargeBinary),
    Column("scram_stored_key", LargeBinary),
    Column("scram_server_key", LargeBinary),
    Column("scram_iterations", Integer),
    Column("cram_secret", LargeBinary),
)
login_keys = Table(
    "login_keys",
    metadata,
    _principal(),
    Column("key_id", LargeBinary, primary_key=True, index=True, unique=True),
)
federations = Table(
    "federations",
    metadata,
    _principal(),
    Column("provider_id", Text, primary_key=True),
    Column("identifier", Text, nullable=False, index=True, unique=True),
)
entries = Table(
    "entries",
    metadata,
    Column("position", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("provider_id", Text, nullable=False, index=True),
    Column("abstract", Text, nullable=False),
    Column("contexts", JSON, nullable=False),
    Column("for_everyone", Boolean, nullable=False, index=True),
    Column("by_operator", Boolean, nullable=False, server_default=false()),
    _since(),
)
associations = Table(
    "associations",
    metadata,
    _principal(),
    Column(
        "entry_id", Text, ForeignKey("entries.id", ondelete="CASCADE"), primary_key=True, index=True
    ),
    _since(),
)
profiles = Table("profiles", metadata, _principal(), Column("document", Text, nullable=False))
profile_shares = Table(
    "profile_shares",
    metadata,
    _principal(),
    Column("provider_id", Text, primary_key=True),
    Column("may_read", JSON, nullable=False),
    Column("may_write", JSON, nullable=False),
)
