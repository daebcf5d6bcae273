"""The keys, trust and sample assertions that the SAML tests share."""

from dataclasses import replace
from datetime import timedelta

from wsf.clock import system_clock
from wsf.keys.issuing import new_key_pair
from wsf.saml import (
    Assertion,
    Authentication,
    Conditions,
    Confirmation,
    Method,
    NameID,
    Subject,
    verify_assertion,
)
from wsf.trust.owners import Trust
from wsf.trust.partner import Partner
from wsf.xml.parsing import parse

IDP, WSC, WSP = "https://idp.example", "https://wsc.example", "https://wsp.example"
IDP_KEY, WSC_KEY, WSP_KEY = (new_key_pair(name) for name in ("idp", "wsc", "wsp"))
NOW = system_clock().replace(microsecond=0)
HOUR = timedelta(hours=1)
VERSIONS = ["1.1", "2.0"]

ALICE = NameID("alice@example.com.test", "urn:example:format", name_qualifier=IDP)
BEARER = Confirmation(Method.BEARER)
HOLDER = Confirmation(Method.HOLDER_OF_KEY, (WSC_KEY.certificate,))
VOUCHED = Confirmation(Method.SENDER_VOUCHES)
LOGIN = Authentication(NOW, "urn:example:password")
CONDITIONS = Conditions.for_audience(WSP, now=NOW, lifetime=HOUR)


def sample(version="2.0", **changes):
    assertion = Assertion(
        version=version,
        issuer=IDP,
        issued_at=NOW,
        subject=Subject(ALICE, (HOLDER,)),
        conditions=CONDITIONS,
        statements=(LOGIN,),
    )
    return replace(assertion, **changes)


def trusting(*more, **options):
    idp = Partner(IDP, **{"certs": [IDP_KEY.certificate], "may_issue": True} | options)
    return Trust([idp, Partner(WSC, certs=[WSC_KEY.certificate]), *more])


def verify(xml, trust=None, now=NOW, keys=(WSP_KEY,)):
    element = parse(xml) if isinstance(xml, bytes) else xml
    return verify_assertion(element, trust or trusting(), now, decryption_keys=keys)
