"""A JAX-WS service that requires addressing, or has none."""

import pytest

from tests.interop.table import WE_CALL, proves
from tests.support import wire
from tests.support.rig import E
from wsf import BARE, NULL_NULL, PLAIN, PLAIN_2004, AddressingFault, Endpoint, Fault, Provider
from wsf_bindings import connect

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("soap", ["1.1", "1.2"])]
PROFILES = {"1.0": PLAIN, "2004": PLAIN_2004, "no-addressing": BARE}
each_addressing = pytest.mark.parametrize("addressing", PROFILES)


@pytest.fixture
async def client():
    async with connect(Provider("urn:us"), timeout=60) as client:
        yield client


async def endpoint(jaxws, soap, addressing, profile=None):
    url = await jaxws.publish(soap, addressing)
    return Endpoint(url, NULL_NULL, profile=profile or PROFILES[addressing], soap_version=soap)


@proves("JAX-WS 2.3.0.2", WE_CALL, "Calls and one-way messages, with WS-Addressing 1.0 and 2004/08")
@each_addressing
async def test_a_call_and_a_one_way_message(jaxws, client, soap, addressing):
    shop = await endpoint(jaxws, soap, addressing)
    assert (await client.call(shop, wire.ACTION, E.Echo("grüß"))).body.text == "grüß"
    await client.send(shop, "urn:test:Notify", E.Notify(soap + addressing))
    assert await jaxws.ask("notice") == ["ok", soap + addressing]


@proves("JAX-WS 2.3.0.2", WE_CALL, "Faults, in SOAP 1.1 and 1.2")
@each_addressing
@pytest.mark.parametrize(
    ("text", "reason", "detail"),
    [("declared", "none left", ["widget"]), ("crash", "the till is broken", [])],
)
async def test_its_faults(jaxws, client, soap, addressing, text, reason, detail):
    with pytest.raises(Fault) as raised:
        await client.call(await endpoint(jaxws, soap, addressing), wire.ACTION, E.Echo(text))
    assert (raised.value.code, raised.value.reason) == ("Server", reason)
    assert [each.text for each in raised.value.detail] == detail


@pytest.mark.parametrize("addressing", ["1.0", "2004"])
async def test_an_unknown_action(jaxws, client, soap, addressing):
    with pytest.raises(AddressingFault, match="ActionNotSupported"):
        await client.call(await endpoint(jaxws, soap, addressing), "urn:test:No", E.Echo("a"))


@pytest.mark.parametrize(
    ("addressing", "profile", "name"),
    [
        ("1.0", BARE, "MessageAddressingHeaderRequired"),
        ("1.0", PLAIN_2004, "MessageAddressingHeaderRequired"),
        ("2004", PLAIN, "MessageInformationHeaderRequired"),
    ],
    ids=str,
)
async def test_the_wrong_profile_is_told_why(jaxws, client, soap, addressing, profile, name):
    shop = await endpoint(jaxws, soap, addressing, profile)
    with pytest.raises(AddressingFault, match=name):
        await client.call(shop, wire.ACTION, E.Echo("a"))
