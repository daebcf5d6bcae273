"""Checks a UsernameToken. It names the invoker, beside whatever the mechanism proved."""

from wsf.errors import XmlError, quoted
from wsf.message.identity import Identity
from wsf.message.messages import Incoming
from wsf.message.processor import Processor
from wsf.message.usernames import read_username_token
from wsf.security import faults
from wsf.security.check.freshness import check_times, is_first_sight


class PasswordCheck(Processor):
    """A service that has a validator demands a password of every request with no other token."""

    async def inbound(self, message: Incoming) -> None:
        security, validator = message.security, message.rules.validators.password
        if not message.is_request:
            return
        if security.username is None:
            if validator is not None and not security.tokens:
                raise faults.invalid_security("the service requires a UsernameToken")
            return
        if validator is None:
            raise faults.unsupported_token(
                "a UsernameToken came, but there is no password_validator"
            )
        if security.tokens:
            raise faults.invalid_security("a UsernameToken and another token both name an invoker")
        try:
            presented = read_username_token(security.username)
        except XmlError as error:
            raise faults.invalid_token(str(error)) from error
        if presented.created is not None:
            check_times(message, presented.created, None)
        if await validator(presented) is not True:
            raise faults.failed_authentication("the password validator refused the UsernameToken")
        if presented.digest and not await is_first_sight(message, "nonce", presented.digest):
            raise faults.failed_authentication(
                f"the password digest of {quoted(presented.name)} was used before"
            )
        message.identity = Identity(invoker=presented.name)
