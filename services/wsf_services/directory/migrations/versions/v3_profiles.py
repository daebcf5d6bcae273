"""Personal Profiles, and what of each is released to whom."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def _principal() -> sa.Column[str]:
    owner = sa.ForeignKey("principals.name", ondelete="CASCADE")
    return sa.Column("name", sa.Text, owner, primary_key=True)


def upgrade() -> None:
    op.create_table("profiles", _principal(), sa.Column("document", sa.Text, nullable=False))
    op.create_table(
        "profile_shares",
        _principal(),
        sa.Column("provider_id", sa.Text, primary_key=True),
        sa.Column("may_read", sa.JSON, nullable=False),
        sa.Column("may_write", sa.JSON, nullable=False),
    )
