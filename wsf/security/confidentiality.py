"""Encryption of the Body, inbound, and the decision to encrypt outbound."""

from datetime import datetime

from cryptography.hazmat.primitives.asymmetric import rsa

from wsf.errors import ConfigError, XmlError, quoted
from wsf.keys.certificates import Certificate
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.encryption import Decrypter, DecryptionFailed
from wsf.soap.envelope import check_no_instructions
from wsf.trust.allowances import Allow
from wsf.trust.partner import Partner
from wsf.xml.c14n import EXCLUSIVE
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.names import DISCO1, LIB, SAML2, Element
from wsf.xml.parsing import reparse
from wsf.xml.reading import children
from wsf.xml.writing import detached, verbatim

# What an issuer encrypts for us so that the token's carrier cannot read it.
_TOKEN_SECRETS = {
    *(SAML2.tag(name) for name in ("NameID", "Attribute", "Assertion")),
    LIB.tag("EncryptableNameIdentifier"),
    DISCO1.tag("ResourceID"),
}
_UNSIGNED_NAMESPACE = (
    "the plaintext uses a namespace that is declared outside it and is not signed; the sender must "
    "declare it inside, list it in InclusiveNamespaces, or sign before encrypting"
)


class Decryption(Processor):
    """Stands on both sides of the digest check; the order of the Security header picks one."""

    def __init__(self, *, before_digests: bool) -> None:
        self._before_digests = before_digests

    async def inbound(self, message: Incoming) -> None:
        security = message.security
        if security.signed_after_encryption is self._before_digests:
            return
        parts = children(message.envelope.body, ENCRYPTED_DATA)
        if not (parts or security.encrypted_parts):
            return
        if elsewhere := set(security.encrypted_parts) - {f"#{part.get('Id')}" for part in parts}:
            raise faults.invalid_security(
                f"{quoted(elsewhere.pop())} is listed as encrypted, but is not a child of the "
                "Body; only the Body's content and SAML elements can be encrypted"
            )
        if parts:
            _check_may_ask(message)
            try:
                await offload_if_large(len(message.packet.data), _decrypt_body, message)
            except (DecryptionFailed, XmlError) as error:
                raise faults.failed_check(f"the Body cannot be decrypted: {error}") from error


class EncryptionRules(Processor):
    """What came encrypted is answered encrypted."""

    async def inbound(self, message: Incoming) -> None:
        if message.request is not None:
            _check_reply(message, message.request)
        elif message.policy.require_encryption and not message.encrypted:
            raise faults.invalid_security("the service requires the whole Body to be encrypted")
        elif _needs_encrypted_reply(message) and _reply_certificate(message) is None:
            if Allow.UNENCRYPTED_REPLIES in message.allow:
                return
            raise faults.invalid_security(
                "the request is encrypted, but we have no RSA key of its sender's for the reply; "
                f"set its `encryption_certs` or, {Allow.UNENCRYPTED_REPLIES.advice}"
            )

    async def outbound(self, message: Outgoing) -> None:
        request, endpoint = message.request, message.endpoint
        if request is not None and request.admitted and _needs_encrypted_reply(request):
            message.encrypt_for = _reply_certificate(request)
        elif endpoint is not None and endpoint.encrypt:
            message.encrypt_for = encryption_certificate(message.partner, message.provider.clock())
            if message.encrypt_for is None:
                raise ConfigError(
                    f"cannot encrypt for {endpoint.provider_id!r}: `provider_id` must name a "
                    "partner with a current RSA certificate in `encryption_certs` or `certs`"
                )


def encryption_certificate(partner: Partner | None, now: datetime) -> Certificate | None:
    """The first that is good now. A partner that lists none decrypts with its signing key."""
    if partner is None:
        return None
    usable = (each for each in partner.encryption_certs or partner.certs if _is_rsa(each))
    return next((each for each in usable if partner.is_current(each, now)), None)


def _check_may_ask(message: Incoming) -> None:
    """A handler that reflects content would decrypt, for anyone, whatever they had captured."""
    is_known = message.signer or message.sender or message.identity.invoker
    if message.is_request and not is_known and not message.policy.require_encryption:
        raise faults.invalid_security(
            "an anonymous request is decrypted only by a service with `require_encryption`"
        )


