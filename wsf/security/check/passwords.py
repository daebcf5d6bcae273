"""Checks a UsernameToken. It names the invoker, beside whatever the mechanism proved."""

from dataclasses import replace

from wsf.errors import XmlError, quoted
from wsf.message.identity import Identity
from wsf.message.messages import Incoming
from wsf.message.policy_tokens import PasswordToken
from wsf.message.presented_passwords import PasswordValidator, read_username_token
from wsf.message.processor import Processor
from wsf.message.views import Request
from wsf.security import faults
from wsf.security.check.freshness import check_times, is_first_sight
from wsf.xml.names import Element


class PasswordCheck(Processor):
    """A service that has a validator demands a password of every request with no other token."""

    async def inbound(self, message: Incoming) -> None:
        security, validator = message.security, message.rules.validators.password
        if message.request is not None:
            return
        is_minimum = message.protection.is_minimum
        if security.username is None:
            if validator is not None and is_minimum and not security.tokens:
                raise faults.invalid_security("the service requires a UsernameToken")
            return
        if validator is None:
            raise faults.unsupported_token(
                "a UsernameToken came, but there is no password_validator"
            )
        if security.tokens and is_minimum:
            raise faults.invalid_security("a UsernameToken and another token both name an invoker")
        name = await _verify(message, security.username, validator)
        if is_minimum:
            message.identity = Identity(invoker=name)
        elif message.identity.invoker is None:  # beside a token, the password only has to hold
            message.identity = replace(message.identity, invoker=name)


async def _verify(message: Incoming, token: Element, validator: PasswordValidator) -> str:
    role = message.protection.role_of(PasswordToken)
    wanted = role.token if role and isinstance(role.token, PasswordToken) else PasswordToken()
    try:
        presented = read_username_token(token, wanted)
    except XmlError as error:
        raise faults.invalid_token(str(error)) from error
    if presented.created is not None:
        check_times(message, presented.created, None)
    if await validator(replace(presented, request=Request(message))) is not True:
        raise faults.failed_authentication("the password validator refused the UsernameToken")
    mark = presented.digest or (wanted.nonce and presented.name.encode() + presented.salt)
    if mark and not await is_first_sight(message, "nonce", mark):
        what = "password digest" if presented.digest else "nonce"
        raise faults.failed_authentication(
            f"the {what} of {quoted(presented.name)} was used before"
        )
    return presented.name
