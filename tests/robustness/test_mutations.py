"""Whatever is done to a valid message, a handler sees only what was signed.

WSF_MUTANTS=5000 makes the search deeper.
"""

import logging
import os

import pytest
from lxml import etree

import wsf
from tests.robustness.mutations import at_random, every_wrapping
from tests.robustness.trials import Setting, Trial
from wsf import SendOptions
from wsf.message.mechanism import installed_mechanisms
from wsf.security.check import freshness, integrity
from wsf.xml import parsers, signature

pytestmark = pytest.mark.slow

MUTANTS = int(os.environ.get("WSF_MUTANTS", "34"))
PROFILES = [wsf.IDWSF_2_0, wsf.IDWSF_1_1, wsf.PLAIN, wsf.BARE]
URNS = sorted({each.urn for each in installed_mechanisms().values()})
SIGNING = [urn for urn in URNS if urn.endswith((":X509", ":SAML", ":SAMLV2"))]
ISSUED = [urn for urn in URNS if urn.endswith((":Bearer", ":peerSAMLV2"))]
OTHER_WAYS = {
    "encrypted first": {"encrypt": True, "send": SendOptions(encrypt_before_signing=True)},
    "STR-Transform": {"send": SendOptions(str_transform=True)},
    "no key reference": {"send": SendOptions(key_reference="none", body_id="id")},
    "encrypted names": {"encrypt_token": ("names", "attributes")},
    "encrypted assertion": {"encrypt_token": ("assertion",)},
}


@pytest.fixture(autouse=True)
def only_errors_are_logged(caplog):
    caplog.set_level(logging.ERROR, logger="wsf")


def short(urn):
    return urn.split(":", 4)[-1]


async def withstands(setting):
    trial = Trial(setting)
    await trial.run(at_random(MUTANTS, setting))
    # Otherwise the mutants would be too broken, or too tame, to show anything.
    assert 0 < trial.outcomes["accepted"] < MUTANTS


@pytest.mark.parametrize("encrypt", [False, True], ids=["clear", "encrypted"])
@pytest.mark.parametrize("profile", PROFILES, ids=lambda each: each.name)
@pytest.mark.parametrize("urn", SIGNING, ids=short)
async def test_under_every_signing_mechanism_and_profile(urn, profile, encrypt):
    version = "1.2" if (SIGNING.index(urn) + encrypt) % 2 else "1.1"
    await withstands(Setting(urn, profile, encrypt, version))


@pytest.mark.parametrize("profile", PROFILES, ids=lambda each: each.name)
@pytest.mark.parametrize("urn", [wsf.NULL_X509, wsf.NULL_SAML, wsf.NULL_SAMLV2], ids=short)
async def test_no_signed_part_can_be_wrapped(urn, profile):
    trial = Trial(Setting(urn, profile))
    await trial.run(every_wrapping)
    assert trial.outcomes.total() > 20


@pytest.mark.parametrize("urn", ISSUED, ids=short)
async def test_where_only_the_token_must_be_signed(urn):
    await withstands(Setting(urn))


@pytest.mark.parametrize(
    ("urn", "way"),
    [
        (urn, way)
        for urn in (wsf.NULL_X509, wsf.NULL_SAMLV2)
        for way, options in OTHER_WAYS.items()
        if urn == wsf.NULL_SAMLV2 or "encrypt_token" not in options
    ],
    ids=short,
)
async def test_under_other_ways_to_sign_and_encrypt(urn, way):
    await withstands(Setting(urn, **OTHER_WAYS[way]))


def skipped(*_):
    pass


async def always_new(*_, **__):
    return True


def any_digest(self, reference, ids, *_):
    return ids.dereference(reference.uri)


def crash(*_):
    raise KeyError


SABOTAGE = {
    "coverage": (integrity, "covers_body", lambda *_: True, "not signed"),
    "places": (integrity, "check_places", skipped, "not signed"),
    "digests": (signature.Signature, "check", any_digest, "not signed"),
    "comments": (parsers._per_thread, "parser", etree.XMLParser(), "not signed"),
    "replay": (freshness, "is_first_sight", always_new, "ran twice"),
    "refusal": (integrity.faults, "failed_check", crash, "a Server fault"),
}


@pytest.mark.parametrize("check", SABOTAGE)
async def test_the_search_notices_a_missing_check(monkeypatch, check):
    *patch, finding = SABOTAGE[check]
    mutants = every_wrapping if check == "coverage" else at_random(2000, "")
    monkeypatch.setattr(*patch)
    with pytest.raises(AssertionError, match=finding):
        await Trial(Setting(wsf.NULL_X509, wsf.PLAIN)).run(mutants)
