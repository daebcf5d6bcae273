import logging

import pytest

from tests.services.authxml.federation import Federation


@pytest.fixture
async def federation(directory, caplog):
    caplog.set_level(logging.INFO, logger="wsf")
    return await Federation.build(directory)
