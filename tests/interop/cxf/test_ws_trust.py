"""WS-Trust, live: each of the caller, the token service and the service is ours or CXF's."""

import re
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from tests.bindings.wsdl.policies import ends
from tests.interop.cxf import contracts, parties, scenarios
from tests.interop.cxf.peer import CXF
from tests.interop.cxf.settings import Issuing, Sts
from tests.interop.table import WE_CALL, WE_SERVE, proves
from tests.support import circle, tokens
from tests.support.idp import PASSWORD
from tests.support.issued_tokens import serve_idp
from wsf import PLAIN, Endpoint, Fault, UsernameToken
from wsf.policy import password_over_tls
from wsf.saml import read_assertion
from wsf.wstrust import TokenService
from wsf_bindings import connect
from wsf_bindings.wsdl import TypedClient, TypedService, Wsdl
from wsf_bindings.wsdl.describing import describe

pytestmark = pytest.mark.slow

[SCENARIO] = [each for each in scenarios.SCENARIOS if each.number == "2.3.2.5"]
USER = UsernameToken("alice", PASSWORD)
WST = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
SAML = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV"
MAIL = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress"
TRUST = ends.sp("Trust13", ends.sp("RequireClientEntropy"), ends.sp("RequireServerEntropy"))


def issued(version, key_type, *nested, more=""):
    template = f"<wst:TokenType>{SAML}{version}</wst:TokenType>"
    template += f"<wst:KeyType>{WST}/{key_type}</wst:KeyType>{more}"
    return (
        f'<sp:IssuedToken sp:IncludeToken="{contracts.SP_1_2}/IncludeToken/AlwaysToRecipient">'
        f"<sp:RequestSecurityTokenTemplate>{template}</sp:RequestSecurityTokenTemplate>"
        f"<wsp:Policy>{''.join(nested)}<sp:RequireInternalReference/></wsp:Policy></sp:IssuedToken>"
    )


def protecting(version, *nested):
    token = ends.sp("ProtectionToken", issued(version, "SymmetricKey", *nested))
    binding = ends.sp(
        "SymmetricBinding", token, ends.suite("Basic256"), ends.sp("IncludeTimestamp")
    )
    return binding + TRUST, ends.SIGNED_BODY + ends.ENCRYPTED_BODY


def over_tls(kind, token):
    return ends.transport(algorithms=ends.suite("Basic256")) + ends.sp(kind, token) + TRUST, ""


def signing(*supporting, **options):
    binding = ends.asymmetric(algorithms=ends.suite("Basic256"), **options)
    return "".join((binding, *supporting, TRUST)), ends.SIGNED_BODY


DERIVED = ends.sp("RequireDerivedKeys")
POLICIES = {
    "protection-1.1": protecting("1.1"),
    "protection-2.0-derived": protecting("2.0", DERIVED),
    "endorsing-symmetric": over_tls("EndorsingSupportingTokens", issued("2.0", "SymmetricKey")),
    "endorsing-public": over_tls("EndorsingSupportingTokens", issued("1.1", "PublicKey")),
    "bearer": over_tls("SignedSupportingTokens", issued("2.0", "Bearer")),
    "signed-bearer": signing(ends.sp("SignedSupportingTokens", issued("2.0", "Bearer"))),
    "signed-initiator": signing(initiator=issued("2.0", "PublicKey")),
}
CASES = ["2.3.2.5", *POLICIES]
ROWS = (
    f"OASIS 2.3.2.5: {SCENARIO.title}",
    "Tokens from its STS: bearer, with a public or symmetric key, and encrypted as a whole",
)
OUR_STS = "Tokens from our identity provider, by WS-Trust 1.3"


