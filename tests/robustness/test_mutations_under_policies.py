"""The same search under each binding of WS-SecurityPolicy. WSF_MUTANTS=5000 makes it deeper."""

import logging
import os

import pytest

import wsf
from tests.robustness.mutations import at_random, every_wrapping
from tests.robustness.trials import PolicyTrial, Setting
from tests.support.policies import both
from wsf import Peer
from wsf.policy import (
    Algorithms,
    EphemeralKey,
    IssuedToken,
    Parts,
    PasswordToken,
    Supporting,
    X509Token,
    XPath,
)
from wsf.server import sender_vouches

pytestmark = pytest.mark.slow

MUTANTS = int(os.environ.get("WSF_MUTANTS", "51"))
ALL, BODY = Parts(body=True, headers="all"), Parts(body=True)
KEY, DERIVED = EphemeralKey(), EphemeralKey(derived="1.3")
ENDORSER = Supporting(X509Token(), endorsing=True)
PASSWORD = Supporting(PasswordToken("text"), signed=True, encrypted=True)
BEARER = Supporting(IssuedToken(bearer=True), signed=True)
VOUCHED = Supporting(IssuedToken(), signed=True)
HELD = Supporting(IssuedToken(), endorsing=True)
INNER = Parts(headers=["{urn:test}Note"], elements=[XPath("//t:sum", {"t": "urn:test"})])
TO = Parts(headers=["{http://www.w3.org/2005/08/addressing}To"])


def asymmetric(**more):
    return both(**{"signer": X509Token(), "signed": ALL} | more)


def symmetric(key=KEY, **more):
    return both(signer=key, recipient=key, signed=ALL, **more)


POLICIES = {
    "transport, certificate": both(
        Peer.TLS, tokens=[Supporting(X509Token(), endorsing=True, parts=TO)]
    ),
    "transport, holder-of-key": both(Peer.TLS, tokens=[HELD]),
    "asymmetric": asymmetric(protects_tokens=True),
    "asymmetric, password": asymmetric(tokens=[PASSWORD], encrypted=BODY),
    "asymmetric, bearer": asymmetric(tokens=[BEARER], str_transform=True),
    "asymmetric, sender-vouches": asymmetric(tokens=[VOUCHED]),
    "asymmetric, holder-of-key": asymmetric(signer=IssuedToken(), encrypted=BODY),
    "asymmetric, endorsed": asymmetric(tokens=[HELD]),
    "asymmetric, inner parts": asymmetric(encrypted=INNER),
    "asymmetric, inner parts first": asymmetric(encrypted=INNER, encrypt_before_signing=True),
    "asymmetric, hidden signature": asymmetric(encrypted=BODY, encrypts_signatures=True),
    "symmetric, password": symmetric(tokens=[PASSWORD], encrypted=BODY),
    "symmetric, endorsed": symmetric(tokens=[ENDORSER]),
    "symmetric, sender-vouches": symmetric(DERIVED, tokens=[VOUCHED, ENDORSER]),
    "symmetric, encrypted first": symmetric(
        DERIVED, tokens=[ENDORSER], encrypted=BODY, encrypt_before_signing=True
    ),
    "symmetric, CBC": symmetric(
        DERIVED,
        tokens=[ENDORSER],
        encrypted=BODY,
        encrypts_signatures=True,
        algorithms=Algorithms(digest="sha1", cipher="aes128-cbc"),
    ),
}


@pytest.fixture(autouse=True)
def only_errors_are_logged(caplog):
    caplog.set_level(logging.ERROR, logger="wsf")


@pytest.mark.parametrize("profile", [wsf.PLAIN, wsf.BARE], ids=lambda each: each.name)
@pytest.mark.parametrize("name", POLICIES)
async def test_under_every_binding(name, profile):
    version = "1.2" if profile is wsf.PLAIN else "1.1"
    trial = PolicyTrial(Setting(POLICIES[name], profile, soap_version=version))
    await trial.run(at_random(MUTANTS, f"{name} {profile.name}"))
    assert 0 < trial.outcomes["accepted"] < MUTANTS


@pytest.mark.parametrize(
    "name", ["transport, holder-of-key", "asymmetric, endorsed", "symmetric, sender-vouches"]
)
async def test_no_signed_part_can_be_wrapped(name):
    trial = PolicyTrial(Setting(POLICIES[name], wsf.PLAIN))
    await trial.run(every_wrapping)
    assert trial.outcomes.total() > 20


def with_a_donors(tag):
    """The last such child of the Security header comes from another sender's message."""

    def span(data):
        return data.rindex(b"<" + tag + b" "), data.rindex(b"</" + tag + b">")

    def mutants(message, donors):
        (start, end), (first, last) = span(message), span(donors[-1])
        yield tag, message[:start] + donors[-1][first:last] + message[end:]

    return mutants


async def skipped(*_):
    pass


async def test_the_search_notices_a_vouching_that_nothing_ties(monkeypatch):
    policy = asymmetric(tokens=[Supporting(IssuedToken())])
    monkeypatch.setattr(sender_vouches, "confirm", skipped)
    with pytest.raises(AssertionError, match="not signed"):
        await PolicyTrial(Setting(policy, wsf.PLAIN)).run(with_a_donors(b"saml2:Assertion"))
