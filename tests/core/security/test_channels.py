import pytest

from tests.support import circle, wire
from wsf import (
    CLIENT_TLS_NULL,
    CLIENT_TLS_X509,
    NULL_NULL,
    NULL_X509,
    PLAIN,
    TLS_NULL,
    TLS_X509,
)
from wsf.keys.issuing import new_key_pair


@pytest.mark.parametrize("urn", [TLS_NULL, TLS_X509, CLIENT_TLS_NULL, CLIENT_TLS_X509])
async def test_plain_http_is_refused_where_tls_is_demanded(rig, urn):
    await rig(urn).refuses(wire.signed(), "InappropriateCredentials", "no TLS", tls=False)


@pytest.mark.parametrize("urn", [CLIENT_TLS_NULL, CLIENT_TLS_X509])
async def test_no_client_certificate_is_refused_where_one_is_demanded(rig, urn):
    await rig(urn).refuses(wire.signed(), "InappropriateCredentials", "no client certificate")


async def test_the_plain_profile_words_that_in_ws_security(rig):
    await rig(TLS_X509, profile=PLAIN).refuses(
        wire.signed(), "InvalidSecurity", "no TLS", tls=False
    )


async def test_the_strongest_fitting_mechanism_is_chosen(rig):
    service = rig(NULL_NULL, TLS_NULL, CLIENT_TLS_NULL, NULL_X509, TLS_X509, CLIENT_TLS_X509)
    client = circle.tls_key("wsc")
    seen = [
        (await service.accepts(build(), **channel)).mechanism
        for build in (wire.message, wire.signed)
        for channel in ({"tls": False}, {}, {"client": client})
    ]
    assert seen == [each.urn for each in service.service.mechanisms]


async def test_an_unknown_client_certificate_does_not_fall_back(rig):
    service, client = rig(CLIENT_TLS_NULL, TLS_NULL), circle.tls_key("stranger")
    await service.refuses(wire.message(), "FailedAuthentication", "not a TLS key", client=client)


async def test_a_client_certificate_is_ignored_by_a_service_that_never_asks(rig):
    request = await rig(TLS_NULL).accepts(wire.message(), client=circle.tls_key("stranger"))
    assert request.sender is None


async def test_the_tls_client_must_be_the_signer(rig):
    service, client = rig(CLIENT_TLS_X509), circle.tls_key("other")
    await service.refuses(wire.signed(), "FailedAuthentication", circle.OTHER, client=client)


async def test_the_tls_client_must_be_the_sender(rig):
    service, client = rig(CLIENT_TLS_NULL), circle.tls_key("other")
    await service.refuses(wire.message(), "ProviderIDNotValid", circle.OTHER, client=client)


def showing(key):
    return wire.message(security=wire.certificate_token(key.certificate) + wire.key_info())


async def test_the_shortcut_is_off_by_default(rig):
    client = circle.tls_key("wsc")
    service = rig(CLIENT_TLS_X509)
    await service.refuses(
        showing(client), "InappropriateCredentials", "no signature", client=client
    )


async def test_the_shortcut_needs_the_very_certificate_of_the_handshake(rig):
    service, client = rig(CLIENT_TLS_X509, tls_shortcut=True), circle.tls_key("wsc")
    assert (await service.accepts(showing(client), client=client)).sender == circle.WSC
    for key in (circle.key("wsc"), new_key_pair("same key", key=client.private_key)):
        await service.refuses(showing(key), "FailedAuthentication", "KeyInfo", client=client)
    await service.refuses(wire.message(), "InappropriateCredentials", "fits none", client=client)


async def test_the_shortcut_never_applies_to_one_way_tls(rig):
    service = rig(CLIENT_TLS_NULL, TLS_X509, tls_shortcut=True)
    message = showing(circle.tls_key("wsc"))
    await service.refuses(message, "InappropriateCredentials", "no signature")
