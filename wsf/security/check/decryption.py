"""Decrypts the Body, and checks that what came encrypted can be answered encrypted."""

from wsf.errors import XmlError, quoted
from wsf.keys.certificates import Certificate
from wsf.message.messages import Incoming
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.encryption import Decrypter, DecryptionFailed
from wsf.soap.envelope import check_no_instructions
from wsf.trust.allowances import Allow
from wsf.trust.partner import encryption_certificate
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


async def decrypt_body(message: Incoming) -> None:
    parts = children(message.envelope.body, ENCRYPTED_DATA)
    listed = message.security.encrypted_parts
    if listed and (elsewhere := set(listed) - {f"#{part.get('Id')}" for part in parts}):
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


def check_encryption(message: Incoming) -> None:
    if message.protection.encrypted.body and not message.encrypted:
        raise faults.invalid_security(
            "the service requires the whole Body to be encrypted"
            if message.is_request
            else f"it is not encrypted; {Allow.UNENCRYPTED_REPLIES.advice}"
        )
    is_stuck = (
        message.is_request and needs_encrypted_reply(message) and not reply_certificate(message)
    )
    if is_stuck and Allow.UNENCRYPTED_REPLIES not in message.allow:
        raise faults.invalid_security(
            "the request is encrypted, but we have no RSA key of its sender's for the reply; "
            f"set its `encryption_certs` or, {Allow.UNENCRYPTED_REPLIES.advice}"
        )


def _check_may_ask(message: Incoming) -> None:
    """A handler that reflects content would decrypt, for anyone, whatever they had captured."""
    is_known = message.signer or message.sender or message.identity.invoker
    if message.is_request and not is_known and not message.protection.encrypted:
        raise faults.invalid_security(
            "an anonymous request is decrypted only by a service with `require_encryption`"
        )


def _decrypt_body(message: Incoming) -> None:
    provider = message.provider
    body = _as_signed(message) if message.signed else message.envelope.body
    parts = children(body, ENCRYPTED_DATA)
    provider.limits.check("tokens", len(parts))
    decrypter = Decrypter(
        provider.decryption_keys, message.protection.algorithms.weak, provider.limits
    )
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


def needs_encrypted_reply(request: Incoming) -> bool:
    """A sender that does not sign may have no key at all. TLS then has to do."""
    return request.decrypted and (request.signer is not None or not request.channel.tls)


def reply_certificate(request: Incoming) -> Certificate | None:
    partner, signer = request.partner, request.signer
    is_named = partner is not None and bool(partner.encryption_certs)
    # The key that signed is certainly at hand, which a pinned one may not be during a rollover.
    if not is_named and signer and signer.certificate and signer.certificate.is_rsa:
        return signer.certificate
    return encryption_certificate(partner, request.now)
