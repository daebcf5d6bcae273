"""A typed client and a typed service that are given no mechanism."""

import logging

import pytest
from aiohttp import web

from tests.bindings.wsdl.policies.ends import (
    ADDRESSING,
    ALICE,
    ENCRYPTED_BODY,
    HTTP,
    SIGNED_BODY,
    Ends,
    asymmetric,
    contract,
    one_of,
    password,
    sp,
    suite,
    transport,
)
from tests.support import circle, tokens
from wsf import BARE, NULL_NULL, PLAIN, Channel, Fault, Packet, Responder, policy
from wsf_bindings import InProcess
from wsf_bindings.wsdl import TypedClient, TypedService, Wsdl, WsdlError

CERTIFICATE = sp("EndorsingSupportingTokens", sp("X509Token", include="AlwaysToRecipient"))
SAML = sp("SupportingTokens", sp("SamlToken", include="AlwaysToRecipient"))
KERBEROS = sp("SupportingTokens", sp("KerberosToken"))
SHARED_ACTION = [("echo:Notify", "echo:Echo")] * 2


def unconnected(wsdl, provider=None, **options):
    return TypedClient(InProcess().client(provider or circle.wsc()), wsdl, **options)


async def test_the_credentials_choose_the_alternative(tmp_path):
    ends = Ends(contract(tmp_path, transport() + one_of(KERBEROS, CERTIFICATE, password(), SAML)))
    await ends.caller().Echo()
    await ends.caller(username=ALICE).Echo()
    await ends.caller(token=tokens.token(tokens.BEARER)).Echo()
    found = [(each.sender, each.invoker, each.issuer) for each in ends.seen]
    assert found == [
        (circle.WSC, circle.WSC, None),
        (None, "alice", None),
        (None, "alice", circle.IDP),
    ]


@pytest.mark.parametrize("forms", [("", "HashPassword"), ("HashPassword", "")])
async def test_a_service_takes_each_form_of_password_that_is_offered(forms, tmp_path):
    written = [transport() + password(sp(each) if each else "") for each in forms]
    ends = Ends(contract(tmp_path, one_of(*written)))
    for each in written:
        await ends.caller(wsdl=contract(tmp_path, each), username=ALICE).Echo()
    nameless = contract(tmp_path, transport() + password(sp("NoPassword")))
    with pytest.raises(Fault):
        await ends.caller(wsdl=nameless, username=ALICE).Echo()
    assert len(ends.seen) == 2


@pytest.mark.parametrize(
    ("written", "provider", "options", "advice"),
    [
        (KERBEROS, {}, {}, "KerberosToken"),
        (password(), {}, {}, "pass `username`"),
        (SAML, {}, {}, "pass `token`"),
        (transport(), {}, {"address": HTTP}, "needs an https address"),
        (transport(sp("RequireClientCertificate")), {"tls_key": None}, {}, "`tls_key`"),
        (transport() + CERTIFICATE, {"key": None}, {}, "give the provider a `key`"),
        (asymmetric(), {}, {}, "its replies are signed; set `provider_id`"),
        (one_of(password(), SAML), {}, {}, "pass `username`; or else it needs a token"),
        (transport(), {}, {"username": ALICE}, "has no place for `username`"),
    ],
)
def test_a_client_says_what_it_lacks(written, provider, options, advice, tmp_path):
    with pytest.raises(WsdlError, match=advice):
        unconnected(contract(tmp_path, written), circle.wsc(**provider), **options)


async def test_a_contract_with_no_policy_is_called_plainly_and_not_served(tmp_path):
    wsdl = contract(tmp_path)
    ends = Ends(wsdl, mechanisms=NULL_NULL, profile=BARE)
    ends.service.validators.password = None
    await ends.caller().Echo()
    assert ends.seen[0].message_id is None
    for each in (wsdl, contract(tmp_path, ADDRESSING)):
        with pytest.raises(WsdlError, match="asks for no security; pass `mechanisms`"):
            TypedService(each)
    with pytest.raises(WsdlError, match="cannot be met: it asks for KerberosToken"):
        TypedService(contract(tmp_path, KERBEROS))


