"""The keyword arguments of `SoapClient` and `AsyncSoapClient`."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from wsf import ConfigError, KeyPair, Limits, Processor, SecurityPolicy, SendOptions, Token
from wsf.keys.key_files import Certificates, Source
from wsf.message.token_sources import TokenSource
from wsf.policy import Algorithms
from wsf.telemetry.wiretap import Wire
from wsf_bindings.wsdl.catalog import CatalogSource, FilePath

if TYPE_CHECKING:
    from wsf_bindings.soap_client.clients import AsyncSoapClient, SoapClient

Mode: TypeAlias = Literal[
    "none",
    "http-basic",
    "password",
    "password-digest",
    "certificate-over-tls",
    "sign",
    "sign-and-encrypt",
]


class ClientOptions(TypedDict, total=False):
    """The keyword arguments of `SoapClient` and `AsyncSoapClient`.

    Passing None is the same as leaving an option out.
    """

    key: Source | KeyPair | None
    """Your private key: a PKCS#12 (.p12, .pfx), PEM or DER file."""
    key_password: str | bytes | None
    """The password of that file."""
    cert: Certificates | None
    """Your certificate, if it is not in the key's file."""
    service_cert: Certificates | None
    """The partner's certificate. It checks replies, and requests are encrypted for it."""
    username: str | None
    """The user name that the partner gave you."""
    password: str | bytes | None
    """That user's password."""
    token: Token | TokenSource | None
    """A SAML assertion or another token that you hold."""
    token_service: "SoapClient | AsyncSoapClient | None"
    """A client of the WS-Trust service that issues the tokens which the policy asks for."""
    tls_ca: Certificates | None
    """The CA of the server's TLS certificate, in place of the system's CAs."""
    tls_key: Source | KeyPair | None
    """A TLS client key and its certificate, where that is not `key`."""
    tls_key_password: str | bytes | None
    """The password of the `tls_key` file."""
    address: str | None
    """The service's URL, in place of the WSDL's."""
    port: str | None
    """The WSDL's port. The default is its first SOAP port."""
    policy: Mode | SecurityPolicy | None
    """How messages are secured, in place of the WSDL's policy or the usual mode."""
    algorithms: str | Algorithms | None
    """The suite of a mode that signs, such as "Basic256"."""
    timestamp: bool | None
    """Whether the messages of a mode have a Timestamp."""
    addressing: bool | Literal["2004"] | None
    """Whether to send WS-Addressing headers, whatever the WSDL says."""
    allow: str | Iterable[str] | None
    """The checks to relax for this partner, such as "sha1"."""
    send: SendOptions | Mapping[str, Any] | None
    """Send options, such as `{"key_reference": "thumbprint"}`."""
    connection: Mapping[str, Any] | None
    """Further arguments of a `Connection`, such as `proxy` or `min_tls`."""
    catalog: CatalogSource
    """Local copies of what the WSDL imports, as for `Wsdl.load`."""
    folder: FilePath | None
    """The folder in which the imports of a WSDL file must lie."""
    validate: bool | None
    """Whether messages are checked against the WSDL's schemas."""
    streaming: bool | None
    """Each binary field of a reply is an `Attachment`, and so may be of any size."""
    timeout: float | None
    """The deadline of each call, in seconds."""
    retries: int | None
    """How often a call is tried again when the service cannot have seen it."""
    limits: Limits | None
    """The bounds on a received message."""
    processors: Iterable[Processor] | None
    """Your own steps, which see each request and reply."""
    wire: Wire
    """Shows the bytes that are sent and received, as for `connect`."""


_NEEDS = {
    "key_password": "key",
    "cert": "key",
    "tls_key_password": "tls_key",
    "password": "username",
}


def check_options(options: ClientOptions) -> None:
    names = ClientOptions.__optional_keys__
    for name in options.keys() - names:
        guesses = get_close_matches(name, names, cutoff=0.4)
        hint = f"; did you mean {' or '.join(f'`{x}`' for x in guesses)}?" if guesses else ""
        raise TypeError(f"there is no option `{name}`{hint}")
    for name, needed in _NEEDS.items():
        if is_given(options, name) and not is_given(options, needed):
            is_mixed_up = name == "password" and is_given(options, "key")
            hint = "; the password of `key` goes in `key_password`" if is_mixed_up else ""
            raise ConfigError(f"`{name}` goes with `{needed}`, which is missing{hint}")
    if is_given(options, "token") and is_given(options, "token_service"):
        raise ConfigError("a call carries one token; drop `token` or `token_service`")
    for name, kind, words in (
        ("username", str, "text"),
        ("password", str | bytes, "text or bytes"),
        ("address", str, "a URL as text"),
        ("timeout", int | float, "a number of seconds"),
        ("timestamp", bool, "True or False"),
        ("key", str | bytes | PathLike | KeyPair, "a path, bytes or a KeyPair"),
        ("token", Token | TokenSource, "a Token"),
    ):
        if is_given(options, name) and not isinstance(value := options.get(name), kind):
            raise ConfigError(f"`{name}` must be {words}, not {type(value).__name__}")


def is_given(options: ClientOptions, name: str) -> bool:
    return options.get(name) is not None
