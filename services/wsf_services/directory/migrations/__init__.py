"""Alembic migrations. `Database.open` applies them."""
