from dataclasses import replace
from datetime import timedelta

import pytest

from tests.core.saml.parties import (
    CONDITIONS,
    HOUR,
    IDP_KEY,
    NOW,
    VERSIONS,
    WSC,
    WSP,
    sample,
    verify,
)
from wsf.errors import ConfigError
from wsf.saml import Conditions, Validity, evaluate, issue
from wsf.xml.names import SAML2, XSI

SKEW, TICK = timedelta(minutes=5), timedelta(milliseconds=1)
UNKNOWN = b'<x:Weekdays xmlns:x="urn:example"/>'


@pytest.mark.parametrize(
    ("changes", "now", "validity", "reason"),
    [
        ({}, NOW - SKEW, Validity.VALID, ""),
        ({}, NOW - SKEW - TICK, Validity.INVALID, "not valid until"),
        ({}, NOW + HOUR - TICK, Validity.VALID, ""),
        ({}, NOW + HOUR, Validity.INVALID, "expired"),
        ({"not_on_or_after": NOW}, NOW - TICK, Validity.INVALID, "ends before"),
        ({"audience_restrictions": ()}, NOW, Validity.INVALID, "no audience"),
        ({"audience_restrictions": ((WSC, WSP),)}, NOW, Validity.VALID, ""),
        ({"audience_restrictions": ((WSP,), (WSC,))}, NOW, Validity.INVALID, "audience is"),
        ({"audience_restrictions": ((f"{WSP}.test",),)}, NOW, Validity.INVALID, "audience is"),
        ({"number_of_uses": 0}, NOW, Validity.INVALID, "allows no use"),
        ({"unknown": (UNKNOWN,)}, NOW, Validity.INDETERMINATE, "Weekdays"),
        ({"unknown": (UNKNOWN,)}, NOW + HOUR, Validity.INVALID, "expired"),
    ],
)
def test_verdicts(changes, now, validity, reason):
    verdict = evaluate(replace(CONDITIONS, **changes), audience=WSP, now=now, skew=SKEW)
    assert verdict.validity is validity
    assert reason in verdict.reason
    assert bool(verdict) == (validity is Validity.VALID)


def through_the_wire(version, **changes):
    token = issue(sample(version, conditions=replace(CONDITIONS, **changes)), IDP_KEY)
    return verify(token.xml).assertion.conditions


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("once", "number", "allowed"),
    [(False, None, None), (True, None, 1), (False, 3, 3), (True, 3, 1)],
)
def test_uses_allowed(version, once, number, allowed):
    conditions = through_the_wire(version, one_time_use=once, number_of_uses=number)
    assert conditions.uses_allowed == allowed


@pytest.mark.parametrize(
    "condition",
    [
        UNKNOWN,
        f'<OneTimeUse xmlns="{SAML2.uri}" xmlns:i="{XSI.uri}" i:type="Derived"/>'.encode(),
    ],
)
@pytest.mark.parametrize("version", VERSIONS)
def test_unknown_and_derived_conditions_are_indeterminate(version, condition):
    verdict = evaluate(through_the_wire(version, unknown=(condition,)), audience=WSP, now=NOW)
    assert verdict.validity is Validity.INDETERMINATE


def test_a_restriction_cannot_be_a_bare_string():
    with pytest.raises(ConfigError, match="tuple of audiences"):
        Conditions(audience_restrictions=(WSP,))
