"""Which entries are the operator's, and since when a principal has had each service."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column(
        "entries", sa.Column("by_operator", sa.Boolean, nullable=False, server_default=sa.false())
    )
    # Of any other entry, version 1 did not record who made it.
    op.execute("UPDATE entries SET by_operator = for_everyone")
    for table in ("entries", "associations"):
        op.add_column(table, sa.Column("since", sa.BigInteger, nullable=False, server_default="0"))
