import logging
import shutil

import pytest
from hypothesis import settings

from tests.support import daemons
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


@pytest.fixture(scope="session")
def postgresql():
    with daemons.PostgreSql() as server:
        yield server


@pytest.fixture
async def directory(tmp_path, tmp_path_factory):
    from wsf_services.directory.sql import SqlDirectory

    # Opening a copy of an empty directory takes a third of the time of migrating a new one.
    empty = tmp_path_factory.getbasetemp() / "empty-directory.sqlite"
    if not empty.exists():
        async with SqlDirectory(empty):
            pass
    async with SqlDirectory(shutil.copy(empty, tmp_path / "directory.sqlite")) as opened:
        yield opened


@pytest.fixture
async def world(directory):
    from tests.support.idp import World

    return await World.build(directory)
