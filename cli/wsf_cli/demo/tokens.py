"""Calls with each kind of token, and with an encrypted Body."""

from collections.abc import Callable
from datetime import timedelta

from wsf import (
    CLIENT_TLS_PEER_SAMLV2,
    NULL_X509,
    TLS_BEARER,
    TLS_SAML,
    TLS_SAMLV2,
    KeyPair,
    Provider,
    Token,
)
from wsf.message.assertions.assertion import Version
from wsf.saml import (
    Assertion,
    Authentication,
    Conditions,
    Confirmation,
    Method,
    NameID,
    Subject,
    issue,
)
from wsf_cli.demo.stage import Stage, Step, Surprise, expect

_PASSWORD_LOGIN = "urn:oasis:names:tc:SAML:2.0:ac:classes:Password"


def _token(stage: Stage, holder: KeyPair | None, version: Version = "2.0") -> Token:
    idp = stage.sandbox.idp
    if idp.key is None:
        raise Surprise("the identity provider has no key")
    now = idp.clock()
    confirmation = (
        Confirmation(Method.HOLDER_OF_KEY, (holder.certificate,))
        if holder
        else Confirmation(Method.BEARER)
    )
    assertion = Assertion(
        version=version,
        issuer=idp.id,
        issued_at=now,
        subject=Subject(NameID("alice"), (confirmation,)),
        conditions=Conditions.for_audience(
            stage.sandbox.wsp.id, now=now, lifetime=timedelta(minutes=5)
        ),
        statements=(Authentication(now, _PASSWORD_LOGIN),),
    )
    return issue(assertion, idp.key)


def _accepted(
    title: str, urn: str, holder: Callable[[Provider], KeyPair | None], version: Version = "2.0"
) -> Step:
    async def run(stage: Stage) -> str:
        key = holder(stage.sandbox.wsc)
        seen = (await stage.echo(stage.endpoint(urn, token=_token(stage, key, version)))).body
        expect("the invoker", seen.get("invoker"), "alice")
        expect("the proved sender", seen.get("sender"), stage.sandbox.wsc.id if key else None)
        return f"the handler saw the invoker alice, and the sender {seen.get('sender', 'unproved')}"

    return Step(title, run)


async def _stolen(stage: Stage) -> str:
    token = _token(stage, stage.sandbox.wsc.key)
    call = stage.echo(stage.endpoint(TLS_BEARER, token=token))
    return await stage.refusal(call, "InappropriateCredentials")


async def _encrypted(stage: Stage) -> str:
    reply = await stage.echo(stage.endpoint(NULL_X509, encrypt=True))
    return f"{reply.body.text!r} crossed plain HTTP encrypted, in both directions"


STEPS = [
    _accepted("A bearer token (TLS:Bearer)", TLS_BEARER, lambda _: None),
    _accepted("SAML 1.1, held by the signing key (TLS:SAML)", TLS_SAML, lambda wsc: wsc.key, "1.1"),
    _accepted("SAML 2.0, held by the signing key (TLS:SAMLV2)", TLS_SAMLV2, lambda wsc: wsc.key),
    _accepted(
        "SAML 2.0, held by the TLS key (ClientTLS:peerSAMLV2)",
        CLIENT_TLS_PEER_SAMLV2,
        lambda wsc: wsc.tls_key,
    ),
    Step("A holder-of-key token is refused without its key (TLS:Bearer)", _stolen),
    Step("An encrypted Body (null:X509)", _encrypted),
]