def _decrypt_body(message: Incoming) -> None:
    provider = message.provider
    body = _as_signed(message) if message.signed else message.envelope.body
    parts = children(body, ENCRYPTED_DATA)
    provider.limits.check("tokens", len(parts))
    decrypter = Decrypter(provider.decryption_keys, message.allow, provider.limits)
    is_whole = len(parts) == len(body)
    for part in parts:
        elements = _open(part, decrypter, message)
        if any(each.tag in _TOKEN_SECRETS for each in elements):
            raise DecryptionFailed("the ciphertext was taken from a token")
        _put_in_place_of(part, elements, body)
    plain_body = detached(body)
    check_no_instructions(plain_body)
    message.envelope.replace_body(plain_body)
    message.decrypted, message.encrypted = True, is_whole


def _open(part: Element, decrypter: Decrypter, message: Incoming) -> list[Element]:
    """Refuses a plaintext whose names rest on a declaration that `_as_signed` left out."""
    left_out = message.envelope.body.nsmap.keys() - part.nsmap.keys()
    try:
        elements = decrypter.decrypt(part, message.security.encrypted_keys)
    except DecryptionFailed as error:
        if any(f"Namespace prefix {prefix} " in str(error) for prefix in left_out):
            raise DecryptionFailed(_UNSIGNED_NAMESPACE) from error
        raise
    unqualified = (each for element in elements for each in element.iter("{}*"))
    if None in left_out and any(None not in each.nsmap for each in unqualified):
        raise DecryptionFailed(_UNSIGNED_NAMESPACE)
    return elements


def _as_signed(message: Incoming) -> Element:
    """The Body with only the namespaces that its digest covered: the plaintext inherits them."""
    envelope, signature = message.envelope, message.security.signature
    covering = (
        each.canonicalization
        for each in (signature.references if signature else ())
        if envelope.ids.dereference(each.uri) is envelope.body
    )
    return reparse(next(covering, EXCLUSIVE).apply(envelope.body))


def _put_in_place_of(part: Element, elements: list[Element], body: Element) -> None:
    """Keeps every prefix and all white space, because a digest may cover them."""
    holder = elements[0].getparent() if elements else None
    position, after = body.index(part), part.tail or ""
    nodes = [verbatim(each) for each in elements]
    for node, element in zip(nodes, elements, strict=True):
        node.tail = element.tail
    body[position : position + 1] = nodes
    _add_text_at(body, position, "" if holder is None else holder.text or "")
    _add_text_at(body, position + len(nodes), after)


def _add_text_at(parent: Element, position: int, text: str) -> None:
    if position:
        parent[position - 1].tail = (parent[position - 1].tail or "") + text
    else:
        parent.text = (parent.text or "") + text


def _needs_encrypted_reply(request: Incoming) -> bool:
    """A sender that does not sign may have no key at all. TLS then has to do."""
    return request.decrypted and (request.signer is not None or not request.channel.tls)


def _reply_certificate(request: Incoming) -> Certificate | None:
    partner, signer = request.partner, request.signer
    is_named = partner is not None and bool(partner.encryption_certs)
    # The key that signed is certainly at hand, which a pinned one may not be during a rollover.
    if not is_named and signer and signer.certificate and _is_rsa(signer.certificate):
        return signer.certificate
    return encryption_certificate(partner, request.now)


def _check_reply(reply: Incoming, request: Outgoing) -> None:
    is_expected = request.encrypt_for is not None and (request.signs or not reply.channel.tls)
    is_excused = reply.envelope.fault is not None or Allow.UNENCRYPTED_REPLIES in reply.allow
    if is_expected and not reply.encrypted and not is_excused:
        raise faults.invalid_security(f"it is not encrypted; {Allow.UNENCRYPTED_REPLIES.advice}")


def _is_rsa(certificate: Certificate) -> bool:
    return isinstance(certificate.public_key, rsa.RSAPublicKey)
