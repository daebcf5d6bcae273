from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import NameOID

from tests.support import circle, wire
from wsf import NULL_X509, ConfigError, Partner
from wsf.keys.distinguished_names import is_same_name
from wsf.keys.issuing import new_key_pair

DAY = timedelta(days=1)


def pair(name, **options):
    return new_key_pair(name, key=circle.ec_key(), **options)


ROOT = pair("Root", is_ca=True)
MIDDLE = pair("Middle", is_ca=True, issuer=ROOT)
LEAF = pair("api", issuer=MIDDLE)
CHAIN = [MIDDLE.certificate, ROOT.certificate]


def crl(issuer, *revoked, days_left=1):
    builder = (
        x509.CertificateRevocationListBuilder()
        .issuer_name(issuer.certificate.x509.subject)
        .last_update(circle.now() - 9 * DAY)
        .next_update(circle.now() + days_left * DAY)
    )
    for key in revoked:
        entry = x509.RevokedCertificateBuilder(key.certificate.x509.serial_number, circle.now())
        builder = builder.add_revoked_certificate(entry.build())
    return builder.sign(issuer.private_key, hashes.SHA256()).public_bytes(Encoding.PEM)


def service_for(rig, clock=None, **options):
    partner = Partner(circle.WSC, **({"ca": CHAIN, "subject": "CN=api"} | options))
    return rig(NULL_X509, provider=circle.provider("wsp", partner, clock=clock or circle.Clock()))


def signed_by(key, **options):
    return wire.sign(wire.message(**options), key, method="EcdsaSha256")


@pytest.mark.parametrize("options", [{}, {"ca": CHAIN[0]}, {"crls": [crl(MIDDLE), crl(ROOT)]}])
async def test_ca_plus_subject_binds_every_key_issued_to_that_name(rig, options):
    service = service_for(rig, **options)
    for key in (LEAF, pair("API", issuer=MIDDLE)):
        assert (await service.accepts(signed_by(key))).sender == circle.WSC


@pytest.mark.parametrize(
    ("key", "options", "cause"),
    [
        (pair("another", issuer=MIDDLE), {}, "not a signing key of any partner"),
        (pair("api"), {}, "no valid path"),
        (pair("api", issuer=pair("Middle", is_ca=True)), {}, "no valid path"),
        (pair("api", issuer=LEAF), {"ca": [*CHAIN, LEAF.certificate]}, "no valid path"),
        (pair("api", issuer=MIDDLE, not_before=circle.now() + DAY), {}, "not valid yet"),
        (LEAF, {"crls": crl(MIDDLE, LEAF)}, "'CN=api' is revoked"),
        (LEAF, {"crls": crl(MIDDLE, LEAF), "certs": LEAF.certificate}, "'CN=api' is revoked"),
        (LEAF, {"crls": [crl(MIDDLE), crl(ROOT, MIDDLE)]}, "'CN=Middle' is revoked"),
        (LEAF, {"crls": crl(MIDDLE, days_left=-1)}, "ran out"),
        (LEAF, {"crls": crl(ROOT)}, "no CRL is from 'CN=Middle'"),
        (LEAF, {"valid_until": circle.now() - DAY}, "metadata"),
    ],
)
async def test_a_key_without_good_standing_is_refused(rig, key, options, cause):
    await service_for(rig, **options).refuses(signed_by(key), "FailedAuthentication", cause)


async def test_a_path_that_was_good_is_checked_again_when_its_ca_expires(rig):
    short_lived = pair("Short", is_ca=True, not_after=circle.now() + DAY)
    key, clock = pair("api", issuer=short_lived), circle.Clock()
    service = service_for(rig, clock, ca=short_lived.certificate)
    await service.accepts(signed_by(key))
    clock.advance(days=2)
    await service.refuses(signed_by(key, created=clock()), "FailedAuthentication", "no valid path")


async def test_pinning_a_chain_does_not_pin_its_cas(rig):
    service = service_for(rig, ca=(), subject=(), certs=[*CHAIN, LEAF.certificate])
    await service.accepts(signed_by(LEAF))
    await service.refuses(signed_by(MIDDLE), "FailedAuthentication", "not a signing key")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ca": CHAIN}, "a CA alone is not an identity"),
        ({"subject": "CN=api"}, "add the `ca`"),
        ({"ca": CHAIN, "subject": "api"}, "subject: 'api' is not a distinguished name"),
        ({"ca": CHAIN, "subject": "CN=a", "crls": crl(pair("Middle"))}, "not signed by any"),
        ({"allow": "sha-1"}, "choose from sha1"),
    ],
)
def test_a_partner_that_would_be_unsafe_cannot_be_made(options, cause):
    with pytest.raises(ConfigError, match=cause):
        Partner("urn:x", **options)


def rdn(*pairs):
    return x509.RelativeDistinguishedName([x509.NameAttribute(*each) for each in pairs])


NAME = x509.Name(
    [
        rdn((NameOID.COUNTRY_NAME, "DK")),
        rdn((NameOID.STATE_OR_PROVINCE_NAME, "Fyn")),
        rdn((NameOID.ORGANIZATION_NAME, "Ørn A/S, Odense")),
        rdn((NameOID.COMMON_NAME, "api"), (NameOID.SERIAL_NUMBER, "CVR:1")),
        rdn((NameOID.EMAIL_ADDRESS, "a@b")),
    ]
)


@pytest.mark.parametrize(
    "spelling",
    [
        r"1.2.840.113549.1.9.1=#1603614062,CN=api+2.5.4.5=#13054356523a31,"
        r"O=Ørn A/S\, Odense,ST=Fyn,C=DK",
        r'EMAILADDRESS=a@b, SERIALNUMBER=CVR:1 + CN=api, O="Ørn A/S, Odense", ST=Fyn, C=DK',
        r'E=a@b, CN=api + OID.2.5.4.5=CVR:1, O="Ørn A/S, Odense", S=Fyn, C=DK',
        r'subject=C = DK, ST = Fyn, O = "\C3\98rn A/S, Odense", '
        r"CN = api + serialNumber = CVR:1, emailAddress = a@b",
        r"/C=DK/ST=Fyn/O=\xC3\x98rn A\/S, Odense/CN=api+serialNumber=CVR:1/emailAddress=a@b",
    ],
    ids=["java rfc2253", "java", ".net", "openssl", "openssl compat"],
)
def test_names_match_across_spellings_and_only_then(spelling):
    assert is_same_name(spelling, NAME)
    assert not is_same_name(spelling.replace("api", "apx"), NAME)
    assert not is_same_name(spelling.replace("+", ","), NAME)
