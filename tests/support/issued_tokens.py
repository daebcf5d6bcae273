"""Tokens with a symmetric proof key, and the messages by which tokens are asked for."""

import socket
from dataclasses import replace
from datetime import timedelta

from aiohttp import web

from tests.support import circle, tokens
from tests.support.idp import PASSWORD, SECRET, cheap_passwords
from wsf import PLAIN, Endpoint, UsernameToken, server_ssl_context
from wsf.keys.key_info import write_certificate, write_key_value
from wsf.keys.token_references import reference_to_assertion
from wsf.policy import certificate_over_tls, password_over_tls
from wsf.saml import Confirmation, Method, issue
from wsf.wstrust import (
    TRUST_1_3,
    Lifetime,
    Status,
    TokenRequest,
    TokenResponse,
    write_request,
    write_response,
)
from wsf.wstrust.parameters import write_claims
from wsf.xml.writing import serialize
from wsf_services.directory import Principal
from wsf_services.identity_provider import IdentityProvider, LoginPolicy

KEY = bytes(range(32))


def with_secret(version="2.0", *, recipient="wsp", encrypt=(), **changes):
    confirmation = Confirmation(Method.HOLDER_OF_KEY, secret=KEY)
    assertion = tokens.assertion(confirmation, version=version, **changes)
    certificate = circle.key(recipient).certificate
    token = issue(assertion, circle.key("idp"), encrypt_for=certificate, encrypt=encrypt)
    reference = serialize(reference_to_assertion(version, assertion.id))
    return replace(token, secret=KEY, reference=reference)


def login(world, name="alice", password=PASSWORD, folder="13"):
    address, user = (
        world.idp.addresses[f"ws-trust/{folder}/password"],
        UsernameToken(name, password),
    )
    return Endpoint(address, password_over_tls(), profile=PLAIN, username=user)


def partner_login(world):
    address = world.idp.addresses["ws-trust/13/certificate"]
    return Endpoint(address, certificate_over_tls(), profile=PLAIN)


async def serve_idp(servers, directory, relying_url, **of_wsc):
    """An identity provider on loopback, with the user alice."""
    listener, passwords = socket.create_server(("127.0.0.1", 0)), cheap_passwords()
    partners = circle.partner("wsc", **of_wsc), circle.partner("wsp", addresses=relying_url)
    url = f"https://127.0.0.1:{listener.getsockname()[1]}"
    provider, app = circle.provider("idp", *partners, url=url), web.Application()
    idp = IdentityProvider(provider, directory, SECRET, policy=LoginPolicy(passwords))
    await directory.add_principal(Principal("alice"), await passwords.credentials_for(PASSWORD))
    idp.mount(app)
    await servers.run(app, server_ssl_context(provider), listener)
    return idp


def messages():
    now, certificate, wst = circle.now(), circle.key("wsc").certificate, TRUST_1_3.namespace
    terms = {"applies_to": circle.WSP, "lifetime": Lifetime(now, now + timedelta(hours=1))}
    algorithm = wst.element("CanonicalizationAlgorithm", "http://www.w3.org/2001/10/xml-exc-c14n#")
    requests = (
        TokenRequest(key_type="symmetric", key_bits=128, entropy=KEY, others=(algorithm,), **terms),
        TokenRequest(key_type="public", use_key=write_certificate(certificate), **terms),
        TokenRequest(use_key=write_key_value(certificate.public_key), context="c", **terms),
        TokenRequest(key_type="bearer", claims=write_claims(TRUST_1_3, ["mail"]), **terms),
    )
    token = with_secret()
    issued = TokenResponse(token=token, attached_reference=token.reference, **terms)
    responses = (
        replace(issued, is_computed=True, entropy=KEY, key_bits=256, status=Status(True)),
        replace(issued, secret=KEY, key_type="symmetric", refuses_renewal=True),
    )
    return list(map(serialize, (*map(write_request, requests), *map(write_response, responses))))
