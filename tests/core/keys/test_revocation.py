"""Which lists settle a certificate's status, held to `openssl verify`."""

import random
import socket
from collections import Counter

import pytest
from cryptography import x509

from tests.support import circle, pki, wire
from tests.support.pki import SUBJECT, UNKNOWN, authority, crl, entry, issue
from wsf import NULL_X509, ConfigError
from wsf.keys.certificates import UntrustedKey
from wsf.keys.pki.revocation_lists import ALL_REASONS
from wsf.trust.partner import KeyUse


def shard(number):
    return [x509.UniformResourceIdentifier(f"http://crl.example.test/{number}.crl")]


def points(place, crl_issuer=None):
    return x509.CRLDistributionPoints([x509.DistributionPoint(place, None, None, crl_issuer)])


def scope(place=None, *, users=False, cas=False, reasons=None, indirect=False, attributes=False):
    return x509.IssuingDistributionPoint(place, None, users, cas, reasons, indirect, attributes)


def names_of(issued):
    return [x509.DirectoryName(issued.certificate.x509.subject)]


FRESHEST = x509.FreshestCRL([x509.DistributionPoint(shard("delta"), None, None, None)])
ROOT = authority("CN=Root")
CA = authority("CN=Issuing", ROOT)
LEAF = issue(SUBJECT, CA, plain=[points(shard(2)), FRESHEST])
CAS, ROOT_CRL = [ROOT, CA], crl(ROOT)
COMPROMISE = frozenset({x509.ReasonFlags.key_compromise})
HOLD = entry(LEAF, "certificate_hold")
BINDINGS = {"by subject": {}, "pinned": {"certs": LEAF.certificate}}
either_binding = pytest.mark.parametrize("binding", BINDINGS.values(), ids=BINDINGS)


def delta(*entries, **options):
    return crl(CA, x509.DeltaCRLIndicator(1), entries=entries, number=2, **options)


GOOD = {
    "complete": [crl(CA)],
    "its shard": [crl(CA, scope(shard(2)))],
    "both shards": [crl(CA, scope(shard(1))), crl(CA, scope(shard(2)))],
    "users only": [crl(CA, scope(users=True))],
    "all reasons in two lists": [
        crl(CA, scope(reasons=COMPROMISE)),
        crl(CA, scope(reasons=ALL_REASONS - COMPROMISE)),
    ],
    "complete and delta": [crl(CA), delta()],
    "old and new": [crl(CA, days=(-9, -5)), crl(CA, number=2)],
    "hold dropped": [crl(CA, entries=[HOLD], days=(-3, 1)), crl(CA, number=2)],
    "hold removed": [crl(CA, entries=[HOLD]), delta(entry(LEAF, "remove_from_crl"))],
    "the same serial from another CA": [
        crl(
            CA,
            scope(indirect=True),
            entries=[
                entry(LEAF, None, x509.CertificateIssuer([x509.DirectoryName(pki.name("CN=X"))]))
            ],
        )
    ],
}
BAD = {
    "revoked": ([crl(CA, entries=[entry(LEAF)])], "is revoked"),
    "revoked in a delta": ([crl(CA), delta(entry(LEAF, "key_compromise"))], "is revoked"),
    "on hold": ([crl(CA, entries=[HOLD])], "on hold"),
    "on hold, and a silent delta": ([crl(CA, entries=[HOLD]), delta()], "on hold"),
    "on hold, and another shard": (
        [crl(CA, scope(shard(2)), entries=[HOLD]), crl(CA, scope(shard(1)), number=2)],
        "on hold",
    ),
    "delta only": ([delta()], "settles"),
    "another shard": ([crl(CA, scope(shard(1)))], "settles"),
    "CAs only": ([crl(CA, scope(cas=True))], "settles"),
    "attribute certificates only": ([crl(CA, scope(attributes=True))], "settles"),
    "one reason only": ([crl(CA, scope(reasons=COMPROMISE))], "settles"),
    "ran out": ([crl(CA, days=(-9, -1))], "ran out"),
    "its shard ran out": (
        [crl(CA, scope(shard(2)), days=(-9, -1)), crl(CA, scope(shard(1)))],
        "ran out",
    ),
    "from the future": ([crl(CA, days=(1, 2))], "not valid until"),
}


def service_with(rig, crls, binding, cas=CAS, **options):
    partner = pki.partner_under(cas, crls, **binding)
    return rig(NULL_X509, provider=circle.provider("wsp", partner, **options))


def signed(leaf=LEAF, **options):
    return wire.sign(wire.message(**options), leaf.pair, method="EcdsaSha256")


