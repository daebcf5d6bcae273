"""Calls a Single Sign-On Service."""

from wsf import Client, ConfigError, Endpoint, ReplyRefused, Token, XmlError, verbatim
from wsf.saml import PERSISTENT, TRANSIENT, Conditions, Confirmation, Method, Subject
from wsf.saml.conditions_codec import write_conditions
from wsf.saml.saml2_writing import write_subject
from wsf.toolkit import ANONYMOUS, SAML2, SAMLP2, SSOS, action_of, attribute, quoted, reading_reply
from wsf.toolkit.saml import new_message, tokens_in
from wsf_bindings.paos import ECP, Page, PaosClient

_ACTION = action_of(SSOS, "AuthnRequest")


async def request_token(
    client: Client, endpoint: Endpoint, audience: str, *, holder_of_key: bool, transient: bool
) -> Token:
    key = client.provider.key
    if holder_of_key and key is None:
        raise ConfigError("a holder-of-key token needs the provider's `key`")
    keys = (key.certificate,) if key and holder_of_key else ()
    subject = Subject(None, (Confirmation(Method.HOLDER_OF_KEY if keys else Method.BEARER, keys),))
    request = new_message(
        "AuthnRequest",
        client.provider.clock(),
        write_subject(subject),
        SAMLP2.element(
            "NameIDPolicy", Format=TRANSIENT if transient else PERSISTENT, AllowCreate="true"
        ),
        write_conditions(SAML2, Conditions(audience_restrictions=((audience,),))),
        ProtocolBinding=ANONYMOUS,
    )
    with reading_reply(await client.call(endpoint, _ACTION, request), "Response") as response:
        for token in tokens_in(response, request):
            return token
        raise XmlError("it has no assertion")


async def sign_on(client: Client, endpoint: Endpoint, site: PaosClient, url: str) -> Page:
    """The ECP profile: carry the site's request to the identity provider, and its answer back."""
    asked = await site.get(url)
    if isinstance(asked, Page):
        return asked
    header = ECP.tag("Response")
    reply = await client.call(endpoint, _ACTION, verbatim(asked.request), understands=[header])
    with reading_reply(reply, "Response") as response:
        tokens_in(response, asked.request)
        notice = reply.header(header)
        if notice is None:
            raise XmlError("it has no ecp:Response header")
        consumer = attribute(notice, "AssertionConsumerServiceURL")
    # A site that relays another's request would otherwise be handed that other's assertion.
    if consumer != asked.consumer_url:
        await site.refuse(asked, "the consumer URL is not the one that the identity provider knows")
        raise ReplyRefused(
            f"{url} asks for the response at {quoted(asked.consumer_url)}, but the identity "
            f"provider made it for {quoted(consumer)}"
        )
    return await site.answer(asked, response)
