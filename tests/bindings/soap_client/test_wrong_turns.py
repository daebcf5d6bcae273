"""What a new user is told after choosing the wrong port or the wrong certificate."""

import pytest
from aiohttp import web
from cryptography.hazmat.primitives.hashes import SHA256

from tests.bindings.soap_client.test_credentials import (
    CA,
    KEY,
    PASSWORD_POLICY,
    TLS_KEY,
    pay,
    refusal,
)
from tests.bindings.wsdl.policies import ends
from tests.support import bank, circle
from tests.support.bank import KEYS, USER
from wsf import ConfigError, Fault, SecurityFault
from wsf_bindings.wsdl import TypedService, Wsdl

NOWHERE = "https://127.0.0.1:9/"


def fingerprint(name):
    return circle.key(name).certificate.x509.fingerprint(SHA256()).hex(":").upper()


@pytest.fixture
async def three_ports(serve):
    """Payments wants a password, Open states no policy, and Signed is served."""
    service = await serve()
    bank.write_wsdl("bank.wsdl", PASSWORD_POLICY, NOWHERE)
    bank.add_port("bank.wsdl", "Open", "", NOWHERE)
    bank.add_port("bank.wsdl", "Signed", bank.OWN_POLICY, service.url)
    return service


async def test_the_port_that_suits_the_credentials_is_named(three_ports, caplog):
    caplog.clear()
    said = await refusal(ConfigError, **KEYS)
    assert "pass `username`" in said
    assert said.endswith("suits Signed: pass that as `port`")
    assert (three_ports.seen, caplog.messages) == ([], [])
    await pay(**KEYS, port="Signed")
    assert len(three_ports.seen) == 1
    assert [x for x in caplog.messages if x.endswith("only a warning, and calls go ahead.")]


async def test_a_port_with_no_policy_is_named_if_no_other_suits(three_ports):
    assert "suits Open:" in await refusal(ConfigError)


@pytest.mark.parametrize("options", [KEYS | {"port": "Payments"}, {"username": "alice"}, KEY])
async def test_no_port_is_named_if_one_was_chosen_or_none_suits(three_ports, options):
    assert "`port`" not in await refusal(ConfigError, **options)


async def test_a_missing_allowance_neither_hides_a_port_nor_suggests_one(servers):
    async def contract(request):
        return web.FileResponse("bank.wsdl")

    app = web.Application()
    app.router.add_get("/bank.wsdl", contract)
    origin = await servers.run(app)
    for first, is_named in ((PASSWORD_POLICY, True), (bank.OWN_POLICY, False)):
        bank.write_wsdl("bank.wsdl", first, origin)
        bank.add_port("bank.wsdl", "Signed", bank.OWN_POLICY, origin)
        said = await refusal(ConfigError, f"{origin}/bank.wsdl", **KEYS)
        assert ("suits Signed" in said) is is_named


async def test_a_security_fault_names_both_certificates(serve):
    service = await serve()
    with pytest.raises(SecurityFault) as caught:
        await pay(**KEY, service_cert=circle.key("other").certificate)
    encrypted, signed, mark = caught.value.__notes__
    assert all(x in encrypted for x in ("for CN=other", fingerprint("other"), "`service_cert`"))
    assert all(x in signed for x in ("by CN=wsc", fingerprint("wsc"), "`key`"))
    assert str(caught.value).endswith(f"{caught.value.reason} [unauthenticated]")
    assert mark.startswith('"[unauthenticated]" means that this fault is not signed')
    assert "CN=" not in caught.value.reason
    assert service.seen == []


async def test_only_a_certificate_that_was_used_is_named(serve):
    await serve(ends.asymmetric() + ends.SIGNED_BODY)
    with pytest.raises(SecurityFault) as caught:
        await pay(key=circle.tls_key("other"), service_cert="bank.crt")
    assert [x.split()[3] for x in caught.value.__notes__[:-1]] == ["signed"]

    await serve(PASSWORD_POLICY, tls=True, has_users=True)
    with pytest.raises(SecurityFault) as caught:
        await pay(**USER | {"password": "wrong"}, **TLS_KEY, **CA)
    assert "The request was" not in str(caught.value.__notes__)


async def test_a_signed_fault_of_the_application_gets_no_note(servers):
    service = TypedService(Wsdl.from_file(bank.write_wsdl("bank.wsdl")))

    @service.operation("Pay")
    async def refuse(request):
        raise Fault("no funds")

    url = await servers.serve(service, circle.wsp())
    with pytest.raises(Fault, match="no funds") as caught:
        await pay(**KEYS, address=url)
    assert not hasattr(caught.value, "__notes__")
