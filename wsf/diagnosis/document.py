"""The signatures of a document, and the arithmetic of checking them."""

from collections.abc import Sequence
from functools import cached_property

from cryptography.hazmat.primitives.asymmetric import ec, rsa

from wsf.diagnosis.layout import SIGNATURE
from wsf.keys.certificates import Certificate
from wsf.keys.key_info import KeyHint
from wsf.keys.token_references import resolve_token
from wsf.xml.ids import Ids
from wsf.xml.names import Element
from wsf.xml.signature import Reference, Signature


class Document:
    def __init__(self, root: Element, certificates: Sequence[Certificate]) -> None:
        self.root = root
        self.certificates = certificates
        self.ids = Ids(root)
        self.signatures = list(root.iter(SIGNATURE))

    def signers(self, signature: Signature) -> list[Certificate]:
        """Tries every given certificate: nothing protects KeyInfo, and some peers omit it."""
        return [
            certificate
            for certificate in self.certificates
            # A weak key is tried too, so that the verdict can name it.
            if isinstance(
                key := certificate.x509.public_key(), rsa.RSAPublicKey | ec.EllipticCurvePublicKey
            )
            and signature.is_by(key)
        ]

    def check(self, signature: Signature, reference: Reference) -> Element:
        return signature.check(reference, self.ids, self._token)

    def target(self, reference: Reference) -> Element:
        return self.element_at(
            reference.uri, through_token_reference=reference.through_token_reference
        )

    def element_at(self, uri: str, *, through_token_reference: bool) -> Element:
        element = self.ids.dereference(uri)
        return self._token(element) if through_token_reference else element

    def lacks(self, uri: str) -> bool:
        """Whether a reference names an ID that no element in sight has."""
        is_plain_id = uri.startswith("#") and not uri.startswith("#xpointer(")
        return is_plain_id and uri[1:] not in self._attribute_values

    @cached_property
    def _attribute_values(self) -> set[str]:
        return {value for each in self.root.iter("*") for value in each.attrib.values()}

    def named_by(self, hint: KeyHint) -> list[Certificate]:
        return [each for each in self.certificates if hint.matches(each)]

    def _token(self, token_reference: Element) -> Element:
        return resolve_token(token_reference, self.ids, self.named_by)