class Contract:
    def __init__(self, name, folder):
        self.is_oasis = name == "2.3.2.5"
        self.tls = not (self.is_oasis or name.startswith(("protection", "signed")))
        self.port = SCENARIO.port if self.is_oasis else None
        self.operation = "DoubleIt" if self.is_oasis else "Echo"
        self.body = scenarios.REQUEST if self.is_oasis else contracts.BODY
        self.path = (
            SCENARIO.wsdl(folder)
            if self.is_oasis
            else contracts.write_contract(folder / "echo.wsdl", *POLICIES[name])
        )

    def at_cxf(self, cxf):
        reply = scenarios.REPLY if self.is_oasis else None
        transport = "tls" if self.tls else "http"
        return cxf.serve(self.path, self.port, parties.service(), transport=transport, reply=reply)

    async def at_ours(self, servers):
        service, seen = TypedService(Wsdl.from_file(self.path), port=self.port), []

        @service.operation(self.operation)
        async def answer(request):
            seen.append(request)
            return {"doubledNumber": 42} if self.is_oasis else {}

        return await servers.serve(service, circle.wsp(), tls=self.tls), seen

    async def call(self, client, url, token):
        options = {"port": self.port, "address": url, "provider_id": circle.WSP, "token": token}
        typed = TypedClient(client, Wsdl.from_file(self.path), **options)
        fields = {"numberToDouble": 21} if self.is_oasis else {}
        return await typed[self.operation].call(**fields)


def caller():
    return connect(circle.provider("wsc", circle.partner("wsp"), circle.partner("idp")))


@asynccontextmanager
async def their_sts(cxf, folder, **options):
    wsdl = scenarios.local_copy(scenarios.STS_FILE, folder)
    # The contract protects no part of a Renew or a Cancel, and we send no such message.
    text = wsdl.read_text(encoding="utf-8")
    for name in ("input", "output"):
        reference = f'<wsp:PolicyReference URI="#{name.title()}_policy"/>'
        text = re.sub(rf"(<wsdl:{name}>)\s*(<soap:body)", rf"\1{reference}\2", text)
    wsdl.write_text(text, encoding="utf-8")
    issuing = Issuing(circle.key("wsp").certificate, **options)
    async with cxf.serve(wsdl, None, parties.token_service(), issuing=issuing) as sts:
        sts.wsdl = wsdl
        yield sts


def token_service(client, sts, **options):
    contract = TypedClient(
        client, Wsdl.from_file(sts.wsdl), address=sts.url, provider_id=circle.IDP
    )
    return TokenService(contract.Issue.endpoint, **options)


def each_with_encryption(test):
    cases = [(name, encrypted) for name in CASES for encrypted in (False, True)]
    return pytest.mark.parametrize(("name", "encrypted"), cases)(test)


@proves(CXF, WE_CALL, *ROWS)
@each_with_encryption
async def test_we_call_their_service_with_their_token(cxf, tmp_path, name, encrypted):
    contract = Contract(name, tmp_path)
    async with (
        their_sts(cxf, tmp_path, encrypt_token=encrypted) as sts,
        contract.at_cxf(cxf) as service,
        caller() as client,
    ):
        try:
            for _ in range(2):
                await contract.call(client, service.url, token_service(client, sts))
        finally:
            asked, seen = await sts.seen(), await service.seen()
            assert [each.reason for each in (*asked, *seen) if each.reason] == []
    assert (len(asked), [each.principal for each in seen]) == (1, ["CN=wsc"] * 2)


@proves(CXF, WE_SERVE, *ROWS)
@each_with_encryption
async def test_they_call_our_service_with_their_token(
    cxf, servers, tmp_path, caplog, name, encrypted
):
    if encrypted and name == "signed-bearer":
        pytest.skip(
            "CXF's client fails before it sends: it cannot sign a token that it cannot read"
        )
    contract = Contract(name, tmp_path)
    url, seen = await contract.at_ours(servers)
    async with their_sts(cxf, tmp_path, encrypt_token=encrypted) as sts:
        source = Sts(sts.wsdl, sts.url, parties.client("idp"))
        outcome = await cxf.call(
            contract.path, contract.port, url, parties.client(), contract.body, sts=source
        )
    assert outcome.reason is None, caplog.text
    assert [(each.invoker, each.issuer) for each in seen] == [("CN=wsc", circle.IDP)]


