"""SAML 2.0 metadata, in and out."""

import logging
from collections.abc import Iterable
from datetime import datetime
from typing import Any, Protocol

from lxml import etree

from wsf.errors import ConfigError, XmlError, quoted
from wsf.keys.certificates import Certificate, UntrustedKey, leaves, strong_key
from wsf.keys.key_files import Certificates, Source, load_certificates, name_of, read_bytes
from wsf.keys.key_info import KeyHint, read_key_info, write_certificate
from wsf.keys.pairs import KeyPair
from wsf.limits import Limits
from wsf.trust.allowances import Allow, read_allowances
from wsf.trust.metadata_signature import keep_what_is_signed
from wsf.trust.partner import Consumer, KeyUse, Partner, setting, usable_under
from wsf.xml.names import DS, MD, SAMLP2, XSI, Element
from wsf.xml.parsing import parse
from wsf.xml.reading import attribute, child, flag, resolve_qname
from wsf.xml.times import parse_time

_log = logging.getLogger("wsf")
SOAP_BINDING = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP"
"""The URI of the SAML 2.0 SOAP binding, for an endpoint in metadata."""
_ENTITY = MD.tag("EntityDescriptor")
_ISSUING_ROLES = tuple(
    MD.tag(f"{role}Descriptor")
    for role in ("IDPSSO", "AttributeAuthority", "AuthnAuthority", "PDP")
)
_TOKEN_SERVICE = "{http://docs.oasis-open.org/wsfed/federation/200706}SecurityTokenServiceType"
# A federation's aggregate is far larger than any message.
_AGGREGATE_LIMITS = Limits(
    message_bytes=512 * 1024 * 1024, elements=10_000_000, canonical_steps=100_000_000_000
)


class Described(Protocol):
    """What our own metadata says of a `Provider`."""

    id: str
    url: str | None
    key: KeyPair | None
    decryption_keys: tuple[KeyPair, ...]


def partners_from_metadata(
    source: Source,
    provider_id: str | None = None,
    *,
    metadata_signer: Certificates | None = None,
    **options: Any,
) -> list[Partner]:
    """Read partners from a file of SAML 2.0 metadata.

    The entity `provider_id`, or all of them. `options` are those of `Partner`.

    With `metadata_signer`, the key of one of those certificates must have signed the whole file.
    Without it, the file is trusted as it stands, like any configuration. `may_issue` reaches only
    the entities that have an issuing role. Of several entities, one that cannot be used is logged
    and left out.
    """
    options["allow"] = allow = read_allowances(options.get("allow", ()))
    signers = None if metadata_signer is None else _signers(metadata_signer)
    name = name_of(source)
    entities = _read_entities(source, signers, allow)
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
    if options.get("may_issue") and not any(each.may_issue for each in partners):
        _log.warning(
            "%s: `may_issue` has no effect, because no entity that it is set for has the role of "
            "an identity provider, authority or token service; to believe one even so, list it by "
            "`id` and `certs` instead",
            name,
        )
    return partners


def write_metadata(provider: Described, roles: Iterable[Element] = ()) -> bytes:
    """Write SAML 2.0 metadata that describes `provider` to its partners.

    It has the given role descriptors or, with none, that of a service provider.
    """
    descriptors = list(roles) or [_service_provider_role(provider)]
    entity = MD.declaring(DS).element("EntityDescriptor", *descriptors, entityID=provider.id)
    return etree.tostring(entity, encoding="utf-8", xml_declaration=True, pretty_print=True)


def key_descriptors(provider: Described) -> list[Element]:
    """Return the provider's KeyDescriptor elements, for a role descriptor in metadata.

    Metadata cannot mark a key as for TLS only, so our TLS certificate is not published.
    """
    uses = [("signing", provider.key), ("encryption", next(iter(provider.decryption_keys), None))]
    return [
        MD.element("KeyDescriptor", write_certificate(key.certificate), use=use)
        for use, key in uses
        if key is not None
    ]


def _service_provider_role(provider: Described) -> Element:
    # The schema demands a consumer service even of a provider that has no use for one.
    consumer = MD.element(
        "AssertionConsumerService",
        Binding=SOAP_BINDING,
        Location=provider.url or provider.id,
        index="0",
    )
    keys = key_descriptors(provider)
    return MD.element("SPSSODescriptor", *keys, consumer, protocolSupportEnumeration=SAMLP2.uri)


