"""The ready policies, and what `?wsdl` says of a service, against CXF."""

import pytest
from lxml import etree

from tests.bindings.wsdl.policies import ends
from tests.interop.cxf import contracts, parties
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.settings import RSA_SHA256
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle
from wsf import BARE, NULL_X509, PLAIN, Endpoint, Service, UsernameToken, policy
from wsf_bindings import connect
from wsf_bindings.wsdl import describe

pytestmark = pytest.mark.slow

ROW = "The ready policies. When wsf serves, the client is built from the WSDL that we publish"
ACTION = f"{contracts.NAMESPACE}:Echo"
ENDORSING = ends.sp("EndorsingSupportingTokens", ends.sp("X509Token", include="AlwaysToRecipient"))
READY = {
    "password": (policy.password_over_tls(), ends.transport() + ends.password(), ""),
    "certificate": (policy.certificate_over_tls(), ends.transport() + ENDORSING, ""),
    "sign": (policy.sign(), ends.asymmetric(), ends.SIGNED_BODY),
    "encrypt": (
        policy.sign_and_encrypt(),
        ends.asymmetric(),
        ends.SIGNED_BODY + ends.ENCRYPTED_BODY,
    ),
}
PUBLISHED = {
    **{name: [each[0]] for name, each in READY.items()},
    "all headers": [NULL_X509],
    "GCM": [policy.sign_and_encrypt(algorithms="Basic128GCM", password="text")],
    "alternatives": [policy.sign_and_encrypt(), policy.sign(password="digest")],
}


@proves(CXF, WE_CALL, ROW)
@pytest.mark.parametrize("name", READY)
async def test_cxf_serves_a_ready_policy_under_the_usual_assertions(name, cxf, tmp_path):
    ready, *attached = READY[name]
    wsdl = contracts.write_contract(tmp_path / "echo.wsdl", *attached)
    party, transport = parties.service(properties=RSA_SHA256), "tls" if ready.channel else "http"
    username = UsernameToken(parties.USERNAME, parties.PASSWORD) if name == "password" else None
    async with (
        cxf.serve(wsdl, None, party, transport=transport) as service,
        connect(circle.wsc()) as client,
    ):
        endpoint = Endpoint(
            service.url, ready, provider_id=circle.WSP, profile=BARE, username=username
        )
        reply = await client.call(endpoint, ACTION, etree.fromstring(contracts.BODY))
        [seen] = await service.seen()
    assert (seen.principal, reply.body[0].text) == (
        parties.USERNAME if username else "CN=wsc",
        "hello",
    )


@proves(CXF, WE_SERVE, ROW)
@pytest.mark.parametrize("profile", [PLAIN, BARE], ids=repr)
@pytest.mark.parametrize("name", PUBLISHED)
async def test_cxf_calls_by_the_policy_that_we_publish(name, profile, cxf, servers, tmp_path):
    service = Service(contracts.NAMESPACE, mechanisms=PUBLISHED[name], profile=profile)
    callers = []

    @service.action(ACTION)
    async def echo(request):
        callers.append(request.invoker)
        return etree.Element(f"{{{contracts.NAMESPACE}}}EchoResponse")

    async def validate(presented):
        return presented.matches(parties.PASSWORD)

    if name != "all headers":
        service.password_validator(validate)
    url = await servers.serve(service, circle.wsp(), tls=bool(service.mechanisms[0].peer))
    (tmp_path / "served.wsdl").write_bytes(describe(service, url))
    party = parties.client(properties={} if name == "GCM" else RSA_SHA256)
    outcome = await cxf.call(tmp_path / "served.wsdl", None, url, party, contracts.BODY)
    assert outcome.reason is None
    assert callers in ([circle.WSC], [parties.USERNAME])
