"""The UsernameToken profile 1.1: the token as sent, and as received."""

import base64
import hashlib
import hmac
import secrets
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

from wsf.errors import ConfigError, XmlError, quoted
from wsf.keys.key_info import BASE64_BINARY
from wsf.message.policy_tokens import PasswordToken
from wsf.settings import require, require_flags
from wsf.xml.names import WSS_2004, WSSE, WSU, Element
from wsf.xml.reading import base64_of, child, optional_child, optional_text, text_of
from wsf.xml.times import format_time, parse_time
from wsf.xml.writing import NOT_IN_XML, base64_text

if TYPE_CHECKING:  # a request shows a message, which names its endpoint's password
    from wsf.message.views import Request

USERNAME_TOKEN = WSSE.tag("UsernameToken")
_TEXT = f"{WSS_2004}-username-token-profile-1.0#PasswordText"
_DIGEST = f"{WSS_2004}-username-token-profile-1.0#PasswordDigest"
_DIGESTED = f"{WSSE.tag('Password')}[@Type='{_DIGEST}']"
_ANY_FORM = PasswordToken()


@dataclass(frozen=True)
class UsernameToken:
    """A name and password to send. As text it needs TLS; a digest can be guessed at offline."""

    name: str
    password: str | bytes | None = field(default=None, repr=False)
    """Bytes go into a digest as they are. With None, the name is sent alone."""
    _: KW_ONLY
    digest: bool = False
    nonce: bool = True
    """Whether a password in text comes with a Nonce and a Created. A policy overrides both."""

    def __post_init__(self) -> None:
        require("name", self.name, str, "text")
        require("password", self.password, str | bytes | None, "text or bytes")
        require_flags(digest=self.digest, nonce=self.nonce)
        if self.digest and self.password is None:
            raise ConfigError(f"digest: {quoted(self.name)} has no password to digest")
        if self.digest and not self.nonce:
            raise ConfigError(
                "nonce: a digest without a nonce could be reused; drop one of the two"
            )

    @property
    def is_text(self) -> bool:
        return self.password is not None and not self.digest

    def to_element(self, now: datetime, wanted: PasswordToken = _ANY_FORM) -> Element:
        own_form = "none" if self.password is None else "digest" if self.digest else "text"
        form, nonce, created = wanted.form or own_form, secrets.token_bytes(16), format_time(now)
        password = None
        if form != "none":
            if self.password is None:
                raise ConfigError(f"the policy asks for the password of {quoted(self.name)}")
            kind = _DIGEST if form == "digest" else _TEXT
            value = (
                _digest(nonce + created.encode(), self.password)
                if form == "digest"
                else _as_text(self.password)
            )
            password = WSSE.element("Password", value, Type=kind)
        has_both = form == "digest" or (wanted.form is None and form == "text" and self.nonce)
        written_nonce = WSSE.element("Nonce", base64_text(nonce), EncodingType=BASE64_BINARY)
        return WSSE.declaring(WSU).element(
            "UsernameToken",
            WSSE.element("Username", self.name),
            password,
            written_nonce if has_both or wanted.nonce else None,
            WSU.element("Created", created) if has_both or wanted.created else None,
        )


@dataclass(frozen=True, kw_only=True)
class PresentedPassword:
    """What a password validator receives."""

    name: str
    text: str | None = field(repr=False)
    """The password itself, to check against a hash. None for a digest, or for a name alone."""
    digest: str | None = field(default=None, repr=False)
    salt: bytes = field(default=b"", repr=False)
    created: datetime | None = None
    request: "Request | None" = field(default=None, repr=False, compare=False)
    """For its `channel` and `state`. It has not been admitted yet."""

    def matches(self, password: str | bytes) -> bool:
        """Compare, in constant time, with the right password. Works for text and digest."""
        if self.digest is not None:
            return hmac.compare_digest(self.digest, _digest(self.salt, password))
        return self.text is not None and hmac.compare_digest(
            self.text.encode(), _as_bytes(password)
        )


def read_username_token(token: Element, wanted: PasswordToken = _ANY_FORM) -> PresentedPassword:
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
    kind = password.get("Type", _TEXT)
    if not name or not text_of(password):
        raise XmlError("the UsernameToken has an empty name or password")
    if kind not in (_TEXT, _DIGEST):
        raise XmlError(f"the password type {quoted(kind)} is not supported")
    if wanted.form not in (None, "text" if kind == _TEXT else "digest"):
        raise XmlError(f"the policy asks for the password as {wanted.form}")
    if kind == _TEXT:
        return PresentedPassword(name=name, text=password.text, salt=salt, created=created)
    if nonce is None or created_text is None:
        raise XmlError("a password digest needs a Nonce and a Created, or it could be reused")
    digest = base64_text(base64_of(password))
    return PresentedPassword(name=name, text=None, digest=digest, salt=salt, created=created)


def _digest(salt: bytes, password: str | bytes) -> str:
    digest = hashlib.sha1(salt + _as_bytes(password))  # noqa: S324 - the profile has no other
    return base64.b64encode(digest.digest()).decode()


def _as_bytes(password: str | bytes) -> bytes:
    return password.encode() if isinstance(password, str) else password


def _as_text(password: str | bytes) -> str:
    text = password if isinstance(password, str) else password.decode(errors="surrogateescape")
    if NOT_IN_XML.search(text):
        raise ConfigError("a password that is not printable UTF-8 can be sent only as a digest")
    return text
