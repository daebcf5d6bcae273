"""Puts an inquiry to an Interaction Service, and decides whose word we take for the user's."""

import math
from collections.abc import Iterable, Sequence

from wsf import TLS_X509, Client, ConfigError, Endpoint, EndpointReference, Request, Token, XmlError
from wsf.toolkit import Declined, Status, current_partner, is_registered, quoted, reading_reply
from wsf_services.interaction.inquiries import Answers, Inquiry, Unfit
from wsf_services.interaction.markup import (
    CANCEL,
    IS,
    REQUEST_ACTION,
    read_parameters,
    write_inquiry,
)
from wsf_services.interaction.people import identity_of
from wsf_services.mapping import MappingInput, map_identities


async def inquire(
    client: Client,
    endpoint: Endpoint,
    inquiry: Inquiry,
    *,
    seconds: float = 120,
    language: str | None = None,
) -> Answers | None:
    """Ask a user questions through an Interaction Service. The endpoint's token names her.

    Returns her answers, or None if she cancels. Raises `Declined` if the service refuses.
    """
    request = IS.element(
        "InteractionRequest",
        write_inquiry(inquiry),
        language=language,
        maxInteractTime=str(math.ceil(seconds)),
    )
    reply = await client.call(endpoint, REQUEST_ACTION, request, timeout=seconds)
    with reading_reply(reply, "InteractionResponse") as response:
        status = Status.read(response)
        if CANCEL.casefold() in map(str.casefold, status.codes):
            return None
        if not status.has_code("OK"):
            raise Declined("the inquiry failed", status.codes, status.comment)
        try:
            return inquiry.read(read_parameters(response))
        except Unfit as error:
            raise XmlError(f"an answer does not fit its question: {error}") from None


class TrustedServices:
    """The providers whose Interaction Service may answer for our users, if a caller names it.

    A caller that is listed here can answer for them itself. Any other service is told who the
    user is by a token from the Identity Mapping Service at `mapping`.
    """

    def __init__(
        self, client: Client, provider_ids: str | Iterable[str], *, mapping: Endpoint | None = None
    ) -> None:
        self.client = client
        """The client that calls those services."""
        self._trusted = frozenset([provider_ids] if isinstance(provider_ids, str) else provider_ids)
        self._mapping = mapping

    async def choose(self, request: Request, offered: Sequence[EndpointReference]) -> Endpoint:
        """Return an endpoint for the first offered service that may be used.

        Raises `ConfigError`, with what is wrong with the last one, if there is none.
        """
        problem = ConfigError("it names no Interaction Service")
        for reference in offered:
            try:
                address = self._registered_address(request, reference)
                if reference.provider_id == request.sender:
                    return reference.endpoint(self.client.provider)
                # The caller's tokens and parameters might name an accomplice, who would say yes.
                token = await self._name_for(request, reference.provider_id or "")
            except ConfigError as error:
                problem = error
            else:
                provider_id = reference.provider_id
                return Endpoint(address, TLS_X509, provider_id=provider_id, target_identity=token)
        raise problem

    def _registered_address(self, request: Request, reference: EndpointReference) -> str:
        partner = current_partner(request.provider, reference.provider_id)
        if partner is None or partner.id not in self._trusted:
            raise ConfigError(f"{quoted(reference.provider_id)} is not in our TrustedServices")
        for address in partner.addresses:
            if reference.is_https and is_registered(reference.address, [address]):
                return address
        raise ConfigError(
            f"{quoted(reference.address)} is not https, or not in the `addresses` of {partner.id}"
        )

    async def _name_for(self, request: Request, provider_id: str) -> Token:
        token = identity_of(request).token
        if self._mapping is None or token is None:
            raise ConfigError(f"naming the user to {provider_id} needs a `mapping` and her token")
        wanted = MappingInput(token, provider_id)
        [mapped] = await map_identities(self.client, self._mapping, wanted)
        if isinstance(mapped, Declined):
            raise mapped
        return mapped
