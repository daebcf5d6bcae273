"""Calls an Identity Mapping Service."""

from wsf import Client, Endpoint, Token
from wsf.liberty.references import token_in
from wsf.toolkit import IMS, SEC, Declined, Status, child, children, reading_reply
from wsf_services.mapping.messages import MAPPING_ACTION, MappingInput


async def map_identities(
    client: Client, endpoint: Endpoint, *inputs: MappingInput
) -> list[Token | Declined]:
    """Map several tokens in one call to an Identity Mapping Service.

    For each input in order, the result is its token, or a `Declined` that says why there is none.
    """
    ids = [f"in{number}" for number in range(len(inputs))]
    own = endpoint.token if isinstance(endpoint.token, Token) else None
    written = (each.to_element(id_, own) for each, id_ in zip(inputs, ids, strict=True))
    request = IMS.element("IdentityMappingRequest", *written)
    reply = await client.call(endpoint, MAPPING_ACTION, request, idempotent=True)
    only = ids[0] if len(ids) == 1 else None  # a lone result need not say what it answers
    with reading_reply(reply, "IdentityMappingResponse") as body:
        status = Status.read(body)
        tokens = {
            output.get("reqRef", only): token_in(child(output, SEC.tag("Token")))
            for output in children(body, IMS.tag("MappingOutput"))
        }

    def failure(request_id: str) -> Declined:
        codes = [each.code for each in status.nested if each.ref in (request_id, None)]
        return Declined("the identity was not mapped", (status.code, *codes), status.comment)

    return [tokens.get(each) or failure(each) for each in ids]
