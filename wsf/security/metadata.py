"""SAML 2.0 metadata, in and out."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Any

from lxml import etree

from wsf.errors import ConfigError, XmlError, quoted
from wsf.limits import Limits
from wsf.security.certificates import Certificate, UntrustedKey, strong_key
from wsf.security.key_files import Source, load_certificates, name_of, read_bytes
from wsf.security.key_info import KeyHint, read_key_info, write_certificate
from wsf.security.partner import Consumer, Partner, setting
from wsf.xml.names import DS, MD, SAMLP2, Element
from wsf.xml.parsing import parse
from wsf.xml.reading import attribute, child, flag
from wsf.xml.times import parse_time

if TYPE_CHECKING:
    from wsf.provider import Provider

_log = logging.getLogger("wsf")
SOAP_BINDING = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP"
_ENTITY = MD.tag("EntityDescriptor")
_ISSUING_ROLES = tuple(
    MD.tag(f"{role}Descriptor")
    for role in ("IDPSSO", "AttributeAuthority", "AuthnAuthority", "PDP")
)
# A federation's aggregate is far larger than any message.
_AGGREGATE_LIMITS = Limits(message_bytes=512 * 1024 * 1024, elements=10_000_000)


def partners_from_metadata(
    source: Source, provider_id: str | None = None, **options: Any
) -> list[Partner]:
    """The entity `provider_id`, or all of them. `options` are those of `Partner`.

    The file is trusted as it stands, like any configuration; a signature on it is not checked.
    `may_issue` reaches only the entities that have an issuing role. Of several entities, one that
    cannot be used is logged and left out.
    """
    name = name_of(source)
    entities: dict[str, list[Element]] = {}
    try:
        for entity in _entities(parse(read_bytes(source), limits=_AGGREGATE_LIMITS)):
            entities.setdefault(attribute(entity, "entityID").strip(), []).append(entity)
    except XmlError as error:
        raise ConfigError(f"{name}: {error}; get a fresh copy from the partner") from error
    if not entities:
        raise ConfigError(f"{name} has no SAML 2.0 EntityDescriptor; check that it is metadata")
    if provider_id is not None and provider_id not in entities:
        listed = ", ".join(list(entities)[:5])
        raise ConfigError(f"{name} does not describe {provider_id}; set `id` to one of {listed}")
    partners, problems = [], []
    for each in entities if provider_id is None else [provider_id]:
        try:
            partners.append(_read_partner(each, entities[each], options))
        except XmlError as error:
            problems.append(f"{name}: {quoted(each)} cannot be used: {error}")
    if not partners:
        raise ConfigError(f"{problems[0]}; get a fresh copy from the partner")
    # One member's mistake must not take a whole federation down.
    for problem in problems:
        _log.warning("%s; it is left out", problem)
    return partners


def write_metadata(provider: Provider, roles: Iterable[Element] = ()) -> bytes:
    """Describe `provider` in the given role descriptors or, with none, as a service provider."""
    descriptors = list(roles) or [_service_provider_role(provider)]
    entity = MD.declaring(DS).element("EntityDescriptor", *descriptors, entityID=provider.id)
    return etree.tostring(entity, encoding="utf-8", xml_declaration=True, pretty_print=True)


def key_descriptors(provider: Provider) -> list[Element]:
    """Metadata cannot mark a key as for TLS only, so our TLS certificate is not published."""
    uses = [("signing", provider.key), ("encryption", next(iter(provider.decryption_keys), None))]
    return [
        MD.element("KeyDescriptor", write_certificate(key.certificate), use=use)
        for use, key in uses
        if key is not None
    ]


def _service_provider_role(provider: Provider) -> Element:
    # The schema demands a consumer service even of a provider that has no use for one.
    consumer = MD.element(
        "AssertionConsumerService",
        Binding=SOAP_BINDING,
        Location=provider.url or provider.id,
        index="0",
    )
    keys = key_descriptors(provider)
    return MD.element("SPSSODescriptor", *keys, consumer, protocolSupportEnumeration=SAMLP2.uri)


def _entities(element: Element) -> list[Element]:
    if element.tag == _ENTITY:
        return [element]
    if element.tag == MD.tag("EntitiesDescriptor"):
        return [entity for member in element.iterchildren("*") for entity in _entities(member)]
    return []


def _read_partner(provider_id: str, copies: list[Element], options: dict[str, Any]) -> Partner:
    if len(copies) > 1:
        raise XmlError(f"it is described {len(copies)} times")
    entity, options = copies[0], dict(options)
    for name, use in (("certs", "signing"), ("encryption_certs", "encryption")):
        options[name] = _certificates(entity, use, load_certificates(options.get(name, ())))
    consumers = entity.iterfind(f"*/{MD.tag('AssertionConsumerService')}")
    options["consumers"] = [
        Consumer(attribute(each, "Location"), attribute(each, "Binding"), each.get("index"))
        for each in consumers
    ]
    has_issuing_role = next(entity.iterchildren(*_ISSUING_ROLES), None) is not None
    options["may_issue"] = options.get("may_issue", False) and has_issuing_role
    sites = entity.iterchildren(MD.tag("SPSSODescriptor"))
    signs = [flag(each, "AuthnRequestsSigned") for each in sites]
    options.setdefault("signs_authn_requests", any(signs))
    options.setdefault("valid_until", _valid_until(entity))
    with setting(provider_id):
        return Partner(provider_id, **options)


def _certificates(entity: Element, use: str, given: tuple[Certificate, ...]) -> list[Certificate]:
    """A key with no `use` serves both. One that we cannot use is passed over if others remain."""
    found: list[Certificate] = []
    problems = []
    for descriptor in entity.iterfind(f"*/{MD.tag('KeyDescriptor')}"):
        if (descriptor.get("use") or use) == use:
            try:
                found += _usable(read_key_info(child(descriptor, DS.tag("KeyInfo"))))
            except (XmlError, UntrustedKey) as error:
                problems.append(f"a key for {use}: {error}")
    if problems and not (found or given):
        raise XmlError(problems[0])
    for problem in problems:
        _log.warning("the metadata of %s: passing over %s", quoted(entity.get("entityID")), problem)
    return list(dict.fromkeys([*found, *given]))


def _usable(hint: KeyHint) -> tuple[Certificate, ...]:
    if hint.public_key is not None:
        raise XmlError("it is a bare KeyValue, and we need its X509Certificate")
    for certificate in hint.certificates:
        strong_key(certificate.x509.public_key())
    return hint.certificates


def _valid_until(entity: Element) -> datetime | None:
    holders = (entity, *entity.iterancestors(), *entity.iterchildren("*"))
    limits = [each.get("validUntil") for each in holders]
    return min((parse_time(each) for each in limits if each), default=None)
