"""SAML assertions: one model, read and written as 1.1 or 2.0."""

from wsf.message.assertions.assertion import Assertion, AssertionRefused
from wsf.message.assertions.conditions import Conditions, ProxyRestriction, Validity, evaluate
from wsf.message.assertions.statements import (
    Action,
    Attribute,
    AttributeStatement,
    Authentication,
    AuthorizationDecision,
    Citations,
    Decision,
    ResourceAccess,
    SessionContext,
    SessionStatement,
)
from wsf.message.assertions.subjects import (
    ENTITY,
    PERSISTENT,
    TRANSIENT,
    Confirmation,
    Method,
    NameID,
    Sealed,
    Subject,
)
from wsf.saml.accepting import accept_assertion
from wsf.saml.authorization import extend_proxy_chain
from wsf.saml.issuing import issue
from wsf.saml.verifying import VerifiedAssertion, read_assertion, verify_assertion

__all__ = [
    "ENTITY",
    "PERSISTENT",
    "TRANSIENT",
    "Action",
    "Assertion",
    "AssertionRefused",
    "Attribute",
    "AttributeStatement",
    "Authentication",
    "AuthorizationDecision",
    "Citations",
    "Conditions",
    "Confirmation",
    "Decision",
    "Method",
    "NameID",
    "ProxyRestriction",
    "ResourceAccess",
    "Sealed",
    "SessionContext",
    "SessionStatement",
    "Subject",
    "Validity",
    "VerifiedAssertion",
    "accept_assertion",
    "evaluate",
    "extend_proxy_chain",
    "issue",
    "read_assertion",
    "verify_assertion",
]