@pytest.mark.slow
@either_binding
@pytest.mark.parametrize("lists", GOOD.values(), ids=GOOD)
async def test_lists_that_cover_a_certificate_admit_it(rig, tmp_path, lists, binding):
    await service_with(rig, [ROOT_CRL, *lists], binding).accepts(signed())
    assert pki.openssl_objection(tmp_path, LEAF, CAS, [ROOT_CRL, *lists]) is None


@pytest.mark.slow
@either_binding
@pytest.mark.parametrize(("lists", "cause"), BAD.values(), ids=BAD)
async def test_lists_that_name_it_or_do_not_cover_it_refuse_it(
    rig, tmp_path, lists, cause, binding
):
    service = service_with(rig, [ROOT_CRL, *lists], binding)
    await service.refuses(signed(), "FailedAuthentication", cause)
    assert pki.openssl_objection(tmp_path, LEAF, CAS, [ROOT_CRL, *lists])


@pytest.mark.parametrize(
    ("lists", "cause"),
    [
        ([crl(CA, days=(-9, -1)), delta()], "ran out"),
        ([crl(CA, entries=[entry(LEAF)], days=(-3, 1)), crl(CA, number=2)], "is revoked"),
        ([crl(CA, entries=[entry(LEAF, "remove_from_crl")])], "is revoked"),
    ],
    ids=["a delta to a list that ran out", "revoked in an older list", "removal outside a delta"],
)
async def test_where_we_are_stricter_than_rfc_5280(rig, lists, cause):
    await service_with(rig, lists, {}).refuses(signed(), "FailedAuthentication", cause)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (crl(CA, UNKNOWN), "critical extension 2.999.1"),
        (crl(CA, entries=[entry(ROOT, None, UNKNOWN)]), "critical extension 2.999.1"),
    ],
    ids=["on the list", "on an entry"],
)
def test_a_list_that_we_do_not_understand_is_refused_where_it_is_given(tmp_path, bad, cause):
    with pytest.raises(ConfigError, match=f"crls: the CRL from 'CN=Issuing'.*{cause}"):
        pki.partner_under(CAS, bad)
    assert pki.openssl_objection(tmp_path, LEAF, CAS, [ROOT_CRL, bad])


def test_only_an_indirect_list_may_speak_of_another_ca():
    foreign = entry(LEAF, None, x509.CertificateIssuer(names_of(ROOT)))
    assert "not indirect" in pki.our_objection(LEAF, CAS, crl(CA, entries=[foreign]))


