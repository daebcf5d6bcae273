"""Certificates and CRLs of any shape, and OpenSSL's verdict on them."""

import subprocess
from dataclasses import dataclass
from datetime import timedelta

from asn1crypto import x509 as asn1
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding

from tests.support import circle
from tests.support.peers import require_program
from wsf import Certificate, ConfigError, KeyPair, Partner
from wsf.keys.certificates import UntrustedKey
from wsf.trust.partner import KeyUse

NOW, DAY = circle.now().replace(microsecond=0), timedelta(days=1)
SUBJECT = "CN=api,C=DK"
ANY_POLICY = "2.5.29.32.0"
PSS = padding.PSS(padding.MGF1(hashes.SHA256()), 32)
name = x509.Name.from_rfc4514_string


@dataclass
class Issued:
    """Unlike a KeyPair, it may have any key."""

    private_key: object
    certificate: Certificate
    rsa_padding: object = None

    @property
    def pair(self):
        return KeyPair(self.private_key, self.certificate)

    def sign(self, builder):
        digest = (
            None if isinstance(self.private_key, ed25519.Ed25519PrivateKey) else hashes.SHA256()
        )
        return builder.sign(self.private_key, digest, rsa_padding=self.rsa_padding)


def issue(subject, issuer, *critical, plain=(), key=None, days=(-9, 9), rsa_padding=None):
    key = key or circle.ec_key()
    builder = x509.CertificateBuilder(
        issuer.certificate.x509.subject if issuer else name(subject),
        name(subject),
        key.public_key(),
        x509.random_serial_number(),
        *(NOW + each * DAY for each in days),
    )
    signer = issuer or Issued(key, None, rsa_padding)
    identifiers = (
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.private_key.public_key()),
    )
    for each in (*critical, *plain, *identifiers):
        builder = builder.add_extension(each, each in critical)
    return Issued(key, Certificate(signer.sign(builder)), rsa_padding)


def authority(subject, issuer=None, *critical, length=None, **options):
    return issue(subject, issuer, x509.BasicConstraints(True, length), *critical, **options)


def rewritten(issued, issuer, *, version_1=False, sha1=False):
    """Shapes that cryptography will not write. The issuer must have an EC key."""
    certificate = asn1.Certificate.load(issued.certificate.der)
    content = certificate["tbs_certificate"]
    if version_1:
        content["version"], content["extensions"] = "v1", None
    if sha1:
        content["signature"] = certificate["signature_algorithm"] = {"algorithm": "sha1_ecdsa"}
    how = ec.ECDSA(hashes.SHA1() if sha1 else hashes.SHA256())
    certificate["signature_value"] = issuer.private_key.sign(content.dump(force=True), how)
    return Issued(issued.private_key, Certificate.from_der(certificate.dump(force=True)))


def rsa_key(bits=2048):
    return rsa.generate_private_key(65537, bits)


def usage(*allowed):
    kinds = (
        *("digital_signature", "content_commitment", "key_encipherment", "data_encipherment"),
        *("key_agreement", "key_cert_sign", "crl_sign", "encipher_only", "decipher_only"),
    )
    return x509.KeyUsage(*(each in allowed for each in kinds))


def policies(*oids):
    return x509.CertificatePolicies(
        [x509.PolicyInformation(x509.ObjectIdentifier(each), None) for each in oids]
    )


def mappings(*pairs):
    listed = [{"issuer_domain_policy": a, "subject_domain_policy": b} for a, b in pairs]
    oid = x509.ExtensionOID.POLICY_MAPPINGS
    return x509.UnrecognizedExtension(oid, asn1.PolicyMappings(listed).dump())


UNKNOWN = x509.UnrecognizedExtension(x509.ObjectIdentifier("2.999.1"), b"\x05\x00")


def entry(issued, reason=None, *critical):
    builder = x509.RevokedCertificateBuilder(issued.certificate.x509.serial_number, NOW - DAY)
    if reason:
        builder = builder.add_extension(x509.CRLReason(x509.ReasonFlags[reason]), False)
    for each in critical:
        builder = builder.add_extension(each, True)
    return builder.build()


def crl(issuer, *critical, entries=(), days=(-2, 1), number=1, plain=()):
    builder = (
        x509.CertificateRevocationListBuilder()
        .issuer_name(issuer.certificate.x509.subject)
        .last_update(NOW + days[0] * DAY)
        .next_update(NOW + days[1] * DAY)
    )
    key = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.private_key.public_key())
    for each in (*critical, *plain, key, x509.CRLNumber(number)):
        builder = builder.add_extension(each, each in critical)
    for each in entries:
        builder = builder.add_revoked_certificate(each)
    return issuer.sign(builder).public_bytes(Encoding.PEM)


def partner_under(cas, crls=(), **binding):
    certificates = [each.certificate for each in cas]
    return Partner(circle.WSC, ca=certificates, crls=crls, **(binding or {"subject": SUBJECT}))


def our_objection(leaf, cas, crls=(), **binding):
    """Why the key is refused, or None."""
    try:
        partner_under(cas, crls, **binding).check_key(leaf.certificate, KeyUse.SIGNING, NOW)
    except (ConfigError, UntrustedKey) as error:
        return str(error)
    return None


def openssl(folder, *arguments):
    command = [require_program("openssl", "openssl"), *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)


def openssl_objection(folder, leaf, cas, crls=()):
    """The same from `openssl verify`, with all of RFC 5280 turned on. The anchor comes first."""
    files = {
        "anchor.pem": cas[0].certificate.pem,
        "others.pem": b"".join(each.certificate.pem for each in cas),
        "leaf.pem": leaf.certificate.pem,
        "crls.pem": b"".join(crls),
    }
    for file, content in files.items():
        (folder / file).write_bytes(content)
    revocation = "-CRLfile crls.pem -crl_check_all -extended_crl -use_deltas" if crls else ""
    options = (
        "-CAfile anchor.pem -no-CApath -no-CAstore -untrusted others.pem "
        f"-partial_chain -auth_level 2 {revocation} "
        f"-policy_check -policy {ANY_POLICY} -attime {int(NOW.timestamp())}"
    )
    result = openssl(folder, "verify", *options.split(), "leaf.pem")
    assert result.returncode == 0 or "verification failed" in result.stderr, result.stderr
    return result.stderr if result.returncode else None
