import pytest

from tests.authority.exchange import Exchange


@pytest.fixture
async def exchange(directory):
    return await Exchange.build(directory)
