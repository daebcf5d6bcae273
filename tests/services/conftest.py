import pytest

from tests.services.authority.exchange import Exchange


@pytest.fixture
async def exchange(directory):
    return await Exchange.build(directory)
