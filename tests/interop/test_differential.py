"""Over generated documents, our canonical bytes and our verdicts are those of xmlsec."""

import re
import subprocess
from collections import Counter
from random import Random

import pytest
import xmlsec
from lxml import etree

from tests.interop.generated_documents import DS, EXCLUSIVE, HERE, document, form, template
from tests.interop.wss4j import canonical_in_java
from tests.support import circle
from tests.support.peers import require_program
from wsf.xml.c14n import Canonicalization
from wsf.xml.ids import Ids
from wsf.xml.parsing import parse
from wsf.xml.signature import DigestMismatch, read_signature
from wsf.xml.signing import Part, sign, sign_enveloped

pytestmark = pytest.mark.slow

# Whether one of these breaks a signature depends on the document and on its canonicalization.
EDITS = [
    ("urn:one", "urn:uno"),
    ("urn:two", "urn:one"),
    ('xml:lang="da"', 'xml:lang="sv"'),
    ("<!-- a comment -->", ""),
    ("<![CDATA[<&>\r]]>", "&lt;&amp;>\n"),
    ("\r\n", "\n"),
    ("&#13;", "\r"),
    ("&#xE9;", "é"),
    ("<?t?>", ""),
    (' Id="', ' xmlns:new="urn:new" Id="'),
    (' Id="', '\n  Id = "'),
    (' Id="', ' added="" Id="'),
    (' role="root"', ' role="root" xmlns:new="urn:new"'),
]


KEY = circle.tls_key("wsc")


def xmlsec_runs(operation, xml):
    root = etree.fromstring(xml.encode())
    xmlsec.tree.add_ids(root, ["Id"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(KEY.private_pem(), xmlsec.constants.KeyDataFormatPem)
    getattr(context, operation)(next(root.iter(f"{{{DS}}}Signature")))
    return root


def signed_by_xmlsec(xml):
    """The values go into the text as it was written, which serializing would tidy up."""
    root = xmlsec_runs("sign", xml)
    for name in ("DigestValue", "SignatureValue"):
        xml = xml.replace(f"<ds:{name}>", f"<ds:{name}>{root.findtext(f'.//{{{DS}}}{name}')}")
    return xml


def xmlsec_verifies(xml):
    try:
        xmlsec_runs("verify", xml)
    except xmlsec.VerificationError:
        return False
    return True


def we_verify(xml):
    root = parse(xml.encode())
    signature = read_signature(next(root.iter(f"{{{DS}}}Signature")))
    try:
        signature.check(signature.references[0], Ids(root))
    except DigestMismatch:
        return False
    return signature.is_by(KEY.certificate.public_key)


def verdicts_after_edits(xml):
    edited = [xml.replace(old, new, times) for old, new in EDITS for times in (1, -1)]
    verdicts = Counter()
    for each in sorted(set(edited) - {xml}):
        verdict = xmlsec_verifies(each)
        assert we_verify(each) == verdict, each
        verdicts[verdict] += 1
    return verdicts


SEEDS = range(6)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_xmlsec_signs(seed):
    random, verdicts = Random(seed), Counter()
    for _ in range(40):
        xml = signed_by_xmlsec(template(random))
        assert we_verify(xml), xml
        verdicts += verdicts_after_edits(xml)
    assert min(verdicts[True], verdicts[False]) > 50


@pytest.mark.parametrize("seed", SEEDS)
def test_what_we_sign(seed):
    random = Random(seed)
    for _ in range(20):
        xml = document(random, enveloped=False)
        target = Ids(parse(xml.encode())).find("target")
        detached = xml.replace(HERE, sign([Part.of("target", target)], KEY.private_key).decode())
        enveloped = sign_enveloped(target, "target", KEY.private_key, position=0).decode()
        for each in (detached, enveloped):
            assert xmlsec_verifies(each), each
            verdicts_after_edits(each)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_very_bytes_that_xmlsec1_digests(tmp_path, seed):
    """Debian's xmlsec1 has another libxml2 than lxml and the xmlsec package."""
    random = Random(f"bytes {seed}")
    (tmp_path / "key.pem").write_bytes(KEY.private_pem())
    command = [require_program("xmlsec1", "xmlsec1"), "--sign", "--privkey-pem", "key.pem"]
    command += ["--store-references", "--store-signatures", "--output", "signed.xml"]
    for _ in range(8):
        xml = template(random)
        (tmp_path / "template.xml").write_bytes(xml.encode())
        root = parse(xml.encode())
        target = Ids(root).find("target")
        naming = ["--id-attr:Id", etree.QName(target).localname, "template.xml"]
        report = subprocess.run([*command, *naming], cwd=tmp_path, capture_output=True, check=True)
        digested = re.search(
            rb"PreDigest data - start buffer:\n(.*?)\n== Pre", report.stdout, re.S
        )[1]
        signature = read_signature(next(root.iter(f"{{{DS}}}Signature")))
        [reference] = signature.references
        without = signature.element if reference.enveloped else None
        assert reference.canonicalization.apply(target, without=without) == digested, xml
        assert we_verify((tmp_path / "signed.xml").read_bytes().decode()), xml


@pytest.mark.parametrize("seed", SEEDS)
def test_the_very_bytes_that_java_digests(seed):
    """Santuario shares no code with libxml2."""
    random = Random(f"java {seed}")
    for _ in range(60):
        xml, (algorithm, prefixes) = document(random, enveloped=False), form(random)
        # Against the standard, it inherits from the farthest ancestor; so let them all agree.
        xml = xml.replace('xml:lang=""', 'xml:lang="da"')
        # And here libxml2 departs from the standard, so xmlsec cannot be asked.
        xml = xml.replace("?x=1", "?x=1&amp;y=2")
        ours = Canonicalization(algorithm == EXCLUSIVE, tuple(prefixes.split()))
        target = Ids(parse(xml.encode())).find("target")
        assert ours.apply(target) == canonical_in_java(xml, algorithm, prefixes), xml


def test_an_ampersand_is_escaped_once_and_only_in_a_declaration():
    canonical = (
        b'<a xmlns="urn:a&amp;b" xmlns:p="urn:&amp;amp;" p:k="&amp;"> xmlns="&amp;"'
        b'<?t <b xmlns="&"?><b xmlnsx="&amp;"></b></a>'
    )
    for each in (Canonicalization(), Canonicalization(exclusive=False)):
        assert each.apply(parse(canonical)) == canonical
