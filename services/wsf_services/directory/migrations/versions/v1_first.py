"""Principals, login keys, federations and service entries."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def _owner() -> sa.Column[str]:
    principal = sa.ForeignKey("principals.name", ondelete="CASCADE")
    return sa.Column("name", sa.Text, principal, primary_key=True)


def upgrade() -> None:
    op.create_table(
        "principals",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("attributes", sa.JSON, nullable=False),
        sa.Column("password_hash", sa.Text),
        sa.Column("scram_salt", sa.LargeBinary),
        sa.Column("scram_stored_key", sa.LargeBinary),
        sa.Column("scram_server_key", sa.LargeBinary),
        sa.Column("scram_iterations", sa.Integer),
        sa.Column("cram_secret", sa.LargeBinary),
    )
    op.create_table(
        "login_keys",
        _owner(),
        sa.Column("key_id", sa.LargeBinary, primary_key=True, index=True, unique=True),
    )
    op.create_table(
        "federations",
        _owner(),
        sa.Column("provider_id", sa.Text, primary_key=True),
        sa.Column("identifier", sa.Text, nullable=False, index=True, unique=True),
    )
    op.create_table(
        "entries",
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("provider_id", sa.Text, nullable=False, index=True),
        sa.Column("abstract", sa.Text, nullable=False),
        sa.Column("contexts", sa.JSON, nullable=False),
        sa.Column("for_everyone", sa.Boolean, nullable=False, index=True),
    )
    entry = sa.ForeignKey("entries.id", ondelete="CASCADE")
    op.create_table(
        "associations",
        _owner(),
        sa.Column("entry_id", sa.Text, entry, primary_key=True, index=True),
    )
