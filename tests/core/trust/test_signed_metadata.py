"""Metadata that xmlsec1 has signed, as a federation would."""

import subprocess

import pytest
from lxml import etree

from tests.cli.program import assert_one_line_error, wsf
from tests.support import circle, pki, wire
from tests.support.peers import require_program
from wsf import ConfigError, Provider, partners_from_metadata, write_metadata

MD, DS = "urn:oasis:names:tc:SAML:2.0:metadata", wire.NS["ds"]
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
MORE, SHA256 = "http://www.w3.org/2001/04/xmldsig-more#", "http://www.w3.org/2001/04/xmlenc#sha256"
FEDERATION, MEMBER, FORGER = (circle.tls_key(each) for each in ("federation", "member", "forger"))


def entity(name, key=MEMBER):
    return etree.fromstring(write_metadata(Provider(name, key=key)))


def aggregate(*entities):
    root = etree.Element(f"{{{MD}}}EntitiesDescriptor", nsmap={None: MD})
    root.extend(entities or [entity("urn:a"), entity("urn:b")])
    return root


@pytest.fixture
def sign(tmp_path):
    def sign(root, key=FEDERATION, *, uri="#whole", form=EXCLUSIVE, method="ecdsa-sha256"):
        root.set("ID", "whole")
        template = f"""<Signature xmlns="{DS}"><SignedInfo>
            <CanonicalizationMethod Algorithm="{form}"/>
            <SignatureMethod Algorithm="{MORE}{method}"/>
            <Reference URI="{uri}"><Transforms><Transform Algorithm="{DS}enveloped-signature"/>
            <Transform Algorithm="{form}"/></Transforms>
            <DigestMethod Algorithm="{DS + "sha1" if "sha1" in method else SHA256}"/><DigestValue/>
            </Reference></SignedInfo><SignatureValue/><KeyInfo><X509Data/></KeyInfo></Signature>"""
        root.insert(0, etree.fromstring(template))
        (tmp_path / "unsigned.xml").write_bytes(etree.tostring(root))
        (tmp_path / "signer.key").write_bytes(key.private_pem())
        (tmp_path / "signer.pem").write_bytes(key.certificate.pem)
        arguments = (
            f"--sign --privkey-pem signer.key,signer.pem --id-attr:ID {MD}:EntitiesDescriptor "
            f"--id-attr:ID {MD}:EntityDescriptor unsigned.xml"
        )
        command = [require_program("xmlsec1", "xmlsec1"), *arguments.split()]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60, check=True)
        return done.stdout

    return sign


def checked(data, signer=FEDERATION.certificate, **options):
    data = data if isinstance(data, bytes) else etree.tostring(data)
    return partners_from_metadata(data, metadata_signer=signer, **options)


@pytest.mark.slow
@pytest.mark.parametrize("uri", ["#whole", ""])
@pytest.mark.parametrize("form", [EXCLUSIVE, f"{EXCLUSIVE}WithComments", INCLUSIVE])
def test_metadata_that_the_signer_signed_is_read(sign, uri, form):
    root = aggregate()
    root.append(etree.Comment("published daily"))
    partners = checked(sign(root, uri=uri, form=form))
    assert [(each.id, each.certs) for each in partners] == [
        (name, (MEMBER.certificate,)) for name in ("urn:a", "urn:b")
    ]


@pytest.mark.slow
def test_any_of_several_signers_will_do_and_their_dates_do_not_count(sign):
    old = circle.expired_key()
    data = sign(entity("urn:a"), old, method="rsa-sha256")
    assert [each.id for each in checked(data, [FEDERATION.certificate, old.certificate])] == [
        "urn:a"
    ]


def one_member_signed(sign):
    member = entity("urn:a")
    member.set("ID", "member")
    return sign(aggregate(member, entity("urn:b", FORGER)), uri="#member")


def wrapped(sign, *, lift_signature):
    genuine = etree.fromstring(sign(aggregate()))
    outer = aggregate(entity("urn:c", FORGER), genuine)
    if lift_signature:
        outer.set("ID", "whole")
        outer.insert(0, genuine[0])
    return outer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda sign: aggregate(), "is not signed"),
        (lambda sign: sign(aggregate(), FORGER), "not signed by 'CN=federation tls'"),
        (lambda sign: sign(aggregate()).replace(b"urn:b", b"urn:c"), "changed after signing"),
        (one_member_signed, "whole document"),
        (lambda sign: wrapped(sign, lift_signature=False), "is not signed"),
        (lambda sign: wrapped(sign, lift_signature=True), "more than one element"),
        (lambda sign: sign(aggregate(), circle.key("wsc"), method="rsa-sha256"), "not signed by"),
    ],
)
def test_metadata_that_the_signer_did_not_sign_whole_is_refused(sign, make, cause):
    with pytest.raises(ConfigError, match=cause):
        checked(make(sign))


@pytest.mark.slow
def test_sha1_needs_its_allowance(sign):
    data = sign(aggregate(), method="ecdsa-sha1")
    with pytest.raises(ConfigError, match='add "sha1"'):
        checked(data)
    assert len(checked(data, allow="sha1")) == 2


@pytest.mark.slow
def test_what_is_slipped_into_the_signature_is_not_read(sign):
    root = etree.fromstring(sign(entity("urn:a")))
    root[0].extend(entity("https://forger.example.test", FORGER)[0])
    [partner] = checked(root)
    assert (partner.certs, partner.addresses) == ((MEMBER.certificate,), ("urn:a",))


@pytest.mark.slow
def test_a_signer_that_would_check_nothing_is_refused(sign):
    with pytest.raises(ConfigError, match="metadata_signer: it names no certificate"):
        checked(aggregate(), [])
    weak = pki.issue("CN=weak", None, key=pki.rsa_key(1024)).certificate
    with pytest.raises(ConfigError, match="metadata_signer: the key is not RSA of 2048"):
        checked(aggregate(), weak, allow="rsa-1024")


@pytest.mark.slow
async def test_the_command_and_every_reload_check_the_signature(sign, tmp_path):
    config, file = tmp_path / "wsf.toml", tmp_path / "federation.xml"
    config.write_text(original := '[provider]\nid = "urn:me"\n')
    (tmp_path / "federation.pem").write_bytes(FEDERATION.certificate.pem)
    add = ["partner", "add", "--metadata", file, "--metadata-signer", "federation.pem"]
    forged = sign(aggregate(entity("urn:c", FORGER)), FORGER)

    file.write_bytes(forged)
    assert_one_line_error(wsf(*add, cwd=tmp_path), "not signed by")
    assert config.read_text() == original

    file.write_bytes(sign(aggregate()))
    wsf(*add, cwd=tmp_path).check_returncode()
    provider = Provider.from_config(config)

    file.write_bytes(forged)
    with pytest.raises(ConfigError, match=r"wsf\.toml.*federation\.xml: it is not signed by"):
        await provider.reload()
    assert [each.id for each in provider.trust] == ["urn:a", "urn:b"]
