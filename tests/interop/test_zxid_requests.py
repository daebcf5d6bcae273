"""Our services take the place of ZXID's, and answer the requests that its client made."""

import pytest
from lxml import etree

from tests.interop import zxid
from tests.support import wire
from tests.support.idp import PASSWORD, SECRET, cheap_passwords, entry
from tests.support.rig import fault_in
from wsf import NULL_BEARER, TLS_BEARER, Allow, Provider
from wsf.trust.allowances import PRESETS
from wsf_services.authn.messages import SaslResponse
from wsf_services.directory import Principal
from wsf_services.identity_provider import IdentityProvider, LoginPolicy


def body_of(reply):
    assert reply.status == 200, reply.data
    return etree.fromstring(reply.data)[-1][0]


def algorithms_in(element):
    return {each.rpartition("#")[2] for each in element.xpath(".//@Algorithm")} - {
        "",  # exclusive C14N
        "enveloped-signature",
    }


@pytest.fixture
def echo(rig):
    def build(sender="zxid", issuer="zxid"):
        partners = zxid.partner("wsc", sender), zxid.partner("idp", issuer)
        service = rig(NULL_BEARER, provider=zxid.provider(zxid.WSP, *partners))
        service.service.action(zxid.ECHO_ACTION)(service._echo)
        service.serve = lambda name: zxid.serve(
            name, service.service, service.provider, zxid.WSP_ADDRESS
        )
        return service

    return build


@pytest.fixture
async def identity_provider(directory):
    """It has taken over ZXID's provider ID and federations, and still honours the old key."""
    passwords = cheap_passwords()
    await directory.add_principal(Principal("alice"), await passwords.credentials_for(PASSWORD))
    for provider_id, identifier in zxid.ALICE_AT.items():
        await directory.set_identifier("alice", provider_id, identifier)
    echo = entry(zxid.WSP, zxid.ECHO, zxid.WSP_ADDRESS, (TLS_BEARER,), id="echo")
    await directory.save_entries([echo], for_names=["alice"])

    def build(authn_allow=("zxid-login",)):
        ourselves = zxid.partner("idp", certs=zxid.key().certificate, may_send=False)
        own = zxid.provider(zxid.IDP, ourselves, zxid.partner("wsc"), zxid.partner("wsp"))
        options = {"policy": LoginPolicy(passwords), "authn_allow": authn_allow}
        idp = IdentityProvider(own, directory, SECRET, url=zxid.ORIGIN, **options)
        return lambda service, name, tls=True: zxid.serve(
            name, idp.services[service], own, zxid.IDP_ADDRESS, tls=tls
        )

    return build


def test_the_page_gives_the_presets_and_the_settings_that_these_tests_use(pytestconfig, tmp_path):
    page = (pytestconfig.rootpath / "docs/partners.md").read_text()
    for name, members in PRESETS.items():
        assert f"| `{name}` | `{'`, `'.join(sorted(members))}` |" in page
    settings = page.rpartition("```toml")[2].partition("```")[0]
    (tmp_path / "wsf.toml").write_text(f'[provider]\nid = "urn:me"{settings}')
    (tmp_path / "zxid.xml").write_bytes(zxid.recorded("wsc.metadata"))
    [partner] = Provider.from_config(tmp_path / "wsf.toml").trust
    assert (partner.allow, partner.send) == (PRESETS["zxid"], zxid.SEND)


async def test_its_call_reaches_our_handler_once(echo):
    service = echo()
    reply = await service.serve("wsp-bearer")
    [request] = service.requests
    assert (request.sender, request.issuer) == (zxid.WSC, zxid.IDP)
    assert request.invoker == zxid.ALICE_AT[zxid.WSP]
    assert request.identity.attributes["zxididp"] == ("1.30 1413758272",)
    assert body_of(reply).text == "hello"

    service.check_fault(fault_in(await service.serve("wsp-bearer")), "DuplicateMsg", "before")
    assert len(service.requests) == 1


