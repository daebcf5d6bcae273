"""The messages of the soak. Whatever a sender may choose is new each time, to find what is kept."""

import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

import aiohttp
from cryptography.hazmat.primitives.asymmetric import ec
from lxml import etree

from benchmarks.case import PATH, BenchmarkFailed
from tests.robustness.soak.server import HOST, IDP, WSC, WSP, SetClock
from wsf import (
    NULL_BEARER,
    NULL_SAML,
    NULL_SAMLV2,
    NULL_X509,
    Client,
    Element,
    Endpoint,
    Fault,
    KeyPair,
    Partner,
    Provider,
    new_key_pair,
    saml,
)
from wsf.xml.names import SOAP11
from wsf_bindings.http.client import HttpTransport, new_session
from wsf_services.echo import ECHO, ECHO_ACTION

_TOKEN_LIFETIME = timedelta(minutes=5)


def _new_name() -> str:
    return f"n{secrets.token_hex(16)}"


def _payload(size: int = 1024, names: int = 0) -> Element:
    payload = etree.Element(f"{{{ECHO}}}Echo")
    payload.text = secrets.token_hex(size // 2)
    for _ in range(names):
        uri = f"urn:{_new_name()}"
        etree.SubElement(payload, f"{{{uri}}}{_new_name()}", {_new_name(): ""}, {_new_name(): uri})
    return payload


class Traffic:
    """Each method sends one message, and raises unless the answer is the right one."""

    def __init__(
        self, url: str, keys: dict[str, KeyPair], clock: SetClock, session: aiohttp.ClientSession
    ) -> None:
        self._url, self._keys, self._clock, self._session = url, keys, clock, session
        self._wsp = Partner(
            WSP, certs=keys["wsp"].certificate, encryption_certs=keys["decryption"].certificate
        )
        self._client = self._client_with(keys["wsc"])

    def _client_with(self, key: KeyPair) -> Client:
        provider = Provider(WSC, key=key, partners=[self._wsp], clock=self._clock)
        return Client(provider, HttpTransport(provider, self._session), retries=0)

    async def _echo(self, payload: Element, mechanism: str, invoker: str, **options: Any) -> None:
        endpoint = Endpoint(self._url, mechanism, provider_id=WSP, **options)
        reply = (await self._client.call(endpoint, ECHO_ACTION, payload)).body
        if (reply.text, len(reply), reply.get("invoker")) != (payload.text, len(payload), invoker):
            raise BenchmarkFailed(f"a reply under {mechanism} is not the echo of its request")

    async def signed(self, *, size: int = 1024, names: int = 0, encrypt: bool = False) -> None:
        await self._echo(_payload(size, names), NULL_X509, WSC, encrypt=encrypt)

    async def new_token(self, mechanism: str) -> None:
        now, name = self._clock(), _new_name()
        confirmation = saml.Confirmation(saml.Method.BEARER)
        if mechanism != NULL_BEARER:
            holder = self._keys["wsc"].certificate
            confirmation = saml.Confirmation(saml.Method.HOLDER_OF_KEY, (holder,))
        conditions = saml.Conditions.for_audience(WSP, now=now, lifetime=_TOKEN_LIFETIME)
        assertion = saml.Assertion(
            version="1.1" if mechanism == NULL_SAML else "2.0",
            issuer=IDP,
            issued_at=now,
            subject=saml.Subject(saml.NameID(name), (confirmation,)),
            conditions=replace(conditions, one_time_use=True),
            statements=(saml.Authentication(now, f"urn:{_new_name()}"),),
        )
        token = saml.issue(assertion, self._keys["idp"])
        await self._echo(_payload(), mechanism, name, token=token)

    async def stranger(self) -> None:
        key = new_key_pair(_new_name(), key=ec.generate_private_key(ec.SECP256R1()))
        endpoint = Endpoint(self._url, NULL_X509, provider_id=WSP)
        try:
            await self._client_with(key).call(endpoint, f"urn:{_new_name()}", _payload())
        except Fault as fault:
            if fault.name != "FailedAuthentication":
                raise
        else:
            raise BenchmarkFailed("a stranger was let in")

    async def unsigned(self, *, names: int = 0, new_charset: bool = False) -> None:
        envelope = SOAP11.element("Envelope", SOAP11.element("Body", _payload(names=names)))
        charset = _new_name() * 4 if new_charset else "utf-8"
        headers = {"Content-Type": f"text/xml; charset={charset}", "SOAPAction": _new_name()}
        data = etree.tostring(envelope)
        async with self._session.post(self._url, data=data, headers=headers) as response:
            answer = await response.read()
        if b"Fault>" not in answer or b":Server<" in answer:
            raise BenchmarkFailed(f"an unsigned message was not refused as such: {answer[-400:]!r}")


class Kind(NamedTuple):
    share: int
    send: Callable[[Traffic], Awaitable[None]]


KINDS = {
    "signed": Kind(29, Traffic.signed),
    "new-names": Kind(15, partial(Traffic.signed, names=5)),
    "encrypted": Kind(5, partial(Traffic.signed, names=5, encrypt=True)),
    "large": Kind(1, partial(Traffic.signed, size=200_000, names=50)),
    "new-saml1-token": Kind(5, partial(Traffic.new_token, mechanism=NULL_SAML)),
    "new-saml2-token": Kind(5, partial(Traffic.new_token, mechanism=NULL_SAMLV2)),
    "new-bearer-token": Kind(10, partial(Traffic.new_token, mechanism=NULL_BEARER)),
    "refused-new-certificate": Kind(5, Traffic.stranger),
    "refused-new-names": Kind(15, partial(Traffic.unsigned, names=5)),
    "refused-new-charset": Kind(10, partial(Traffic.unsigned, new_charset=True)),
}


@asynccontextmanager
async def traffic_to(
    port: int, keys: dict[str, KeyPair], clock: SetClock
) -> AsyncIterator[Traffic]:
    async with new_session() as session:
        yield Traffic(f"http://{HOST}:{port}{PATH}", keys, clock, session)
