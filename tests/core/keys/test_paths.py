"""Certificate paths: each verdict is also that of `openssl verify`."""

import random
import subprocess
import sys
from collections import Counter

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from tests.support import circle, pki, wire
from tests.support.pki import (
    ANY_POLICY,
    SUBJECT,
    UNKNOWN,
    authority,
    issue,
    mappings,
    policies,
    usage,
)
from wsf import NULL_X509, KeyPair, load_certificates
from wsf.keys.certificates import UntrustedKey
from wsf.keys.pki.paths import PathFinder
from wsf.trust.partner import KeyUse

ROOT = authority("CN=Root")
EXPLICIT = x509.PolicyConstraints(0, None)
A, B, C = "2.999.10", "2.999.11", "2.999.12"


def under(*on_ca, on_leaf=(), **ca_options):
    ca = authority("CN=Issuing,C=DK", ROOT, *on_ca, **ca_options)
    return issue(SUBJECT, ca, *on_leaf), [ROOT, ca]


def under_two(on_upper, on_lower, on_leaf=(), **upper_options):
    upper = authority("CN=Upper", ROOT, *on_upper, **upper_options)
    lower = authority("CN=Lower", upper, *on_lower)
    return issue(SUBJECT, lower, *on_leaf), [ROOT, upper, lower]


def rewritten(**how):
    return pki.rewritten(issue(SUBJECT, ROOT), ROOT, **how), [ROOT]


def under_a_non_ca():
    holder = issue("CN=Holder", ROOT, x509.BasicConstraints(False, None))
    return issue(SUBJECT, holder), [ROOT, holder]


def subtree(text):
    return [x509.DirectoryName(pki.name(text))]


def permit(text):
    return x509.NameConstraints(subtree(text), None)


def exclude(text):
    return x509.NameConstraints(None, subtree(text))


GOOD = {
    "plain": under,
    "critical policies": lambda: under(on_leaf=[policies(A)]),
    "inhibitAnyPolicy": lambda: under(x509.InhibitAnyPolicy(0)),
    "explicit policy": lambda: under(EXPLICIT, policies(A), on_leaf=[policies(A, B)]),
    "mapped policy": lambda: under(EXPLICIT, policies(A), mappings((A, B)), on_leaf=[policies(B)]),
    "permitted directoryName": lambda: under(permit("C=DK")),
    "other excluded directoryName": lambda: under(exclude("C=SE")),
    "brainpool CA": lambda: under(key=ec.generate_private_key(ec.BrainpoolP256R1())),
    "CA that signs with PSS": lambda: under(key=pki.rsa_key(), rsa_padding=pki.PSS),
    "Ed25519 CA": lambda: under(key=ed25519.Ed25519PrivateKey.generate()),
    "version 1 leaf": lambda: rewritten(version_1=True),
    "non-repudiation only": lambda: under(on_leaf=[usage("content_commitment")]),
}
BAD = {
    "no policy": (lambda: under(EXPLICIT, policies(A)), "explicit policy"),
    "another policy": (lambda: under(EXPLICIT, policies(A), on_leaf=[policies(B)]), "explicit"),
    "inhibited anyPolicy": (
        lambda: under(
            EXPLICIT, policies(A), x509.InhibitAnyPolicy(0), on_leaf=[policies(ANY_POLICY)]
        ),
        "explicit policy",
    ),
    "inhibited mapping": (
        lambda: under_two(
            [x509.PolicyConstraints(0, 0), policies(A)],
            [policies(A), mappings((A, B))],
            [policies(B)],
        ),
        "explicit policy",
    ),
    "mapped anyPolicy": (lambda: under(policies(A), mappings((A, ANY_POLICY))), "maps anyPolicy"),
    "outside the subtree": (lambda: under(permit("C=SE")), "permitted subtree"),
    "excluded": (lambda: under(exclude("C=DK")), "excluded subtree"),
    "unknown critical on the leaf": (lambda: under(on_leaf=[UNKNOWN]), "critical extension"),
    "unknown critical on a CA": (lambda: under(UNKNOWN), "critical extension"),
    "too long": (lambda: under_two([], [], length=0), "path length"),
    "not a CA": (under_a_non_ca, "invalid CA"),
    "no keyCertSign": (lambda: under(usage("crl_sign")), "at 'CN=Issuing,C=DK'"),
    "expired CA": (lambda: under(days=(-9, -1)), "expired"),
    "weak CA": (lambda: under(key=pki.rsa_key(1024)), "weak key of 1024 bits"),
    "SHA-1": (lambda: rewritten(sha1=True), "signed with SHA1"),
    "same names, other keys": (lambda: (under()[0], under()[1]), "no valid path"),
}


def signed_by(leaf):
    return wire.sign(wire.message(), leaf.pair, method="EcdsaSha256")


def service_under(rig, cas):
    return rig(NULL_X509, provider=circle.provider("wsp", pki.partner_under(cas)))


@pytest.mark.slow
@pytest.mark.parametrize("make", GOOD.values(), ids=GOOD)
async def test_a_path_that_rfc_5280_allows_is_accepted(rig, tmp_path, make):
    leaf, cas = make()
    assert (await service_under(rig, cas).accepts(signed_by(leaf))).sender == circle.WSC
    lists = [pki.crl(each) for each in cas]
    assert pki.our_objection(leaf, cas, lists) is None
    assert pki.openssl_objection(tmp_path, leaf, cas, lists) is None


