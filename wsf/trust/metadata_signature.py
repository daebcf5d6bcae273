"""Checks the signature that a federation puts on its metadata (SAML 2.0 metadata, section 3)."""

from collections.abc import Sequence

from wsf.errors import XmlError, quoted
from wsf.keys.certificates import Certificate
from wsf.limits import Limits
from wsf.trust.allowances import Allow
from wsf.xml.c14n import remove_keeping_tail
from wsf.xml.ids import Ids
from wsf.xml.names import DS, Element, local_name
from wsf.xml.reading import optional_child
from wsf.xml.signature import read_signature


def keep_what_is_signed(
    root: Element, signers: Sequence[Certificate], allow: frozenset[Allow], limits: Limits
) -> None:
    """Raise `XmlError` unless one of `signers` signed the whole of `root`.

    The Signature is then taken out: nothing covers what is inside it, so anyone can put a key
    there. A signer's certificate only carries its key, as federations intend, so its dates and
    the signature's own KeyInfo count for nothing.
    """
    element = optional_child(root, DS.tag("Signature"))
    if element is None:
        raise XmlError(f"its {local_name(root)} is not signed")
    signature = read_signature(element, limits)
    reference, *more = signature.references
    whole = ("", f"#{root.get('ID')}") if root.get("ID") else ("",)
    if more or not reference.enveloped or reference.uri not in whole:
        raise XmlError(
            "its signature must have one enveloped reference to the whole document, but refers "
            f"to {quoted([each.uri for each in signature.references])}"
        )
    if signature.uses_sha1 and Allow.SHA1 not in allow:
        raise XmlError(f"it is signed with SHA-1 ({Allow.SHA1.advice})")
    if not any(signature.is_by(each.public_key) for each in signers):
        names = ", ".join(map(str, signers))
        raise XmlError(f"it is not signed by {names}, or its SignedInfo was changed")
    signature.check(reference, Ids(root))
    remove_keeping_tail(element)
