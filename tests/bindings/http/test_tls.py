import pytest

import wsf
from tests.support import circle, wire
from tests.support.rig import E
from wsf import ConnectionFailed, ConnectionLost, Fault
from wsf.keys.issuing import new_key_pair
from wsf_bindings import connect


async def test_the_tls_key_stands_in_for_the_signature_when_both_sides_agree(rig, servers):
    service = rig(wsf.CLIENT_TLS_X509, tls_shortcut=True)
    url = await servers.serve(service.service, service.provider, tls=True)
    async with connect(circle.wsc(key=None)) as client:
        await client.call(service.endpoint(url, tls_shortcut=True), wire.ACTION, E.Echo())
    assert service.requests[0].sender == circle.WSC


async def test_a_client_certificate_from_an_unknown_ca_fails_the_handshake(rig, servers):
    service = rig(wsf.CLIENT_TLS_NULL)
    url = await servers.serve(service.service, service.provider, tls=True)
    async with connect(circle.wsc(tls_key=new_key_pair("x", key=circle.ec_key()))) as client:
        with pytest.raises(ConnectionLost, match="may not accept our client certificate"):
            await client.call(service.endpoint(url), wire.ACTION, E.Echo())
    assert not service.requests


async def test_passing_the_handshake_is_not_an_identity(rig, servers):
    service = rig(wsf.CLIENT_TLS_NULL, provider=circle.wsp(tls_client_ca=circle.ca().certificate))
    url = await servers.serve(service.service, service.provider, tls=True)
    async with connect(circle.wsc(tls_key=circle.tls_key("stranger"))) as client:
        with pytest.raises(Fault) as raised:
            await client.call(service.endpoint(url), wire.ACTION, E.Echo())
    service.check_fault(raised.value, "FailedAuthentication", "not a TLS key of any partner")
    assert not service.requests


@pytest.mark.parametrize(
    ("server_key", "cause"),
    [
        (lambda: new_key_pair("x", hosts=["127.0.0.1"], key=circle.ec_key()), "self.signed"),
        (lambda: new_key_pair("x", issuer=circle.ca(), key=circle.ec_key()), "mismatch"),
    ],
)
async def test_the_client_authenticates_the_server(rig, servers, server_key, cause):
    service = rig(wsf.TLS_NULL, provider=circle.wsp(tls_key=server_key()))
    url = await servers.serve(service.service, service.provider, tls=True)
    async with connect(circle.wsc()) as client:
        with pytest.raises(ConnectionFailed, match=cause):
            await client.call(service.endpoint(url), wire.ACTION, E.Echo())
    assert not service.requests
