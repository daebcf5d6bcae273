"""A typed JAX-WS client, against one plain service."""

import pytest

from tests.interop.table import WE_SERVE, proves
from tests.support import wire
from tests.support.rig import E
from wsf import NULL_NULL, PLAIN, Fault, Provider, Service

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("soap", ["1.1", "1.2"])]
each_addressing = pytest.mark.parametrize("addressing", ["1.0", "2004", "no-addressing"])
NAMESPACES = {"1.0": wire.NS["wsa"], "2004": "http://schemas.xmlsoap.org/ws/2004/08/addressing"}


def shop(notices=None, **options):
    service = Service("urn:test", mechanisms=NULL_NULL, profile=PLAIN, **options)

    @service.action(wire.ACTION)
    async def echo(request):
        if request.body.text == "declared":
            raise Fault("none left", detail=[E.SoldOut("widget")])
        if request.body.text == "crash":
            raise RuntimeError("a secret")
        return E.EchoResponse(request.body.text)

    if notices is not None:

        @service.action("urn:test:Notify", one_way=True)
        async def notify(request):
            notices.append(request.body.text)

    return service


@proves(
    "JAX-WS 2.3.0.2", WE_SERVE, "Calls and one-way messages, with WS-Addressing 1.0 and 2004/08"
)
@each_addressing
async def test_a_call_and_a_one_way_message(jaxws, servers, soap, addressing):
    notices = []
    url = await servers.serve(shop(notices), Provider("urn:us"))
    assert await jaxws.ask("echo", soap, addressing, url, "grüß") == ["ok", "grüß"]
    assert await jaxws.ask("notify", soap, addressing, url, "news") == ["ok", ""]
    assert notices == ["news"]


@proves("JAX-WS 2.3.0.2", WE_SERVE, "Faults, in SOAP 1.1 and 1.2")
@each_addressing
@pytest.mark.parametrize("status", [400, 500])
async def test_our_faults(jaxws, servers, soap, addressing, status):
    url = await servers.serve(shop(fault_status=status), Provider("urn:us"))
    kind, reason, *detail = await jaxws.ask("echo", soap, addressing, url, "declared")
    assert (kind, reason.partition(" (")[0], detail) == ("declared", "none left", ["widget"])
    kind, reason, code = await jaxws.ask("echo", soap, addressing, url, "crash")
    assert (kind, code) == (
        "fault",
        f"{{{wire.SOAP[soap]}}}{'Server' if soap == '1.1' else 'Receiver'}",
    )
    assert "secret" not in reason


@pytest.mark.parametrize("addressing", NAMESPACES)
async def test_our_addressing_faults_are_in_its_version(jaxws, servers, soap, addressing):
    unreachable = await servers.serve(shop(), Provider("urn:us"), address="http://127.0.0.1/else")
    lacking = await servers.serve(
        Service("urn:a", mechanisms=NULL_NULL, profile=PLAIN), Provider("urn:us")
    )
    for url, name in ((unreachable, "DestinationUnreachable"), (lacking, "ActionNotSupported")):
        kind, *_, code = await jaxws.ask("echo", soap, addressing, url, "a")
        assert (kind, code) == ("fault", f"{{{NAMESPACES[addressing]}}}{name}")