def _read_entities(
    source: Source, signers: list[Certificate] | None, allow: frozenset[Allow]
) -> dict[str, list[Element]]:
    name = name_of(source)
    entities: dict[str, list[Element]] = {}
    try:
        root = parse(read_bytes(source), limits=_AGGREGATE_LIMITS)
        if signers is not None:
            keep_what_is_signed(root, signers, allow, _AGGREGATE_LIMITS)
        for entity in _entities(root):
            entities.setdefault(attribute(entity, "entityID").strip(), []).append(entity)
    except XmlError as error:
        raise ConfigError(f"{name}: {error}; get a fresh copy from the partner") from error
    if not entities:
        raise ConfigError(f"{name} has no SAML 2.0 EntityDescriptor; check that it is metadata")
    return entities


def _signers(sources: Certificates) -> list[Certificate]:
    with setting("metadata_signer"):
        # Whoever can forge this key speaks for every member, so no allowance reaches it.
        signers = leaves(load_certificates(sources))
        if not signers:
            raise ConfigError("it names no certificate; name the one that signs the metadata")
        for each in signers:
            strong_key(each.x509.public_key(), holder=each)
    return list(signers)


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
        with setting(name):
            given = load_certificates(options.get(name, ()))
        options[name] = _certificates(entity, use, given, options["allow"])
    consumers = entity.iterfind(f"*/{MD.tag('AssertionConsumerService')}")
    options["consumers"] = [
        Consumer(attribute(each, "Location"), attribute(each, "Binding"), each.get("index"))
        for each in consumers
    ]
    has_issuing_role = any(map(_is_issuing_role, entity.iterchildren("*")))
    options["may_issue"] = options.get("may_issue", False) and has_issuing_role
    sites = entity.iterchildren(MD.tag("SPSSODescriptor"))
    signs = [flag(each, "AuthnRequestsSigned") for each in sites]
    options.setdefault("signs_authn_requests", any(signs))
    options.setdefault("valid_until", _valid_until(entity))
    with setting(provider_id):
        partner = Partner(provider_id, **options)
    _warn_if_keyless(entity, partner)
    return partner


def _is_issuing_role(role: Element) -> bool:
    if role.tag == MD.tag("RoleDescriptor"):
        return resolve_qname(role, role.get(XSI.tag("type"), "")) == _TOKEN_SERVICE
    return role.tag in _ISSUING_ROLES


def _warn_if_keyless(entity: Element, partner: Partner) -> None:
    """A site that only receives tokens needs no key, and lists none."""
    needs_key = partner.may_issue or _key_descriptors_of(entity, "signing")
    if needs_key and not (partner.certs or partner.subjects(KeyUse.SIGNING)):
        _log.warning(
            "the metadata of %s has no X509Certificate for signing (a KeyName or other reference "
            "is not a key), so nothing that it signs will be accepted; add `certs`, or `ca` and "
            "`subject`",
            quoted(partner.id),
        )


def _key_descriptors_of(entity: Element, use: str) -> list[Element]:
    """A key with no `use` serves both."""
    descriptors = entity.iterfind(f"*/{MD.tag('KeyDescriptor')}")
    return [each for each in descriptors if (each.get("use") or use) == use]


def _certificates(
    entity: Element, use: str, given: tuple[Certificate, ...], allow: frozenset[Allow]
) -> list[Certificate]:
    """A key that we cannot use is passed over if others remain."""
    found: list[Certificate] = []
    problems = []
    for descriptor in _key_descriptors_of(entity, use):
        try:
            found += _usable(read_key_info(child(descriptor, DS.tag("KeyInfo"))), allow)
        except (XmlError, UntrustedKey) as error:
            problems.append(f"a key for {use}: {error}")
    if problems and not (found or given):
        raise XmlError(problems[0])
    for problem in problems:
        _log.warning("the metadata of %s: passing over %s", quoted(entity.get("entityID")), problem)
    return list(dict.fromkeys([*found, *given]))


def _usable(hint: KeyHint, allow: frozenset[Allow]) -> list[Certificate]:
    if hint.public_key is not None:
        raise XmlError("it is a bare KeyValue, and we need its X509Certificate")
    return [usable_under(allow, each) for each in hint.certificates]


def _valid_until(entity: Element) -> datetime | None:
    holders = (entity, *entity.iterancestors(), *entity.iterchildren("*"))
    limits = [each.get("validUntil") for each in holders]
    return min((parse_time(each) for each in limits if each), default=None)
