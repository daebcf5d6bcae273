"""The UsernameToken profile 1.1: the token as we send it."""

import base64
import hashlib
import secrets
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime

from wsf.errors import ConfigError, quoted
from wsf.keys.key_info import BASE64_BINARY
from wsf.message.policy_tokens import PasswordToken
from wsf.settings import require, require_flags
from wsf.xml.names import WSS_2004, WSSE, WSU, Element
from wsf.xml.times import format_time
from wsf.xml.writing import NOT_IN_XML, base64_text

USERNAME_TOKEN = WSSE.tag("UsernameToken")
PASSWORD_TEXT = f"{WSS_2004}-username-token-profile-1.0#PasswordText"
PASSWORD_DIGEST = f"{WSS_2004}-username-token-profile-1.0#PasswordDigest"
ANY_FORM = PasswordToken()


@dataclass(frozen=True)
class UsernameToken:
    """A name and password to send. As text it needs TLS; a digest can be guessed at offline."""

    name: str
    """The user name."""
    password: str | bytes | None = field(default=None, repr=False)
    """The password. Bytes go into a digest as they are. With None, the name is sent alone."""
    _: KW_ONLY
    digest: bool = False
    """Whether to send a digest of the password in place of its text."""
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
        """Whether the password itself is sent."""
        return self.password is not None and not self.digest

    def to_element(self, now: datetime, wanted: PasswordToken = ANY_FORM) -> Element:
        """Write the wsse:UsernameToken, in the form that the policy's `wanted` asks for."""
        own_form = "none" if self.password is None else "digest" if self.digest else "text"
        form, nonce, created = wanted.form or own_form, secrets.token_bytes(16), format_time(now)
        password = None
        if form != "none":
            if self.password is None:
                raise ConfigError(f"the policy asks for the password of {quoted(self.name)}")
            kind = PASSWORD_DIGEST if form == "digest" else PASSWORD_TEXT
            value = (
                password_digest(nonce + created.encode(), self.password)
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


def password_digest(salt: bytes, password: str | bytes) -> str:
    digest = hashlib.sha1(salt + password_bytes(password))  # noqa: S324 - the profile has no other
    return base64.b64encode(digest.digest()).decode()


def password_bytes(password: str | bytes) -> bytes:
    return password.encode() if isinstance(password, str) else password


def _as_text(password: str | bytes) -> str:
    text = password if isinstance(password, str) else password.decode(errors="surrogateescape")
    if NOT_IN_XML.search(text):
        raise ConfigError("a password that is not printable UTF-8 can be sent only as a digest")
    return text
