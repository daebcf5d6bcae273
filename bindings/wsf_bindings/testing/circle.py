"""A caller, a service's provider and an issuer that trust each other, with keys only in memory."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import cache
from typing import Any

from wsf import (
    ConfigError,
    Endpoint,
    KeyPair,
    Mechanism,
    Partner,
    Possession,
    Provider,
    Reply,
    Service,
    Token,
    saml,
)
from wsf.clock import Clock, system_clock
from wsf.keys.issuing import new_key_pair
from wsf.message.mechanism import find_mechanism
from wsf.message.views import Content
from wsf.soap.header import Headers
from wsf_bindings.in_process import InProcess

Attributes = Mapping[str, str | Iterable[str]]

_LIFETIME = timedelta(hours=1)
_UNSPECIFIED = "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified"


class Circle:
    """A throwaway circle of trust for tests: three providers with keys, who trust each other.

    Its calls are really signed and checked, but use no socket.
    """

    def __init__(self, *, clock: Clock = system_clock) -> None:
        issuer = _partner("idp", may_send=False, may_issue=True)
        self.wsc = _provider("wsc", clock, _partner("wsp"), issuer)
        """The provider that calls (the web service consumer)."""
        self.wsp = _provider("wsp", clock, _partner("wsc"), issuer)
        """The provider that serves (the web service provider)."""
        self.idp = _provider("idp", clock, _partner("wsc"), _partner("wsp"))
        """The provider that issues tokens (the identity provider)."""
        self._network = InProcess()
        self._addresses: dict[Service, str] = {}
        self.client = self._network.client(self.wsc)
        """A client of `wsc`."""

    async def call(
        self,
        service: Service,
        action: str,
        body: Content = None,
        *,
        headers: Headers = (),
        **options: Any,
    ) -> Reply:
        """Call a service.

        `options` are those of `endpoint`. A one-way action needs `client.send`.
        """
        endpoint = self.endpoint(service, **options)
        return await self.client.call(endpoint, action, body, headers=headers)

    def endpoint(
        self,
        service: Service,
        *,
        mechanism: str | Mechanism | None = None,
        invoker: str | None = None,
        attributes: Attributes | None = None,
        **options: Any,
    ) -> Endpoint:
        """Mount the service, and return an endpoint with whatever its mechanism needs.

        The mechanism defaults to the service's first, or its first with a token if there is an
        `invoker` or there are `attributes`. `options` are further fields of the `Endpoint`.
        """
        is_vouched_for = invoker is not None or bool(attributes)
        if mechanism is None:
            fitting = [x for x in service.mechanisms if x.proof.has_token or not is_vouched_for]
            mechanism = (fitting or service.mechanisms)[0]
        chosen = find_mechanism(mechanism)
        if is_vouched_for and ("token" in options or not chosen.proof.has_token):
            raise ConfigError(
                "`invoker` and `attributes` go in a token that the circle issues, so they need a "
                f"mechanism with a token and no `token` of your own; this call is {chosen.urn}"
            )
        if chosen.proof.has_token and "token" not in options:
            name = "alice" if invoker is None else invoker
            options["token"] = self.token(chosen, invoker=name, attributes=attributes)
        if service not in self._addresses:
            self._addresses[service] = f"{self.wsp.id}/{len(self._addresses) + 1}"
            self._network.mount(self._addresses[service], service, self.wsp)
        defaults: dict[str, Any] = {
            "provider_id": self.wsp.id,
            "profile": service.profile,
            "encrypt": service.require_encryption,
        }
        return Endpoint(self._addresses[service], chosen, **(defaults | options))

    def token(
        self, mechanism: str | Mechanism, *, invoker: str, attributes: Attributes | None = None
    ) -> Token:
        """An assertion from `idp` that `wsc` can present to `wsp` under this mechanism."""
        chosen, now = find_mechanism(mechanism), self.idp.clock()
        confirmation = saml.Confirmation(saml.Method.BEARER)
        if chosen.proof.possession is not Possession.NONE:
            key = _key("wsc TLS" if chosen.proof.possession is Possession.TLS_KEY else "wsc")
            confirmation = saml.Confirmation(saml.Method.HOLDER_OF_KEY, (key.certificate,))
        listed = tuple(
            saml.Attribute(name, (values,) if isinstance(values, str) else tuple(values))
            for name, values in (attributes or {}).items()
        )
        assertion = saml.Assertion(
            version="1.1" if chosen.urn.endswith(":SAML") else "2.0",
            issuer=self.idp.id,
            issued_at=now,
            subject=saml.Subject(saml.NameID(invoker), (confirmation,)),
            conditions=saml.Conditions.for_audience(self.wsp.id, now=now, lifetime=_LIFETIME),
            statements=(
                saml.Authentication(now, _UNSPECIFIED),
                *([saml.AttributeStatement(listed)] if listed else []),
            ),
        )
        return saml.issue(assertion, _key("idp"))


@cache
def _key(name: str) -> KeyPair:
    """Made once in a process, since that takes a while. Good at any time that a test may set."""
    now, long = system_clock(), timedelta(days=50 * 365)
    hosts = ("127.0.0.1", "localhost") if name.endswith("TLS") else ()
    return new_key_pair(name, hosts=hosts, not_before=now - long, not_after=now + long)


def _partner(name: str, **rights: Any) -> Partner:
    certs, tls_certs = _key(name).certificate, _key(f"{name} TLS").certificate
    return Partner(f"https://{name}.example.test", certs=certs, tls_certs=tls_certs, **rights)


def _provider(name: str, clock: Clock, *partners: Partner) -> Provider:
    return Provider(
        f"https://{name}.example.test",
        key=_key(name),
        tls_key=_key(f"{name} TLS"),
        tls_ca=[certificate for partner in partners for certificate in partner.tls_certs],
        partners=partners,
        clock=clock,
    )
