"""The client's side of the authentication exchange."""

from collections.abc import Sequence
from contextlib import suppress

from anyio import to_thread

from wsf import CallError, Client, ConfigError, Endpoint, EndpointReference, Fault, Reply, XmlError
from wsf.toolkit import Declined, quoted, reading_reply
from wsf_services.authn.contexts import RequestedContext
from wsf_services.authn.messages import MECHANISM_NAME, SASL_ACTION, SaslRequest, SaslResponse
from wsf_services.authn.sasl import SaslClient
from wsf_services.authn.transforms import transformed

_MOST_ROUNDS = 16


class LoginFailed(Declined):
    """A login was refused or given up, or its session is over. `codes` says why."""


async def authenticate(
    client: Client,
    endpoint: Endpoint,
    mechanisms: Sequence[SaslClient],
    password: str,
    *,
    authz_id: str | None = None,
    context: RequestedContext | None = None,
) -> tuple[EndpointReference, ...]:
    offered = {each.name: each for each in mechanisms}
    if malformed := [name for name in offered if not MECHANISM_NAME.fullmatch(name)]:
        raise ConfigError(
            f"{malformed[0]!r} is not a SASL mechanism name; use up to 20 of A-Z, 0-9, - and _"
        )
    running = mechanisms[0] if len(mechanisms) == 1 else None
    secret, reply = password, None
    try:
        data = await to_thread.run_sync(running.respond, None, secret) if running else None
        request = SaslRequest(tuple(offered), data, authz_id=authz_id, context=context)
        for _ in range(_MOST_ROUNDS):
            reply, response = await exchange(client, endpoint, request, reply)
            if response.status.has_code("OK"):
                if running is None:
                    raise ValueError("the server said OK before any mechanism had run")
                running.finish(response.data)
                return response.references
            if "InvalidCredentials" in response.status.codes:
                raise LoginFailed("the login failed", response.status.codes)
            running = offered.get(response.mechanism) if response.mechanism else running
            if running is None:
                raise ValueError(f"we did not offer {quoted(response.mechanism)}")
            if response.mechanism:
                secret = transformed(password, response.transforms)
            data = await to_thread.run_sync(running.respond, response.data or b"", secret)
            request = SaslRequest((running.name,), data)
        raise ValueError(f"it took more than {_MOST_ROUNDS} rounds")
    except (ValueError, XmlError) as error:
        if reply is not None:
            with suppress(LoginFailed, Fault, CallError):
                await exchange(client, endpoint, SaslRequest(()), reply)
        raise LoginFailed("we aborted the login", ("Abort",), str(error)) from None


async def exchange(
    client: Client, endpoint: Endpoint, request: SaslRequest, previous: Reply | None = None
) -> tuple[Reply, SaslResponse]:
    relates_to = previous.message_id if previous else None
    reply = await client.call(endpoint, SASL_ACTION, request.to_element(), relates_to=relates_to)
    with reading_reply(reply, "SASLResponse") as body:
        response = SaslResponse.from_element(body)
    if not (response.status.has_code("OK") or response.status.has_code("Continue")):
        raise LoginFailed("the login failed", response.status.codes, response.status.comment)
    return reply, response
