"""ID-WSF endpoint references: where a service is, and what to present to it."""

from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime
from typing import Any, Self

from wsf.addressing.addresses import read_destination
from wsf.errors import ConfigError, XmlError, quoted
from wsf.liberty.idwsf2 import FRAMEWORK_VERSION
from wsf.message.channel import is_https
from wsf.message.endpoint import Endpoint
from wsf.message.mechanism import Possession, installed_mechanisms
from wsf.message.policy import Peer
from wsf.message.tokens import Token
from wsf.soap.faults import AddressingFault
from wsf.trust.allowances import Allow
from wsf.trust.provider import Provider
from wsf.xml.ids import Ids
from wsf.xml.names import DISCO, SBF, SEC, WSA, Element, Namespace
from wsf.xml.reading import attribute, child, children, optional_child, optional_text, text_of
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import verbatim

_USAGE = "urn:liberty:security:tokenusage:2006-08"
_SECURITY_TOKEN = f"{_USAGE}:SecurityToken"
_TARGET_IDENTITY = f"{_USAGE}:TargetIdentity"
_INVOCATION_IDENTITY = f"{_USAGE}:InvocationIdentity"


@dataclass(frozen=True)
class SecurityContext:
    """A part of an endpoint reference: some mechanisms, and the tokens that go with any of them."""

    mechanisms: tuple[str, ...]
    """The URNs of the mechanisms, best first."""
    token: Token | None = None
    """The token that authenticates the caller."""
    _: KW_ONLY
    target_identity: Token | None = None
    """The token that names the user whose data is meant."""


