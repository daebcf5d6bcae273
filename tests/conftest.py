import logging

import pytest
from hypothesis import settings

from tests.support.rig import Rig
from tests.support.servers import Servers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def anyio_backend():
    return "asyncio"


@pytest.fixture
def rig(caplog):
    """Makes a recording service: `rig(mechanism, ..., **options)`."""
    caplog.set_level(logging.WARNING, logger="wsf")
    return lambda *mechanisms, **options: Rig(caplog, mechanisms, **options)


@pytest.fixture
async def servers():
    async with Servers() as running:
        yield running