async def test_one_operation_that_cannot_be_met_leaves_the_others(tmp_path):
    wsdl = contract(tmp_path, transport(), "", "<e:Audited/>")
    ends = Ends(wsdl, answers={"Notify": None})
    await ends.caller().Notify()
    assert len(ends.seen) == 1
    with pytest.raises(WsdlError, match=r"EchoPort\.Echo cannot be met: it asks for Audited"):
        await ends.caller().Echo()
    with pytest.raises(WsdlError, match=r"EchoPort\.Echo cannot be met: it asks for Audited"):
        ends.service.operation("Echo")


@pytest.mark.parametrize("edits", [[], SHARED_ACTION])
@pytest.mark.parametrize("addressing", ["", ADDRESSING])
async def test_each_operation_has_its_own_policy(edits, addressing, tmp_path):
    signed = password(kind="SignedEncryptedSupportingTokens") + ENCRYPTED_BODY
    own = '<soap:operation soapAction="urn:example:echo:Echo"/>'
    attached = asymmetric() + addressing, SIGNED_BODY
    lax = contract(tmp_path, *attached, edits=edits)
    ends = Ends(
        contract(
            tmp_path, *attached, edits=[(own, f"<wsp:Policy>{signed}</wsp:Policy>{own}"), *edits]
        )
    )
    with pytest.raises(Fault):
        await ends.caller(wsdl=lax).Echo()
    assert not ends.seen
    api = ends.caller(username=ALICE)
    await api.Echo()
    await api.Notify()
    assert [each.invoker for each in ends.seen] == ["alice", circle.WSC]


async def test_an_optional_part_is_protected_but_not_demanded(tmp_path):
    optional = ENCRYPTED_BODY.replace("Parts>", 'Parts wsp:Optional="true">', 1)
    either = contract(tmp_path, asymmetric(), SIGNED_BODY + optional)
    plain = contract(tmp_path, asymmetric(), SIGNED_BODY)
    ends = Ends(either)
    replies = [await ends.caller(wsdl=each).Echo.call() for each in (either, plain)]
    assert [each._message.encrypted for each in ends.seen] == [True, False]
    assert [each.reply._message.encrypted for each in replies] == [True, True]
    terse = Ends(contract(tmp_path, asymmetric(), SIGNED_BODY + ENCRYPTED_BODY, SIGNED_BODY))
    assert not (await terse.caller(wsdl=either).Echo.call()).reply._message.encrypted


async def test_addressing_is_demanded_only_if_it_is_required(tmp_path):
    ends = Ends(contract(tmp_path, transport() + ADDRESSING))
    with pytest.raises(Fault, match="MessageAddressingHeaderRequired"):
        await ends.caller(profile=BARE).Echo()
    assert not ends.seen
    ends = Ends(contract(tmp_path, transport() + '<wsam:Addressing wsp:Optional="true"/>'))
    await ends.caller(profile=BARE).Echo()
    await ends.caller().Echo()
    assert [each.message_id is None for each in ends.seen] == [True, False]


async def test_a_policy_of_our_own_takes_the_contracts_addressing(tmp_path):
    ends = Ends(contract(tmp_path, KERBEROS + ADDRESSING), mechanisms=policy.sign())
    await ends.caller(policy.sign()).Echo()
    assert (ends.service.profile, ends.seen[0].sender) == (PLAIN, circle.WSC)


async def test_a_handlers_fault_is_protected(tmp_path):
    wsdl = contract(tmp_path, asymmetric(), SIGNED_BODY + ENCRYPTED_BODY)
    with pytest.raises(Fault, match="out of stock") as caught:
        await Ends(wsdl, answers={"Echo": Fault("out of stock")}).caller().Echo()
    assert caught.value.authenticated


@pytest.mark.parametrize(("options", "status"), [({}, 500), ({"fault_status": 400}, 400)])
async def test_a_soap_12_refusal_has_the_status_that_wcf_reads(options, status, tmp_path):
    service = Ends(contract(tmp_path, transport(), soap="1.2"), **options).service
    data = b'<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Body/></Envelope>'
    packet = Packet(data, "application/soap+xml")
    assert (await Responder(service, circle.wsp()).respond(packet, Channel())).status == status


