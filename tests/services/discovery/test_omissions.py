"""A service that discovery leaves out is in the log, with the reason."""

import logging

import pytest

import wsf
from tests.support import circle
from tests.support.idp import entry
from wsf_services import Declined

pytestmark = pytest.mark.usefixtures("verbose")


@pytest.fixture
def verbose(caplog):
    caplog.set_level(logging.INFO, logger="wsf")


def omissions(caplog):
    return [each for each in caplog.messages if each.startswith("discovery leaves out")]


async def test_a_provider_that_is_no_partner_is_found_once_it_is_added(world, caplog):
    entries = [entry("urn:new", "urn:x", id=str(n)) for n in range(3)]
    await world.directory.save_entries(entries, for_names=["alice"])
    user = await world.login()
    with pytest.raises(Declined):
        await user.discover("urn:x")
    [line] = omissions(caplog)
    assert "'urn:new': it is not a partner" in line
    new = wsf.Partner("urn:new", certs=wsf.new_key_pair("new").certificate)
    await world.provider.reload(circle.provider("idp", circle.partner("wsc"), new))
    assert await user.discover("urn:x")


async def test_so_is_a_mechanism_that_we_have_no_token_for(world, caplog):
    unknown = entry(service_type="urn:x", urns=("urn:test:other",), id="x")
    await world.directory.save_entries([unknown], for_names=["alice"])
    with pytest.raises(Declined):
        await (await world.login()).discover("urn:x")
    [line] = omissions(caplog)
    assert "only for Liberty's mechanisms" in line


async def test_a_service_of_another_type_is_no_omission(world, caplog):
    with pytest.raises(Declined):
        await (await world.login()).discover("urn:x")
    assert not omissions(caplog)
