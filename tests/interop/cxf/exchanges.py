"""One exchange under a generated contract, in each direction."""

from lxml import etree

from tests.interop.cxf import contracts, ours, parties
from tests.interop.cxf.generated import TICKET
from tests.interop.cxf.settings import Assertion
from tests.support import circle


def fields(echo):
    return [(etree.QName(each).localname, each.text) for each in echo]


SENT = fields(etree.fromstring(contracts.BODY))


def cxf_service(case, **properties):
    return parties.service(properties=_properties(case) | properties)


def _properties(case):
    """By default CXF holds to the Basic Security Profile, which has no AES-192."""
    return {"ws-security.is-bsp-compliant": "false"} if "192" in case.suite else {}


def cxf_caller(case, **properties):
    confirmation = case.confirmation
    assertion = confirmation and Assertion(circle.key("idp"), case.saml, confirmation)
    tls_key = circle.tls_key("wsc") if case.is_mutual else None
    return parties.client(
        assertion=assertion, tls_key=tls_key, properties=_properties(case) | properties
    )


async def we_call(cxf, folder, case, *, provider=None, party=None, fault=None):
    wsdl, party = case.write(folder), party or cxf_service(case)
    served = cxf.serve(wsdl, None, party, transport=case.transport, headers=[TICKET], fault=fault)
    async with served as service:
        given = {"username": ours.USER} if case.user in ("text", "digest") else {}
        if case.confirmation:
            given["token"] = ours.token(case.confirmation, case.saml, service.url)
        try:
            async with ours.client(wsdl, None, service.url, provider, **given) as client:
                content, headers = (
                    list(etree.fromstring(contracts.BODY)),
                    [etree.fromstring(TICKET)],
                )
                answer = await client.Echo.call(_value_1=content, _headers=headers)
        finally:
            seen = await service.seen()
            assert all(each.handled for each in seen), seen[0].reason
    assert [fields(each.body) for each in seen] == [SENT]
    assert "ticket-1" in [each.text for each in seen[0].headers]
    assert fields(answer.reply.body) == SENT
    assert answer.reply.sender == (None if case.binding == "transport" else circle.WSP)


async def cxf_calls(cxf, servers, folder, case, *, party=None, answer=ours.echo):
    """Return CXF's outcome, and the requests that our handler saw."""
    wsdl = case.write(folder)
    service = ours.service(wsdl, None, Echo=answer)
    url = await servers.serve(service, circle.wsp(), tls=case.transport != "http")
    party = party or cxf_caller(case)
    return await cxf.call(wsdl, None, url, party, contracts.BODY, headers=[TICKET]), service.seen
