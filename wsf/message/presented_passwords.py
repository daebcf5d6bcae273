"""A UsernameToken as a service receives it."""

import hmac
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from wsf.errors import XmlError, quoted
from wsf.message.policy_tokens import PasswordToken
from wsf.message.usernames import (
    ANY_FORM,
    PASSWORD_DIGEST,
    PASSWORD_TEXT,
    password_bytes,
    password_digest,
)
from wsf.message.views import Request
from wsf.xml.names import WSSE, WSU, Element
from wsf.xml.reading import base64_of, child, optional_child, optional_text, text_of
from wsf.xml.times import parse_time
from wsf.xml.writing import base64_text

_DIGESTED = f"{WSSE.tag('Password')}[@Type='{PASSWORD_DIGEST}']"


@dataclass(frozen=True, kw_only=True)
class PresentedPassword:
    """The UsernameToken of a request, as a password validator receives it."""

    name: str
    """The user name."""
    text: str | None = field(repr=False)
    """The password itself, to check against a hash. None for a digest, or for a name alone."""
    digest: str | None = field(default=None, repr=False)
    """The password's digest in base64, or None if the password came as text."""
    salt: bytes = field(default=b"", repr=False)
    """The nonce and the time that the digest was computed over."""
    created: datetime | None = None
    """When the token says that it was made."""
    request: Request | None = field(default=None, repr=False, compare=False)
    """The request, for its `channel` and `state`. It has not passed all checks yet."""

    def matches(self, password: str | bytes) -> bool:
        """Compare, in constant time, with the right password. Works for text and digest."""
        if self.digest is not None:
            return hmac.compare_digest(self.digest, password_digest(self.salt, password))
        return self.text is not None and hmac.compare_digest(
            self.text.encode(), password_bytes(password)
        )


PasswordValidator: TypeAlias = Callable[[PresentedPassword], Awaitable[bool]]


def read_username_token(token: Element, wanted: PasswordToken = ANY_FORM) -> PresentedPassword:
    name = text_of(child(token, WSSE.tag("Username")))
    nonce = optional_child(token, WSSE.tag("Nonce"))
    created_text = optional_text(token, WSU.tag("Created"))
    created = None if created_text is None else parse_time(created_text)
    if (wanted.nonce and nonce is None) or (wanted.created and created is None):
        raise XmlError("the UsernameToken lacks the Nonce or Created that its policy asks for")
    is_nonce_used = nonce is not None and (wanted.nonce or token.find(_DIGESTED) is not None)
    salt = (
        base64_of(nonce) + (created_text or "").encode()
        if nonce is not None and is_nonce_used
        else b""
    )
    if wanted.form == "none":
        if not name or token.find(WSSE.tag("Password")) is not None:
            raise XmlError("the policy asks for a UsernameToken with a name and no password")
        return PresentedPassword(name=name, text=None, salt=salt, created=created)
    password = child(token, WSSE.tag("Password"))
    kind = password.get("Type", PASSWORD_TEXT)
    if not name or not text_of(password):
        raise XmlError("the UsernameToken has an empty name or password")
    if kind not in (PASSWORD_TEXT, PASSWORD_DIGEST):
        raise XmlError(f"the password type {quoted(kind)} is not supported")
    if wanted.form not in (None, "text" if kind == PASSWORD_TEXT else "digest"):
        raise XmlError(f"the policy asks for the password as {wanted.form}")
    if kind == PASSWORD_TEXT:
        return PresentedPassword(name=name, text=password.text, salt=salt, created=created)
    if nonce is None or created_text is None:
        raise XmlError("a password digest needs a Nonce and a Created, or it could be reused")
    digest = base64_text(base64_of(password))
    return PresentedPassword(name=name, text=None, digest=digest, salt=salt, created=created)