def test_what_is_weak_in_a_file_is_logged_once(tmp_path, caplog):
    wsdl = contract(
        tmp_path,
        asymmetric(algorithms=suite("Basic128Rsa15")) + password(),
        ENCRYPTED_BODY,
        url=HTTP,
    )
    for _ in range(2):
        Ends(wsdl).caller(username=ALICE, address=HTTP)
    [warning] = [each.getMessage() for each in caplog.records if each.levelno == logging.WARNING]
    assert all(each in warning for each in ("EchoPort", "SHA-1", "CBC", "RSA 1.5", "password"))


async def test_an_operation_that_is_left_open_is_served_with_a_warning(tmp_path, caplog):
    ends = Ends(contract(tmp_path, "", "", transport()))
    await ends.caller(address=HTTP).Notify()
    assert len(ends.seen) == 1
    [warning] = [each.getMessage() for each in caplog.records if each.levelno == logging.WARNING]
    assert "EchoPort.Notify admits a request with no security" in warning


async def fetched(servers, folder, *attached):
    contract(folder, *attached)
    app, text = web.Application(), (folder / "echo.wsdl").read_text()

    async def answer(request):
        return web.Response(text=text, content_type="text/xml")

    app.router.add_get("/", answer)
    return await Wsdl.load(await servers.run(app) + "/", circle.wsc())


@pytest.mark.parametrize(
    ("attached", "allow"),
    [
        ([asymmetric(), SIGNED_BODY], ["sha1"]),
        (
            [asymmetric(algorithms=suite("Basic128Rsa15")), SIGNED_BODY + ENCRYPTED_BODY],
            ["cbc", "rsa-1.5", "sha1"],
        ),
        ([password()], ["unprotected-password"]),
        ([password(sp("HashPassword"))], ["unprotected-password"]),
    ],
)
async def test_a_fetched_contract_needs_the_allowance(attached, allow, servers, tmp_path):
    wsdl = await fetched(servers, tmp_path, *attached)
    advice = "add " + ", ".join(f'"{each}"' for each in allow) + " to `allow`"
    with pytest.raises(WsdlError, match=advice):
        TypedService(wsdl)
    ends = Ends(wsdl, allow=allow)
    options = {"address": HTTP, "username": ALICE if "unprotected-password" in allow else None}
    with pytest.raises(WsdlError, match=advice):
        ends.caller(**options)
    provider = circle.provider("wsc", circle.partner("wsp", allow=allow))
    await ends.caller(provider=provider, **options).Echo()
    assert len(ends.seen) == 1


async def test_a_weak_suite_that_nothing_uses_needs_no_allowance(servers, tmp_path):
    wsdl = await fetched(servers, tmp_path, transport(algorithms=suite("Basic128")) + password())
    ends = Ends(wsdl)
    await ends.caller(username=ALICE).Echo()
    assert ends.seen[0].invoker == "alice"


async def test_a_fetched_suite_does_not_make_a_service_read_what_is_weak(servers, tmp_path, caplog):
    """The contract encrypts nothing, so it needs no allowance for its RSA 1.5."""
    binding = asymmetric(algorithms=suite("Basic128Rsa15"))
    wsdl = await fetched(servers, tmp_path, binding + password(sp("NoPassword")), SIGNED_BODY)
    ends, hidden = Ends(wsdl, allow=["sha1"]), "EncryptedSupportingTokens"
    theirs = contract(tmp_path, binding + password(sp("NoPassword"), kind=hidden), SIGNED_BODY)
    with pytest.raises(Fault):
        await ends.caller(wsdl=theirs, username=ALICE).Echo()
    assert "cannot be decrypted" in caplog.text
    assert not ends.seen


@pytest.mark.parametrize(
    ("before", "added", "name"),
    [
        ("<service", "<wsp:PolicyAttachment/>", "PolicyAttachment"),
        (
            "<soap:binding",
            '<old:Policy xmlns:old="http://schemas.xmlsoap.org/ws/2002/12/policy"/>',
            "2002/12",
        ),
    ],
)
def test_a_policy_that_we_cannot_read_is_not_taken_for_none(tmp_path, before, added, name):
    wsdl = contract(tmp_path, transport() + password(), edits=[(before, added + before)])
    with pytest.raises(WsdlError, match=name):
        TypedService(wsdl)
