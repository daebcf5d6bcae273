"""The SAML SOAP binding: one request in the Body, one response back, and no addressing."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace

from anyio import to_thread

import wsf
from wsf import ConfigError, Element, Incoming, Request, Service, XmlError
from wsf.saml import Assertion
from wsf.toolkit import new_reference, offload_if_external, quoted, tag_of
from wsf_services.authority.admission import Admission
from wsf_services.authority.dialects import REQUESTS, dialect_of
from wsf_services.authority.dialects.oasis import signed_message
from wsf_services.authority.messages import Outcome, Query, QueryFailed, QueryStatus

SERVICE_TYPE = "urn:wsf:authority"
_log = logging.getLogger("wsf")


class _Queries(Service):
    def screen(self, message: Incoming) -> None:
        """Routing would blame an unknown body on a missing or unknown action."""
        if len(message.body) != 1:
            raise XmlError("the Body must hold one SAML request, and nothing else")
        if (tag := message.body[0].tag) not in REQUESTS:
            raise XmlError(
                f"{quoted(tag)} is not a SAML request that we know; check its name and namespace"
            )


def authority_service(answer: Callable[[str, Query], Awaitable[tuple[Assertion, ...]]]) -> Service:
    # TLS:null lets through the requests that carry their own signature. `Admission` demands one.
    mechanisms = (wsf.TLS_X509, wsf.CLIENT_TLS_NULL, wsf.TLS_NULL)
    service = _Queries(
        SERVICE_TYPE, mechanisms=mechanisms, profile=wsf.BARE, processors=[Admission()]
    )

    async def respond(request: Request) -> Element:
        dialect, provider = dialect_of(tag_of(request.body)), request.provider
        # Most dialects name no issuer, and the answer is signed to suit that partner.
        asked = replace(dialect.read_heading(request.body), issuer=request.sender)
        try:
            assertions = await answer(request.sender or "", dialect.read_query(request.body))
            outcome = Outcome(assertions=assertions)
        except QueryFailed as error:
            outcome = _failure(request, error)
        except XmlError as error:
            outcome = _failure(request, QueryFailed(QueryStatus.BAD_REQUEST, str(error)))
        try:
            if len(outcome.assertions) > 1:  # each takes a signature
                response = await to_thread.run_sync(
                    dialect.write_response, asked, outcome, provider
                )
            else:
                response = await offload_if_external(
                    [provider.key], dialect.write_response, asked, outcome, provider
                )
        except ConfigError as error:  # such as an assertion that was first made in another dialect
            outcome = _failure(request, QueryFailed(QueryStatus.FAILURE, str(error)))
            response = dialect.write_response(asked, outcome, provider)
        position = dialect.signature_position
        if position is None:
            return response
        return await offload_if_external(
            [provider.key], signed_message, response, position, provider, request.sender
        )

    # The body alone routes a request, so these actions are ones that no SOAPAction will name.
    for number, tag in enumerate(REQUESTS):
        reply = dialect_of(tag).response
        service.action(f"{SERVICE_TYPE}:{number}", element=tag, reply_element=reply)(respond)
    return service


def _failure(request: Request, error: QueryFailed) -> Outcome:
    reference = new_reference()
    _log.warning(
        "%s answered a query from %s with %s (reference %s): %s",
        *(SERVICE_TYPE, request.sender, error.status.value, reference, error.cause),
    )
    is_own_mistake = error.status in (QueryStatus.BAD_REQUEST, QueryStatus.UNSUPPORTED)
    reason = error.cause if is_own_mistake else error.status.value
    return Outcome(status=error.status, message=f"{reason} (reference {reference})")