@proves(CXF, WE_SERVE, OUR_STS)
@pytest.mark.parametrize("login", ["password", "certificate"])
@pytest.mark.parametrize("name", CASES)
async def test_they_call_our_service_with_our_token(
    cxf, servers, directory, tmp_path, caplog, name, login
):
    contract, path = Contract(name, tmp_path), f"ws-trust/13/{login}"
    url, seen = await contract.at_ours(servers)
    # CXF signs with RSA-SHA1 under every suite.
    idp = await serve_idp(servers, directory, url, allow="sha1")
    (wsdl := tmp_path / "sts.wsdl").write_bytes(describe(idp.services[path], idp.addresses[path]))
    source = Sts(wsdl, idp.addresses[path], parties.client("idp", password=PASSWORD))
    outcome = await cxf.call(
        contract.path, contract.port, url, parties.client(), contract.body, sts=source
    )
    assert outcome.reason is None, caplog.text
    pseudonym = await directory.identifier("alice", circle.WSP, create=False)
    assert [each.invoker for each in seen] == [pseudonym if login == "password" else circle.WSC]


@proves(CXF, WE_CALL, OUR_STS)
@pytest.mark.parametrize("name", CASES)
async def test_we_call_their_service_with_our_token(cxf, servers, directory, tmp_path, name):
    contract = Contract(name, tmp_path)
    async with contract.at_cxf(cxf) as service, caller() as client:
        idp = await serve_idp(servers, directory, service.url)
        address = idp.addresses["ws-trust/13/password"]
        sts = TokenService(Endpoint(address, password_over_tls(), profile=PLAIN, username=USER))
        try:
            await contract.call(client, service.url, sts)
        finally:
            [seen] = await service.seen()
            assert seen.reason is None
    assert seen.principal == await directory.identifier("alice", circle.WSP, create=False)


async def test_their_service_refuses_another_proof_key(cxf, tmp_path):
    """So the key that it accepts from us is the one that its STS computed."""
    contract = Contract("2.3.2.5", tmp_path)
    async with their_sts(cxf, tmp_path) as sts, contract.at_cxf(cxf) as service, caller() as client:
        options = {"applies_to": service.url, "token_type": f"{SAML}1.1", "key_bits": 128}
        token = (await token_service(client, sts, **options).issue(client)).token
        await contract.call(client, service.url, token)
        with pytest.raises(Fault):
            await contract.call(client, service.url, replace(token, secret=bytes(16)))
        assert [each.handled for each in await service.seen()] == [True, False]


@proves(CXF, WE_CALL, "WS-Trust Validate and Renew")
async def test_validate_and_renew_at_their_sts(cxf, tmp_path):
    async with their_sts(cxf, tmp_path, renew_without_proof=True) as sts, caller() as client:
        options = {"applies_to": circle.WSP, "token_type": f"{SAML}2.0", "key_type": "bearer"}
        service = token_service(client, sts, **options)
        first = await service.issue(client)
        assert (await service.validate(client, first.token)).is_valid
        altered = replace(first.token, xml=first.token.xml.replace(b"CN=wsc", b"CN=eve"))
        assert not (await service.validate(client, altered)).is_valid
        second = await service.renew(client, first.token)
        assert second.expires > first.expires
        assert (await service.validate(client, second.token)).is_valid


@proves(CXF, WE_CALL, "WS-Trust Cancel")
async def test_cancel_at_their_sts(cxf, tmp_path):
    async with their_sts(cxf, tmp_path, renew_without_proof=True) as sts, caller() as client:
        context = "http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512/sct"
        service = token_service(client, sts, applies_to=circle.WSP, token_type=context)
        token = (await service.issue(client)).token
        assert (await service.validate(client, token)).is_valid
        await service.cancel(client, token)
        assert not (await service.validate(client, token)).is_valid


@proves(CXF, WE_CALL, "WS-Trust Claims, ActAs and OnBehalfOf")
async def test_claims_and_delegation_at_their_sts(cxf, tmp_path):
    async with their_sts(cxf, tmp_path, claims={MAIL: "a@example.test"}) as sts, caller() as client:
        options = {"applies_to": circle.WSP, "token_type": f"{SAML}2.0", "key_type": "bearer"}
        service, alice = token_service(client, sts, **options), tokens.token(tokens.BEARER)

        async def assertion(**more):
            return read_assertion((await replace(service, **more).issue(client)).token.element)

        def values(found):
            return {each.name: each.values for each in found.attributes}

        assert values(await assertion(claims=[MAIL]))[MAIL] == ("a@example.test",)
        assert (await assertion(on_behalf_of=alice)).name.value == "alice"
        acting = await assertion(act_as=alice)
        assert (acting.name.value, values(acting)["ActAs"]) == ("CN=wsc", ("alice",))
