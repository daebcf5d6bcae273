"""What every proof that reads SAML shares: accepting a request's assertion, and its identity."""

from collections.abc import Callable, Iterable, Sequence

from wsf.addressing.addresses import is_same_address
from wsf.errors import XmlError, quoted
from wsf.keys.certificates import UntrustedKey
from wsf.message.identity import Holder, Identity
from wsf.message.messages import Incoming
from wsf.saml import AssertionRefused, Confirmation, VerifiedAssertion, accept_assertion
from wsf.saml.identities import identity_of
from wsf.saml.verifying import ENCRYPTED_ASSERTION, SAML1_ASSERTION, SAML2_ASSERTION
from wsf.security import faults
from wsf.security.check.header import EMBEDDED
from wsf.security.encryption import DecryptionFailed
from wsf.xml.names import Element

_VERSIONS = {SAML1_ASSERTION: "1.1", SAML2_ASSERTION: "2.0", ENCRYPTED_ASSERTION: "2.0"}


def sole_token(message: Incoming) -> Element | None:
    """With two tokens, which one speaks for the message would be the sender's choice."""
    tokens = message.security.tokens
    return tokens[0] if len(tokens) == 1 else None


def sole_assertion(message: Incoming) -> Element | None:
    token = sole_token(message)
    if token is not None and token.tag == EMBEDDED and len(token) == 1:
        token = token[0]
    return token if token is not None and token.tag in _VERSIONS else None


def version_of(message: Incoming) -> str:
    """Empty if its token is no assertion."""
    token = sole_assertion(message)
    return "" if token is None else _VERSIONS[str(token.tag)]


async def verified_assertion(message: Incoming, *versions: str) -> VerifiedAssertion | None:
    token = sole_assertion(message)
    if token is None or _VERSIONS[str(token.tag)] not in versions:
        return None
    with Refusing():
        return await accept_assertion(
            token,
            message.provider,
            message.now,
            is_own_address=address_as_audience(message),
            allow=message.suite_allows,
        )


def address_as_audience(message: Incoming) -> Callable[[str], bool]:
    """Under Liberty's mechanisms, only our provider ID is an audience."""
    is_exact = not message.policy.request.is_minimum
    return lambda address: is_exact and _is_own_address(address, message)


def _is_own_address(address: str, message: Incoming) -> bool:
    return any(is_same_address(address, each) for each in message.channel.addresses)


class Refusing:
    """Turns what is wrong with an assertion into a fault."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, DecryptionFailed):
            raise faults.failed_check(f"the token cannot be decrypted: {error}") from error
        if isinstance(error, (AssertionRefused, UntrustedKey, XmlError)):
            raise faults.invalid_token(str(error)) from error


def in_force(confirmations: Sequence[Confirmation], message: Incoming) -> list[Confirmation]:
    """The confirmations that hold here and now. There must be one."""
    if good := [each for each in confirmations if _problem(each, message) is None]:
        return good
    raise faults.invalid_token(f"the subject confirmation {_problem(confirmations[0], message)}")


def identity_in(verified: VerifiedAssertion, holders: Iterable[Holder] = ()) -> Identity:
    with Refusing():
        return identity_of(verified, holders)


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
    if recipient is None or recipient == message.provider.id or _is_own_address(recipient, message):
        return None
    return f"is for the recipient {quoted(recipient)}"
