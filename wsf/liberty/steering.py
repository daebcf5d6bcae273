"""What a client does when a service points it elsewhere.

A service is heeded only if its answer is signed or came over TLS, and only as far as our own
configuration goes: registered addresses, the endpoint's own fallbacks, and otherwise no mechanism
weaker than the one we chose.
"""

import logging
from dataclasses import replace

from wsf.addressing.addresses import is_registered
from wsf.errors import ConfigError, ReplyRefused, XmlError, quoted
from wsf.liberty.headers import CredentialsContext, RedirectRequest
from wsf.liberty.reference_headers import EndpointUpdate
from wsf.message.endpoint import Endpoint, Move
from wsf.message.mechanism import find_mechanism
from wsf.message.messages import Incoming
from wsf.soap.faults import Fault

_log = logging.getLogger("wsf")


def steer(
    reply: Incoming, fault: Fault | None, endpoint: Endpoint
) -> tuple[Endpoint | None, Move | None]:
    """Where to repeat this call, and where to make later ones."""
    try:
        _check_redirects(reply, fault, endpoint)
        instead = _fallback(reply, fault, endpoint) if fault else None
    except XmlError as error:
        raise ReplyRefused(f"the reply from {endpoint.address}: {error}") from error
    move = _move_in(reply, endpoint)
    return move.endpoint if move and fault and fault.name == "EndpointUpdated" else instead, move


def _move_in(reply: Incoming, endpoint: Endpoint) -> Move | None:
    """Where an EndpointUpdate moves us, if there is one that may be followed."""
    if not reply.envelope.all_headers(EndpointUpdate.tag):
        return None
    try:
        update = EndpointUpdate.one_in(reply.headers)
        if update is None or not _is_authentic(reply):
            raise ConfigError("it is neither signed nor sent over TLS")
        until = update.reference.not_on_or_after
        if until is not None and until <= reply.now:
            raise ConfigError("it has expired")
        return Move(_apply(update, reply, endpoint), until)
    except (ConfigError, XmlError) as problem:
        _log.warning("the EndpointUpdate from %s is not followed: %s", endpoint.address, problem)
        return None


def _fallback(reply: Incoming, fault: Fault, endpoint: Endpoint) -> Endpoint | None:
    """The first of the caller's own fallbacks that a CredentialsContext asks for."""
    if fault.name != "InappropriateCredentials" or not _is_authentic(reply):
        return None
    wanted = {urn for each in CredentialsContext.all_in(reply.headers) for urn in each.mechanisms}
    for each in endpoint.fallbacks:
        mechanism = find_mechanism(each.mechanism)
        if not wanted.isdisjoint((mechanism.urn, *mechanism.aliases)):
            # Other credentials change neither whom the call is about nor who may read it.
            target = each.target_identity or endpoint.target_identity
            return replace(each, encrypt=each.encrypt or endpoint.encrypt, target_identity=target)
    return None


def _check_redirects(reply: Incoming, fault: Fault | None, endpoint: Endpoint) -> None:
    """The application will send a browser there, so it never sees a URL that is not registered."""
    elements = [*reply.envelope.all_headers(RedirectRequest.tag), *(fault.detail if fault else ())]
    for redirect in RedirectRequest.all_in(elements):
        if not (_is_authentic(reply) and _is_partners(redirect.url, reply)):
            raise ReplyRefused(
                f"the reply from {endpoint.address} is refused: it redirects to "
                f"{quoted(redirect.url)}, which needs a signature or TLS, and an entry in the "
                "partner's `addresses`"
            )


def _apply(update: EndpointUpdate, reply: Incoming, endpoint: Endpoint) -> Endpoint:
    reference = update.reference
    if reference.provider_id not in (None, endpoint.provider_id):
        raise ConfigError(f"it names another provider, {quoted(reference.provider_id)}")
    if reference.address != endpoint.address and not _is_partners(reference.address, reply):
        raise ConfigError(f"{quoted(reference.address)} is not in the partner's `addresses`")
    if endpoint.is_https and not reference.is_https:
        raise ConfigError(f"{quoted(reference.address)} would have us go on without TLS")
    kept = endpoint.reference_parameters if update.partial else ()
    moved = replace(
        endpoint,
        address=reference.address,
        reference_parameters=reference.reference_parameters or kept,
        fallbacks=(),
    )
    if not reference.contexts:
        return moved
    if reply.lacks_signature:
        raise ConfigError("it brings other credentials for a signed call, and is not signed itself")
    return _with_credentials(moved, reference.endpoint(reply.provider))


def _with_credentials(endpoint: Endpoint, offered: Endpoint) -> Endpoint:
    old = find_mechanism(endpoint.mechanism)
    for each in (offered, *offered.fallbacks):
        new = find_mechanism(each.mechanism)
        token = each.token or endpoint.token
        is_as_strong = new.peer >= old.peer and new.proof.strength >= old.proof.strength
        # Without its token, a call for a user would become one for ourselves.
        if is_as_strong and new.proof.has_token == (token is not None):
            target = each.target_identity or endpoint.target_identity
            return replace(endpoint, mechanism=each.mechanism, token=token, target_identity=target)
    raise ConfigError(
        f"its mechanisms are weaker than {old.urn}, drop our token, or need one that we lack"
    )


def _is_authentic(reply: Incoming) -> bool:
    return reply.signer is not None or reply.channel.tls


def _is_partners(address: str, reply: Incoming) -> bool:
    partner = reply.request.partner if reply.request else None
    return partner is not None and is_registered(address, partner.addresses)
