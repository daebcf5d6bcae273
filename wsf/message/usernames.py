"""The UsernameToken profile 1.1: the token as sent, and as received."""

import base64
import hashlib
import hmac
import secrets
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime

from wsf.errors import XmlError, quoted
from wsf.keys.key_info import BASE64_BINARY
from wsf.xml.names import WSS_2004, WSSE, WSU, Element
from wsf.xml.reading import base64_of, child, optional_child, optional_text, text_of
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import base64_text

USERNAME_TOKEN = WSSE.tag("UsernameToken")
_TEXT = f"{WSS_2004}-username-token-profile-1.0#PasswordText"
_DIGEST = f"{WSS_2004}-username-token-profile-1.0#PasswordDigest"


@dataclass(frozen=True)
class UsernameToken:
    """A name and password to send. As text it needs TLS; a digest can be guessed at offline."""

    name: str
    password: str = field(repr=False)
    _: KW_ONLY
    digest: bool = False

    def to_element(self, now: datetime) -> Element:
        nonce, created = secrets.token_bytes(16), format_time(now)
        password = (
            _digest(nonce + created.encode(), self.password) if self.digest else self.password
        )
        return WSSE.declaring(WSU).element(
            "UsernameToken",
            WSSE.element("Username", self.name),
            WSSE.element("Password", password, Type=_DIGEST if self.digest else _TEXT),
            WSSE.element("Nonce", base64_text(nonce), EncodingType=BASE64_BINARY),
            WSU.element("Created", created),
        )


@dataclass(frozen=True, kw_only=True)
class PresentedPassword:
    """What a password validator receives."""

    name: str
    text: str | None = field(repr=False)
    """The password itself, to check against a hash. None if a digest was sent."""
    digest: str | None = field(default=None, repr=False)
    salt: bytes = field(default=b"", repr=False)
    created: datetime | None = None

    def matches(self, password: str) -> bool:
        """Compare, in constant time, with the right password. Works for text and digest."""
        if self.digest is not None:
            return hmac.compare_digest(self.digest, _digest(self.salt, password))
        return hmac.compare_digest((self.text or "").encode(), password.encode())


def read_username_token(token: Element) -> PresentedPassword:
    name = text_of(child(token, WSSE.tag("Username")))
    password = child(token, WSSE.tag("Password"))
    created_text = optional_text(token, WSU.tag("Created"))
    created = None if created_text is None else parse_time(created_text)
    kind = password.get("Type", _TEXT)
    if not name or not text_of(password):
        raise XmlError("the UsernameToken has an empty name or password")
    if kind == _TEXT:
        return PresentedPassword(name=name, text=password.text, created=created)
    if kind != _DIGEST:
        raise XmlError(f"the password type {quoted(kind)} is not supported")
    nonce = optional_child(token, WSSE.tag("Nonce"))
    if nonce is None or created_text is None:
        raise XmlError("a password digest needs a Nonce and a Created, or it could be reused")
    return PresentedPassword(
        name=name,
        text=None,
        digest=base64_text(base64_of(password)),
        salt=base64_of(nonce) + created_text.encode(),
        created=created,
    )


def _digest(salt: bytes, password: str) -> str:
    digest = hashlib.sha1(salt + password.encode())  # noqa: S324 - the profile has no other
    return base64.b64encode(digest.digest()).decode()
