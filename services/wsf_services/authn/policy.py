"""How people may log in."""

from collections.abc import Iterable, Sequence

from wsf import ConfigError
from wsf_services.authn.mechanisms import CramMd5, External, Plain, ScramSha256
from wsf_services.authn.passwords import Passwords
from wsf_services.authn.sasl import SaslMechanism
from wsf_services.authn.throttle import GuessLimits
from wsf_services.directory import Principal

_BUILT_IN = {each.name: each for each in (External, ScramSha256, Plain, CramMd5)}
_DEFAULT_LIMITS = GuessLimits()


class LoginPolicy:
    """The rules for logging in: which SASL mechanisms are offered, and how many guesses allowed.

    `mechanisms` are names or instances, best first. Subclass this to override `next_mechanism` or
    `may_act_as`.
    """

    def __init__(
        self,
        passwords: Passwords,
        *,
        mechanisms: Iterable[str | SaslMechanism] | None = None,
        guess_limits: GuessLimits = _DEFAULT_LIMITS,
    ) -> None:
        self.passwords = passwords
        """The object that makes and checks stored credentials."""
        self.guess_limits = guess_limits
        """How many failed logins are allowed."""
        possible = [name for name in _BUILT_IN if name != CramMd5.name or passwords.cram_md5]
        listed = possible if mechanisms is None else list(mechanisms)
        if unknown := [each for each in listed if isinstance(each, str) and each not in possible]:
            raise ConfigError(
                f"mechanisms: {unknown[0]} is not one of {', '.join(possible)}; CRAM-MD5 needs "
                "`cram_md5`"
            )
        self.mechanisms = [_BUILT_IN[each]() if isinstance(each, str) else each for each in listed]
        """The SASL mechanisms that are offered, best first."""

    def mechanism(self, name: str) -> SaslMechanism | None:
        """Return the offered mechanism with this name, or None."""
        return next((each for each in self.mechanisms if each.name == name), None)

    async def next_mechanism(self, principal: Principal, passed: Sequence[str]) -> str | None:
        """Name a mechanism that the user must pass as well, or return None if `passed`
        is enough.
        """
        return None

    async def may_act_as(self, principal: Principal, authz_id: str) -> bool:
        """Return whether the user may get a session as the user called `authz_id`."""
        return False
