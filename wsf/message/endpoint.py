"""Where a call goes, and how it is secured."""

import re
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from typing import NamedTuple
from urllib.parse import urlsplit

from wsf.errors import ConfigError, quoted
from wsf.message.channel import is_https
from wsf.message.destination import LONGEST_URL
from wsf.message.mechanism import Mechanism, find_mechanism
from wsf.message.policy import Peer, SecurityPolicy
from wsf.message.policy_tokens import PasswordToken
from wsf.message.profiles import IDWSF_2_0, PROFILE_NAMES, UNCHOSEN, Profile, settled
from wsf.message.tokens import LateToken, Token
from wsf.message.usernames import UsernameToken
from wsf.settings import require, require_each, require_flags
from wsf.soap.versions import SOAP_VERSIONS, SoapVersionName
from wsf.xml.names import Element

_WITH_CREDENTIALS = re.compile(r"[^/]*//[^/?#]*@")
_KINDS = (
    ("address", str, "a URL as text"),
    ("provider_id", str | None, "the partner's ID"),
    ("token", Token | LateToken | None, "`Token(xml)`"),
    ("username", UsernameToken | None, "`UsernameToken(name, password)`"),
    ("target_identity", Token | None, "`Token(xml)`"),
    ("profile", Profile, PROFILE_NAMES),
)


@dataclass(frozen=True)
class Endpoint:
    """Where a call goes and how it is secured: an address, a mechanism and the
    credentials for it.
    """

    address: str
    """The URL of the service."""
    mechanism: str | Mechanism | SecurityPolicy
    """How the call is secured: a mechanism's URN, a `Mechanism` or a `SecurityPolicy`."""
    _: KW_ONLY
    provider_id: str | None = None
    """The partner behind the address. Its key must have signed the reply to a signed call."""
    token: Token | LateToken | None = None
    """The security token to present, or a source from which the client obtains one."""
    username: UsernameToken | None = None
    """The user name and password to send in a UsernameToken."""
    target_identity: Token | None = None
    """Whose data the call is about, when that is not the invoker."""
    profile: Profile = UNCHOSEN
    """Which headers are sent. It is `PLAIN` with a `SecurityPolicy`, and otherwise `IDWSF_2_0`."""
    soap_version: SoapVersionName = "1.1"
    """The version of SOAP to send, "1.1" or "1.2"."""
    reference_parameters: tuple[Element, ...] = ()
    """Header blocks that the service's endpoint reference asks us to send with every request."""
    sign: bool = False
    """Sign even though the mechanism does not ask for it, as some partners want with Bearer."""
    encrypt: bool = False
    """Encrypt the Body for the partner, and expect the reply encrypted."""
    mtom: bool = False
    """Send every request as MTOM, which also asks for an MTOM reply."""
    tls_shortcut: bool = False
    """Let the TLS client key stand in for the signature. For ClientTLS mechanisms only."""
    fallbacks: tuple["Endpoint", ...] = ()
    """Other ways to call the same service, to try if it answers that it wants other credentials."""

    def __post_init__(self) -> None:
        for name, kind, wanted in _KINDS:
            require(name, getattr(self, name), kind, wanted)
        require_flags(
            sign=self.sign, encrypt=self.encrypt, mtom=self.mtom, tls_shortcut=self.tls_shortcut
        )
        for name, kind, wanted in _LISTS:  # as tuples, or we would be unhashable
            object.__setattr__(self, name, require_each(name, getattr(self, name), kind, wanted))
        is_policy = isinstance(self.mechanism, SecurityPolicy)
        object.__setattr__(self, "profile", settled(self.profile, has_only_policies=is_policy))
        if _WITH_CREDENTIALS.match(self.address):  # they would show in wsa:To, and in logs
            raise ConfigError(
                "the address holds credentials; give them to the provider in a `Connection`"
            )
        mechanism = find_mechanism(self.mechanism)
        schemes = ("http", "https") if mechanism.peer is Peer.NULL else ("https",)
        if _scheme(self.address) not in schemes:
            raise ConfigError(
                f"{mechanism.urn} needs an {' or '.join(schemes)} URL, not {quoted(self.address)}"
            )
        if self.tls_shortcut and mechanism.peer is not Peer.CLIENT_TLS:
            raise ConfigError(f"tls_shortcut needs a ClientTLS mechanism, not {mechanism.urn}")
        role = mechanism.policy.request.role_of(PasswordToken)
        if role is None and (context := mechanism.policy.conversation) is not None:
            role = context.bootstrap.request.role_of(PasswordToken)
        is_text = self.username and self.username.is_text and (role is None or role.optional)
        if is_text and not self.is_https:
            raise ConfigError(f"a password is sent as text only over https, not to {self.address}")
        if self.target_identity is not None and self.profile is not IDWSF_2_0:
            raise ConfigError(f"the {self.profile.name} profile has no TargetIdentity header")
        if self.soap_version not in SOAP_VERSIONS:
            raise ConfigError(f'soap_version is {self.soap_version!r}; use "1.1" or "1.2"')

    @property
    def is_https(self) -> bool:
        """Whether the address is an https URL."""
        return is_https(self.address)


_LISTS = (("reference_parameters", Element, "elements"), ("fallbacks", Endpoint, "endpoints"))


def _scheme(address: str) -> str | None:
    try:
        url = urlsplit(address[:LONGEST_URL])
    except ValueError:
        return None
    return url.scheme if url.hostname else None


class Move(NamedTuple):
    """Where a service has told us to call from now on."""

    endpoint: Endpoint
    until: datetime | None