@pytest.mark.slow
@pytest.mark.parametrize(("make", "cause"), BAD.values(), ids=BAD)
async def test_a_path_that_breaks_a_rule_is_refused(rig, tmp_path, make, cause):
    leaf, cas = make()
    await service_under(rig, cas).refuses(signed_by(leaf), "FailedAuthentication", cause)
    assert pki.openssl_objection(tmp_path, leaf, cas)


async def test_a_key_that_is_not_for_signing_is_refused(rig):
    leaf, cas = under(on_leaf=[usage("key_agreement")])
    await service_under(rig, cas).refuses(signed_by(leaf), "FailedAuthentication", "key usage")


@pytest.mark.slow
def test_a_ca_whose_key_is_for_pss_only_issues_and_revokes(tmp_path):
    (tmp_path / "index").touch()
    (tmp_path / "ca.cnf").write_text("[ca]\ndefault_ca=a\n[a]\ndatabase=index\ndefault_md=sha256")
    ca = "ca -config ca.cnf -keyfile ca.key -cert ca.pem"
    for line in (
        "req -x509 -newkey rsa-pss -nodes -keyout ca.key -subj /CN=CA -out ca.pem",
        "req -newkey rsa:2048 -nodes -keyout leaf.key -subj /C=DK/CN=api -out leaf.csr",
        "x509 -req -in leaf.csr -CA ca.pem -CAkey ca.key -out leaf.pem",
        f"{ca} -gencrl -crldays 1 -out empty.crl",
        f"{ca} -revoke leaf.pem",
        f"{ca} -gencrl -crldays 1 -out full.crl",
    ):
        pki.openssl(tmp_path, *line.split()).check_returncode()
    cas = [pki.Issued(None, *load_certificates(tmp_path / "ca.pem"))]
    leaf = KeyPair.load(tmp_path / "leaf.key", tmp_path / "leaf.pem").certificate
    for binding in ({}, {"certs": leaf}):
        good, bad = (
            pki.partner_under(cas, tmp_path / each, **binding) for each in ("empty.crl", "full.crl")
        )
        good.check_key(leaf, KeyUse.SIGNING, circle.now())
        with pytest.raises(UntrustedKey, match="is revoked"):
            bad.check_key(leaf, KeyUse.SIGNING, circle.now())


@pytest.mark.parametrize("skip", [0, 1])
def test_any_policy_stands_for_a_mapped_policy_until_it_is_inhibited(skip):
    upper = [EXPLICIT, policies(A), x509.InhibitAnyPolicy(skip)]
    leaf, cas = under_two(upper, [policies(ANY_POLICY), mappings((A, B))], [policies(B)])
    assert (pki.our_objection(leaf, cas) is None) is (skip == 1)


def random_extensions(chance, *, is_ca):
    count = lambda: chance.choice([None, 0, 0, 1, 2])  # noqa: E731
    stated = chance.sample([A, B, C, ANY_POLICY], chance.randint(1, 3))
    extensions = [policies(*stated)] if chance.random() < 0.9 else []
    if chance.random() < 0.5 and (limits := (count(), count())) != (None, None):
        extensions.append(x509.PolicyConstraints(*limits))
    if is_ca and chance.random() < 0.3:
        extensions.append(x509.InhibitAnyPolicy(chance.randint(0, 2)))
    source, target = chance.sample([A, B, C], 2)
    # OpenSSL maps a policy that only an inhibited anyPolicy stands for; the RFC does not.
    if is_ca and chance.random() < 0.4 and (source in stated or ANY_POLICY not in stated):
        extensions.append(mappings((source, target)))
    if is_ca and chance.random() < 0.1:
        extensions.append(chance.choice([permit, exclude])(chance.choice(["C=DK", "C=SE"])))
    return extensions


@pytest.mark.slow
def test_generated_paths_get_the_verdict_of_openssl(tmp_path):
    verdicts = Counter()
    for seed in range(400):
        chance, cas = random.Random(seed), [ROOT]
        for level in range(chance.randint(1, 4)):
            extensions = random_extensions(chance, is_ca=True)
            length = chance.choice([None] * 8 + [0, 1])
            cas.append(authority(f"CN=CA {level},C=DK", cas[-1], *extensions, length=length))
        leaf = issue(SUBJECT, cas[-1], *random_extensions(chance, is_ca=False))
        ours, theirs = pki.our_objection(leaf, cas), pki.openssl_objection(tmp_path, leaf, cas)
        assert bool(ours) == bool(theirs), (seed, ours, theirs)
        verdicts["good" if ours is None else "policy" if "policy" in ours else "other"] += 1
    assert min(verdicts[each] for each in ("good", "policy", "other")) > 50, verdicts


def test_a_path_is_validated_once_and_strangers_do_not_displace_it(monkeypatch):
    leaf, cas = under()
    partner, asked, path_of = pki.partner_under(cas), [], PathFinder.path_of
    monkeypatch.setattr(
        PathFinder, "path_of", lambda *args: asked.append(args[1]) or path_of(*args)
    )
    partner.check_key(leaf.certificate, KeyUse.SIGNING, pki.NOW)
    for _ in range(300):
        with pytest.raises(UntrustedKey, match="no valid path"):
            partner.check_key(issue(SUBJECT, None).certificate, KeyUse.SIGNING, pki.NOW)
    partner.check_key(leaf.certificate, KeyUse.SIGNING, pki.NOW)
    assert asked.count(leaf.certificate) == 1


@pytest.mark.slow
def test_importing_wsf_does_not_load_the_path_validator():
    code = "import sys, wsf; sys.exit(bool({'OpenSSL', 'asn1crypto'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
