"""Finds and validates the path from a certificate to a CA (RFC 5280, section 6.1).

OpenSSL does the work, with the certificates that it is handed and no others. Its bindings cannot
set a security level or the acceptable policies, so those two checks are made here afterwards.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from OpenSSL import crypto

from wsf.keys.certificates import MALFORMED, Certificate, UntrustedKey, check_ca_key
from wsf.keys.pki.certificate_policies import check_policies

_BROKEN_DIGESTS = hashes.MD5, hashes.SHA1


class PathFinder:
    def __init__(
        self, anchors: Sequence[Certificate], intermediates: Sequence[Certificate]
    ) -> None:
        self._anchors = [_for_openssl(each) for each in anchors]
        self._intermediates = [_for_openssl(each) for each in intermediates]

    def path_of(self, leaf: Certificate, now: datetime) -> list[Certificate]:
        """From `leaf` up to an anchor, every part valid at `now`. Revocation is not looked at."""
        try:
            path = self._verified_chain(leaf, now)
            for certificate, issuer in pairwise(path):
                _check_strength(certificate, issuer)
            check_policies(path[:-1])
            usage = leaf.extension(x509.KeyUsage)
            if usage is not None and not (usage.digital_signature or usage.content_commitment):
                raise UntrustedKey("its key usage does not include signing")
        except (UntrustedKey, crypto.Error, *MALFORMED) as error:
            raise UntrustedKey(
                f"the certificate {leaf} has no valid path to the partner's `ca`: {error}"
            ) from error
        return path

    def _verified_chain(self, leaf: Certificate, now: datetime) -> list[Certificate]:
        store = crypto.X509Store()  # a new one each time, because it holds the time
        for anchor in self._anchors:
            store.add_cert(anchor)
        store.set_flags(crypto.X509StoreFlags.PARTIAL_CHAIN)  # an anchor need not be a root
        store.set_time(now.astimezone(UTC))
        context = crypto.X509StoreContext(store, _for_openssl(leaf), self._intermediates)
        try:
            return [Certificate(each.to_cryptography()) for each in context.get_verified_chain()]
        except crypto.X509StoreContextError as error:
            culprit = Certificate(error.certificate.to_cryptography())
            raise UntrustedKey(f"at {culprit}, {error}") from error


def _for_openssl(certificate: Certificate) -> crypto.X509:
    try:
        return crypto.load_certificate(crypto.FILETYPE_ASN1, certificate.der)
    except crypto.Error:
        raise UntrustedKey(f"OpenSSL cannot read the certificate {certificate}") from None


def _check_strength(certificate: Certificate, issuer: Certificate) -> None:
    check_ca_key(issuer)
    digest = certificate.x509.signature_hash_algorithm
    if isinstance(digest, _BROKEN_DIGESTS):
        raise UntrustedKey(
            f"{certificate} is signed with {digest.name.upper()}, which can be forged; have it "
            "issued again, or pin the partner's certificate"
        )
