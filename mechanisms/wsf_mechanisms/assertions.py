"""What the SAML and Bearer proofs share: accepting an assertion and reading its identity."""

from collections.abc import Iterable

from wsf import Element, Holder, Identity, Incoming
from wsf.addressing.addresses import is_same_address
from wsf.errors import quoted
from wsf.saml import AssertionRefused, Confirmation, VerifiedAssertion, accept_assertion
from wsf.saml.identities import identity_of
from wsf.saml.verifying import ENCRYPTED_ASSERTION, SAML1_ASSERTION, SAML2_ASSERTION
from wsf.security import faults
from wsf.security.check.header import EMBEDDED
from wsf.security.encryption import DecryptionFailed

_VERSIONS = {SAML1_ASSERTION: "1.1", SAML2_ASSERTION: "2.0", ENCRYPTED_ASSERTION: "2.0"}


def sole_token(message: Incoming) -> Element | None:
    """With two tokens, which one speaks for the message would be the sender's choice."""
    tokens = message.security.tokens
    return tokens[0] if len(tokens) == 1 else None


async def verified_assertion(message: Incoming, *versions: str) -> VerifiedAssertion | None:
    token = sole_token(message)
    if token is not None and token.tag == EMBEDDED and len(token) == 1:
        token = token[0]
    if token is None or _VERSIONS.get(str(token.tag)) not in versions:
        return None
    try:
        return await accept_assertion(token, message.provider, message.now)
    except AssertionRefused as error:
        raise faults.invalid_token(str(error)) from error
    except DecryptionFailed as error:
        raise faults.failed_check(f"the token cannot be decrypted: {error}") from error


def in_force(confirmations: Iterable[Confirmation], message: Incoming) -> list[Confirmation]:
    """The confirmations that hold here and now. There must be one."""
    checked = [(each, _problem(each, message)) for each in confirmations]
    if good := [each for each, problem in checked if problem is None]:
        return good
    raise faults.invalid_token(f"the subject confirmation {checked[0][1]}")


def identity_in(verified: VerifiedAssertion, holders: Iterable[Holder] = ()) -> Identity:
    try:
        return identity_of(verified, holders)
    except AssertionRefused as error:
        raise faults.invalid_token(str(error)) from error


def _problem(confirmation: Confirmation, message: Incoming) -> str | None:
    start, end, recipient = (
        confirmation.not_before,
        confirmation.not_on_or_after,
        confirmation.recipient,
    )
    if end is not None and message.now >= end:
        return "has expired"
    if start is not None and message.now + message.provider.clock_skew < start:
        return "is not valid yet"
    if recipient is None or recipient == message.provider.id:
        return None
    is_ours = any(is_same_address(recipient, own) for own in message.channel.addresses)
    return None if is_ours else f"is for the recipient {quoted(recipient)}"
