"""A mechanism in a package of its own. Once it is installed, wsf knows its URN."""

import hmac
import os

from wsf import Fault, Identity, Incoming, Mechanism, Peer, Proof

API_KEY = "{urn:example:api-key}Key"


class ApiKeyProof(Proof):
    has_token = True
    strength = 5

    async def verify(self, message: Incoming) -> Identity | None:
        if [token.tag for token in message.tokens] != [API_KEY]:
            return None
        given = message.tokens[0].text or ""
        if not hmac.compare_digest(given.encode(), os.environb[b"API_KEY"]):
            raise Fault("not authenticated", cause="the API key is wrong")
        return Identity(invoker="key holder")


MECHANISM = Mechanism("urn:example:security:TLS:ApiKey", Peer.TLS, ApiKeyProof())