@dataclass(frozen=True)
class EndpointReference:
    """An ID-WSF endpoint reference: a service's address, its mechanisms and the tokens for them.

    A login and the Discovery Service return these. Call `endpoint` to get something to call.
    """

    address: str
    """The URL of the service."""
    _: KW_ONLY
    provider_id: str | None = None
    """The ID of the provider that runs the service."""
    service_type: str | None = None
    """The URI that says what kind of service it is."""
    contexts: tuple[SecurityContext, ...] = ()
    """The mechanisms that the service accepts, with a token for those that need one."""
    abstract: str | None = None
    """A description of the service for people."""
    frameworks: tuple[str, ...] = (FRAMEWORK_VERSION,)
    """The versions of ID-WSF that the service speaks."""
    options: tuple[tuple[str, ...], ...] = ()
    """Sets of URIs that say which optional features the service has."""
    actions: tuple[str, ...] = ()
    """The actions that this address supports. If it is empty, the address supports all."""
    reference_parameters: tuple[Element, ...] = ()
    """Header blocks to send with every request to this address."""
    not_on_or_after: datetime | None = None
    """When the reference expires, if it says."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        """Read any element of the EndpointReference type. Raises `XmlError`."""
        try:
            destination = read_destination(element)
        except AddressingFault as fault:
            raise XmlError(fault.cause) from None
        metadata = optional_child(element, WSA.tag("Metadata"))
        metadata = WSA.element("Metadata") if metadata is None else metadata
        expiry = element.get("notOnOrAfter")
        return cls(
            destination.address,
            provider_id=optional_text(metadata, DISCO.tag("ProviderID")),
            service_type=next(iter(_texts(metadata, "ServiceType")), None),
            contexts=tuple(map(_read_context, children(metadata, DISCO.tag("SecurityContext")))),
            abstract=optional_text(metadata, DISCO.tag("Abstract")),
            frameworks=tuple(
                attribute(each, "version") for each in children(metadata, SBF.tag("Framework"))
            ),
            options=tuple(
                _texts(each, "Option") for each in children(metadata, DISCO.tag("Options"))
            ),
            actions=_texts(metadata, "Action"),
            reference_parameters=destination.reference_parameters,
            not_on_or_after=parse_time(expiry) if expiry else None,
        )

    def to_element(self, name: str = "EndpointReference", namespace: Namespace = WSA) -> Element:
        """Write the reference as XML, in an element with this name and namespace."""
        described = {
            "Abstract": self.abstract,
            "ProviderID": self.provider_id,
            "ServiceType": self.service_type,
        }
        metadata = WSA.declaring(DISCO).element(
            "Metadata",
            *(SBF.element("Framework", version=version) for version in self.frameworks),
            *(DISCO.element(tag, text) for tag, text in described.items() if text is not None),
            *map(_write_context, self.contexts),
            *(DISCO.element("Options", *_elements("Option", each)) for each in self.options),
            *_elements("Action", self.actions),
        )
        parameters = [verbatim(each) for each in self.reference_parameters]
        return namespace.declaring(WSA).element(
            name,
            WSA.element("Address", self.address),
            WSA.element("ReferenceParameters", *parameters) if parameters else None,
            metadata if len(metadata) else None,
            notOnOrAfter=format_time(self.not_on_or_after) if self.not_on_or_after else None,
        )

    def endpoint(self, provider: Provider, **options: Any) -> Endpoint:
        """Return an `Endpoint` with the first mechanism that `provider` has the keys for.

        The other usable ones are its fallbacks. `options` are further fields of the `Endpoint`.
        """
        offered = [(urn, context) for context in self.contexts for urn in context.mechanisms]
        partner, is_plain = provider.trust.get(self.provider_id), not self.is_https
        if is_plain and partner is not None and Allow.NO_TLS in partner.allow:
            offered = [(urn.replace(":TLS:", ":null:"), context) for urn, context in offered]
        usable = [
            self._endpoint(urn, context, options)
            for urn, context in offered
            if self._is_usable(urn, provider)
        ]
        if not usable:
            advice = Allow.NO_TLS.advice_for(partner.id) if is_plain and partner else None
            raise ConfigError(
                f"{quoted(self.address)} offers {quoted([urn for urn, _ in offered])}, and each "
                "needs a key, an https address or a plugin that we lack"
                + (f"; for TLS in name only, {advice}" if advice else "")
            )
        return replace(usable[0], fallbacks=tuple(usable[1:]))

    @property
    def is_https(self) -> bool:
        """Whether the address is an https URL."""
        return is_https(self.address)

    def _endpoint(self, urn: str, context: SecurityContext, options: dict[str, Any]) -> Endpoint:
        fields = {
            "provider_id": self.provider_id,
            "token": context.token if installed_mechanisms()[urn].proof.has_token else None,
            "target_identity": context.target_identity,
            "reference_parameters": self.reference_parameters,
        }
        return Endpoint(self.address, urn, **(fields | options))

    def _is_usable(self, urn: str, provider: Provider) -> bool:
        mechanism = installed_mechanisms().get(urn)
        return mechanism is not None and not (
            (mechanism.peer is not Peer.NULL and not self.is_https)
            or (mechanism.peer is Peer.CLIENT_TLS and provider.tls_key is None)
            or (mechanism.proof.possession is Possession.SIGNATURE and provider.key is None)
        )


def token_in(holder: Element) -> Token:
    """The token that a sec:Token holds, or refers to elsewhere in the same message."""
    if not len(holder) and (reference := holder.get("ref")):
        target = Ids(holder.getroottree().getroot()).find(reference.removeprefix("#"))
        if target.tag != holder.tag:
            return Token.from_element(target)
        holder = target
    return Token.from_element(child(holder, "*"))


def _read_context(element: Element) -> SecurityContext:
    holders = {
        each.get("usage", _SECURITY_TOKEN): each for each in children(element, SEC.tag("Token"))
    }
    tokens = {
        usage: token_in(holders[usage])
        for usage in (_SECURITY_TOKEN, _INVOCATION_IDENTITY, _TARGET_IDENTITY)
        if usage in holders
    }
    return SecurityContext(
        _texts(element, "SecurityMechID"),
        tokens.get(_SECURITY_TOKEN) or tokens.get(_INVOCATION_IDENTITY),
        target_identity=tokens.get(_TARGET_IDENTITY),
    )


def _write_context(context: SecurityContext) -> Element:
    tokens = {_SECURITY_TOKEN: context.token, _TARGET_IDENTITY: context.target_identity}
    return DISCO.element(
        "SecurityContext",
        *_elements("SecurityMechID", context.mechanisms),
        *(
            SEC.element("Token", verbatim(token.xml), usage=usage)
            for usage, token in tokens.items()
            if token is not None
        ),
    )


def _texts(parent: Element, name: str) -> tuple[str, ...]:
    return tuple(text_of(each) for each in children(parent, DISCO.tag(name)))


def _elements(name: str, texts: tuple[str, ...]) -> list[Element]:
    return [DISCO.element(name, text) for text in texts]
