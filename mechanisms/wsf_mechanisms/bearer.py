"""Bearer tokens: whoever has one may use it."""

from wsf import Allow, Element, Identity, Incoming, Proof, XmlError
from wsf.errors import quoted
from wsf.keys.key_info import BINARY_TOKEN
from wsf.saml import Method, VerifiedAssertion
from wsf.saml.identities import is_from_wsf_identity_provider
from wsf.security import faults
from wsf.security.check.header import EMBEDDED
from wsf.server.presented_assertions import (
    identity_in,
    in_force,
    sole_token,
    verified_assertion,
)
from wsf.xml.names import WSSE
from wsf.xml.reading import base64_of, child


class BearerProof(Proof):
    has_token = True
    strength = 10

    async def verify(self, message: Incoming) -> Identity | None:
        if verified := await verified_assertion(message, "1.1", "2.0"):
            return _bearer_identity(verified, message)
        token = sole_token(message)
        if token is None or token.tag not in (BINARY_TOKEN, EMBEDDED):
            return None
        return await _custom_identity(token, message)


def _bearer_identity(verified: VerifiedAssertion, message: Incoming) -> Identity | None:
    subject = verified.assertion.subject
    # A token that names a key anywhere was not meant to work without it.
    if subject is None or verified.assertion.proxy or subject.confirmed_by(Method.HOLDER_OF_KEY):
        return None
    if confirmations := subject.confirmed_by(Method.BEARER):
        in_force(confirmations, message)
    elif subject.confirmations:
        return None
    elif is_from_wsf_identity_provider(verified.assertion):
        raise faults.invalid_token(
            "the assertion is an identity token, with no SubjectConfirmation: it says who is "
            "meant, and no allowance lets anyone act with it"
        )
    elif Allow.NO_SUBJECT_CONFIRMATION not in verified.issuer.allow:
        raise faults.invalid_token(
            f"the assertion from {quoted(verified.issuer.id)} has no SubjectConfirmation; "
            f"{Allow.NO_SUBJECT_CONFIRMATION.advice_for(verified.issuer.id)}"
        )
    return identity_in(verified)


async def _custom_identity(token: Element, message: Incoming) -> Identity | None:
    value_type = token.get("ValueType") or token.get(WSSE.tag("ValueType")) or ""
    validator = message.rules.validators.tokens.get(value_type)
    if validator is None:
        return None
    try:
        content = child(token, "*") if token.tag == EMBEDDED else base64_of(token)
    except XmlError as error:
        raise faults.invalid_token(str(error)) from error
    identity = await validator(content)
    if not isinstance(identity, Identity):
        raise faults.failed_authentication(f"the validator for {value_type} refused the token")
    return identity