def test_a_list_needs_a_strong_key_that_may_sign_lists():
    for ca, cause in [
        (authority("CN=A", ROOT, pki.usage("key_cert_sign")), "cRLSign"),
        (authority("CN=A", ROOT, key=pki.rsa_key(1024)), "weak key"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            pki.partner_under([ROOT, ca], crl(ca))


@either_binding
async def test_the_list_of_a_cas_other_key_settles_nothing(rig, binding):
    renewed = authority("CN=Issuing", ROOT)
    service = service_with(rig, crl(renewed), binding, [*CAS, renewed])
    await service.refuses(signed(), "FailedAuthentication", "another key of that CA")


@pytest.mark.slow
def test_an_indirect_list_counts_for_certificates_that_name_its_issuer(tmp_path):
    signer = issue("CN=Lists", ROOT, pki.usage("crl_sign"))
    leaf = issue(SUBJECT, CA, plain=[points(None, names_of(signer))])
    cas, indirect = [*CAS, signer], scope(indirect=True)
    named = [entry(ROOT, None, x509.CertificateIssuer(names_of(CA))), entry(leaf)]
    for holder, lists, cause in [
        (leaf, [ROOT_CRL, crl(signer, indirect)], None),
        (leaf, [ROOT_CRL, crl(signer, indirect, entries=[entry(leaf)])], None),
        (leaf, [ROOT_CRL, crl(signer, indirect, entries=named)], "'CN=api,C=DK' is revoked"),
        (leaf, [ROOT_CRL, crl(signer)], "no CRL is from"),
        (LEAF, [ROOT_CRL, crl(signer, indirect)], "no CRL is from"),
        (leaf, [crl(ROOT, entries=[entry(signer)]), crl(signer, indirect)], "Lists' is revoked"),
    ]:
        ours = pki.our_objection(holder, cas, lists)
        assert cause in ours if cause else ours is None
        assert bool(pki.openssl_objection(tmp_path, holder, cas, lists)) == bool(cause)


@pytest.mark.slow
@either_binding
@pytest.mark.parametrize(
    ("from_root", "cause"),
    [
        (crl(ROOT, entries=[entry(CA)]), "'CN=Issuing' is revoked"),
        (crl(ROOT, days=(-9, -1)), "'CN=Root' ran out"),
        (crl(ROOT, scope(users=True)), "whether 'CN=Issuing' is revoked"),
    ],
    ids=["revoked", "ran out", "users only"],
)
async def test_a_key_falls_with_its_ca(rig, tmp_path, from_root, cause, binding):
    lists = [crl(CA), from_root]
    await service_with(rig, lists, binding).refuses(signed(), "FailedAuthentication", cause)
    assert pki.openssl_objection(tmp_path, LEAF, CAS, lists)


def test_a_pinned_key_falls_with_a_ca_that_only_its_own_file_holds():
    lower = authority("CN=Lower", CA)
    leaf = pki.rewritten(issue(SUBJECT, lower), lower, sha1=True)
    chain = [each.certificate for each in (leaf, lower, CA)]
    assert pki.our_objection(leaf, [ROOT], ROOT_CRL, certs=chain) is None
    partner = pki.partner_under([ROOT], crl(ROOT, entries=[entry(CA)]), certs=chain)
    with pytest.raises(UntrustedKey, match="'CN=Issuing' is revoked"):
        partner.check_key(leaf.certificate, KeyUse.SIGNING, pki.NOW)
    assert not partner.is_current(leaf.certificate, pki.NOW)


def test_a_pinned_key_stands_if_its_ca_was_certified_again_but_not_by_itself():
    revoked, pinned = crl(ROOT, entries=[entry(CA, "superseded")]), LEAF.certificate
    again = authority("CN=Issuing", ROOT, key=CA.private_key)
    assert pki.our_objection(LEAF, [*CAS, again], revoked, certs=pinned) is None
    own_word = authority("CN=Issuing", key=CA.private_key).certificate
    assert "is revoked" in pki.our_objection(LEAF, CAS, revoked, certs=[pinned, own_word])


def test_a_pinned_key_that_no_list_could_revoke_is_logged(caplog):
    pki.partner_under(CAS, crl(CA), certs=[LEAF.certificate, issue("CN=own", None).certificate])
    assert not caplog.messages
    assert pki.our_objection(LEAF, CAS, ROOT_CRL, certs=LEAF.certificate) is None
    assert "none from 'CN=Issuing'" in caplog.text


@either_binding
async def test_a_key_that_was_accepted_is_refused_once_its_list_runs_out(rig, binding):
    clock = circle.Clock()
    service = service_with(rig, crl(CA), binding, clock=clock)
    await service.accepts(signed())
    clock.advance(days=2)
    await service.refuses(signed(created=clock()), "FailedAuthentication", "ran out")


def test_nothing_that_a_certificate_points_to_is_fetched():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        place = x509.UniformResourceIdentifier(f"http://127.0.0.1:{listener.getsockname()[1]}/")
        ways = x509.AuthorityInformationAccessOID
        access = [x509.AccessDescription(each, place) for each in (ways.CA_ISSUERS, ways.OCSP)]
        leaf = issue(SUBJECT, CA, plain=[points([place]), x509.AuthorityInformationAccess(access)])
        assert "no valid path" in pki.our_objection(leaf, [ROOT])
        assert "no CRL is from" in pki.our_objection(leaf, CAS, ROOT_CRL)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def random_list(chance, issuer, below, place):
    kind = chance.choice([{}] * 6 + [{"users": True}, {"cas": True}, {"reasons": COMPROMISE}])
    return crl(
        issuer,
        *([scope(place, **kind)] if place or kind else []),
        *([x509.DeltaCRLIndicator(1)] if chance.random() < 0.05 else []),
        entries=[entry(below)] if chance.random() < 0.08 and place != shard(1) else [],
        days=chance.choice([(-2, 1)] * 12 + [(-9, -1), (1, 2)]),
    )


@pytest.mark.slow
def test_generated_lists_get_the_verdict_of_openssl(tmp_path):
    verdicts = Counter()
    for seed in range(300):
        chance = random.Random(seed)
        ca = authority("CN=Issuing", ROOT, plain=[points(shard(2))])
        leaf = issue(SUBJECT, ca, plain=[points(shard(2))] if chance.random() < 0.8 else [])
        lists = [random_list(chance, ca, leaf, chance.choice([None, shard(2)]))]
        lists += [random_list(chance, ca, leaf, shard(1))] * chance.randint(0, 1)
        lists += [random_list(chance, ROOT, ca, shard(2))]
        # OpenSSL wants a list for the root itself, too.
        lists += [crl(ROOT, scope(shard("root")))]
        root = authority("CN=Root", key=ROOT.private_key, plain=[points(shard("root"))])
        theirs = pki.openssl_objection(tmp_path, leaf, [root, ca], lists)
        for binding in ({}, {"certs": leaf.certificate}):
            ours = pki.our_objection(leaf, [root, ca], lists, **binding)
            assert bool(ours) == bool(theirs), (seed, ours, theirs)
        verdicts[bool(theirs)] += 1
    assert min(verdicts[True], verdicts[False]) > 50, verdicts