async def test_our_reply_is_written_as_it_needs(echo):
    reply = await echo().serve("wsp-bearer")
    root = etree.fromstring(reply.data)
    assert wire.find(root, "RelatesTo").text == zxid.part("wsp-bearer.request", "MessageID").text
    assert list(root[-1].attrib) == ["id"]
    assert algorithms_in(root) == {"rsa-sha1", "sha1"}
    assert zxid.xmlsec_verifies(reply.data)


async def test_the_call_that_was_altered_is_refused(echo):
    service = echo()
    service.check_fault(fault_in(await service.serve("fault-badsig")), "FailedCheck", "Body")
    assert not service.requests


@pytest.mark.parametrize(
    ("role", "missing", "code"),
    [
        ("sender", Allow.SHA1, "UnsupportedAlgorithm"),
        ("sender", Allow.UNSIGNED_TOKEN, "InvalidSecurity"),
        ("issuer", Allow.SHA1, "InvalidSecurityToken"),
        ("issuer", Allow.NO_SUBJECT_CONFIRMATION, "InvalidSecurityToken"),
    ],
)
async def test_the_log_names_the_allowance_that_its_call_lacks(echo, role, missing, code):
    service = echo(**{role: PRESETS["zxid"] - {missing}})
    service.check_fault(fault_in(await service.serve("wsp-bearer")), code, f'add "{missing}"')
    assert not service.requests


async def test_it_logs_in(identity_provider):
    response = SaslResponse.from_element(body_of(await identity_provider()("authn", "sasl-ok")))
    assert response.status.codes == ("OK",)
    assert response.references[0].service_type == "urn:liberty:disco:2006-08"


async def test_its_password_is_not_taken_without_tls(identity_provider, caplog):
    body = body_of(await identity_provider()("authn", "sasl-ok", tls=False))
    assert body.xpath(".//@code") == ["Abort"]
    assert "PLAIN needs TLS" in caplog.text


async def test_its_wrong_password_earns_nothing(identity_provider):
    body = body_of(await identity_provider()("authn", "sasl-wrong-password"))
    assert (body.xpath(".//@code"), len(body)) == (["Abort", "InvalidCredentials"], 1)


@pytest.mark.parametrize("missing", sorted(PRESETS["zxid-login"]))
async def test_the_log_says_that_its_login_needs_an_allowance_of_the_service(
    identity_provider, caplog, missing
):
    reply = await identity_provider(PRESETS["zxid-login"] - {missing})("authn", "sasl-ok")
    assert fault_in(reply).name in ("FrameworkVersionMismatch", "InvalidSecurity")
    assert f'add "{missing}"' in caplog.text
    assert "the service's `allow`" in caplog.text


async def test_it_discovers_a_service(identity_provider):
    reply = await identity_provider()("discovery", "disco-query")
    status, reference = body_of(reply)
    assert status.get("code") == "OK"
    assert reference.findtext("{*}Address") == zxid.WSP_ADDRESS
    assert wire.find(reference, "Audience").text == zxid.WSP
    assert algorithms_in(reference) == {"rsa-sha1", "sha1", "aes128-cbc", "rsa-1_5"}
    assert zxid.ALICE_AT[zxid.WSP].encode() not in reply.data
    assert zxid.xmlsec_verifies(reply.data)


async def test_it_maps_the_invoker_without_naming_a_token(identity_provider):
    reply = await identity_provider()("mapping", "ims")
    status, output = body_of(reply)
    assert status.get("code") == "OK"
    assert wire.find(output, "Audience").text == zxid.WSP
    assert algorithms_in(output) == {"rsa-sha1", "sha1", "aes128-cbc", "rsa-1_5"}
    assert zxid.xmlsec_verifies(reply.data)


async def test_its_token_opens_nothing_once_the_federation_is_gone(identity_provider, directory):
    await directory.set_identifier("alice", zxid.IDP, "another")
    body = body_of(await identity_provider()("discovery", "disco-query"))
    assert (body.xpath(".//@code"), len(body)) == (["Failed", "Forbidden"], 1)
