"""A login with a password that comes in one message, under the rules of a SASL login."""

import logging

from wsf import Request
from wsf.toolkit import record
from wsf_services.authn.mechanisms import Plain
from wsf_services.authn.policy import LoginPolicy
from wsf_services.authn.sasl import Attempt, Success
from wsf_services.authn.throttle import Throttle
from wsf_services.authn.watching import WatchedDirectory
from wsf_services.issuing.issuer import Issuer
from wsf_services.issuing.sessions import Session

_log = logging.getLogger("wsf")


async def log_in(
    issuer: Issuer, policy: LoginPolicy, request: Request, name: str, password: str
) -> Session | None:
    result = await _session(issuer, policy, request, name, password)
    facts = {"kind": "login", "mechanism": Plain.name, "remote": request.channel.remote}
    if isinstance(result, str):
        _log.warning("a login from %s failed: %s", request.channel.remote, result)
        record("refused", **facts)
        return None
    record("accepted", invoker=result.principal.name, **facts)
    return result


async def _session(
    issuer: Issuer, policy: LoginPolicy, request: Request, name: str, password: str
) -> Session | str:
    """A session, or why there is none."""
    plain = policy.mechanism(Plain.name)
    if plain is None or not plain.is_available(request):
        return "a password in text needs PLAIN among the identity provider's `mechanisms`"
    throttle, watched = Throttle(policy.guess_limits, request), WatchedDirectory(issuer.directory)
    attempt = Attempt(request, watched.as_directory(), policy.passwords, throttle, False)
    result = await plain.step(attempt, None, f"\0{name}\0{password}".encode())
    if not isinstance(result, Success) or await throttle.is_blocked(name):
        is_over = await throttle.note_failure(name)
        return "too many failures" if is_over else "the credentials are wrong"
    principal = await issuer.directory.principal(result.name)
    proved = await issuer.sessions.of_principal(principal) if principal else None
    if proved is None or await watched.has_changed():
        return "the credentials changed during the login"
    await throttle.note_success(name)
    if (wanted := await policy.next_mechanism(proved.principal, [plain.name])) is not None:
        return f"policy wants {wanted} next, and a password alone was sent"
    return await issuer.sessions.begin(proved, plain.authn_class(request))
