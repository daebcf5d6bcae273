"""What the optional ID-WSF 2.0 headers do."""

from wsf.errors import XmlError, quoted
from wsf.liberty.headers import CredentialsContext, ProcessingContext, Timeout
from wsf.message.messages import Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.security.encryption import DecryptionFailed
from wsf.soap.faults import Fault, LibertyFault
from wsf.soap.header import Header
from wsf.xml.names import SB, SEC, Element
from wsf.xml.reading import child
from wsf.xml.writing import verbatim

_TARGET_IDENTITY = SB.tag("TargetIdentity")
_KNOWN_CONTEXTS = (ProcessingContext.ONLINE, ProcessingContext.OFFLINE, ProcessingContext.SIMULATE)


class BuiltInOptions(Processor):
    """The headers that wsf acts on by itself. A client follows EndpointUpdate after the call."""

    understands = frozenset(
        {Timeout.tag, CredentialsContext.tag, _TARGET_IDENTITY, SB.tag("EndpointUpdate")}
    )

    async def inbound(self, message: Incoming) -> None:
        if message.request is not None:
            return
        if (timeout := message.header(Timeout.tag)) is not None:
            message.time_limit = Timeout.from_element(timeout).seconds
        # Even if it is not signed: ignoring it would have the handler act for the wrong person.
        if (target := message.envelope.header(_TARGET_IDENTITY)) is not None:
            await _verify_target(message, target)

    async def outbound(self, message: Outgoing) -> None:
        request, endpoint = message.request, message.endpoint
        if request is not None and request.wanted_mechanisms:
            message.headers.append(CredentialsContext(request.wanted_mechanisms).to_element())
        if endpoint is not None and endpoint.target_identity is not None:
            header = SB.element("TargetIdentity", verbatim(endpoint.target_identity.xml))
            header.set(message.version.must_understand_attribute, "1")
            message.headers.append(header)


class Understands(Processor):
    """Declares typed headers as handled by the application.

    They may then be mandatory, must be signed in a signed message, and must be well-formed.
    """

    def __init__(self, *kinds: type[Header]) -> None:
        self._kinds = kinds
        self.understands = frozenset(kind.tag for kind in kinds)

    async def inbound(self, message: Incoming) -> None:
        for kind in self._kinds:
            for value in kind.all_in(message.headers):
                if isinstance(value, ProcessingContext) and value.uri not in _KNOWN_CONTEXTS:
                    reason = f"the processing context {quoted(value.uri)} is unknown"
                    raise LibertyFault("ProcCtxURINotUnderstood", reason)


async def _verify_target(message: Incoming, header: Element) -> None:
    # A quarter of the time to import wsf, for a header that few use.
    from wsf.saml import AssertionRefused, accept_assertion
    from wsf.saml.identities import identity_of

    if header not in message.headers:
        raise _invalid_target("the signature does not cover it")
    try:
        token = child(header, "*")
        token = child(token, "*") if token.tag == SEC.tag("Token") else token
        target = identity_of(await accept_assertion(token, message.provider, message.now))
    except (XmlError, AssertionRefused, DecryptionFailed) as error:
        raise _invalid_target(str(error)) from error
    if target.invoker is None:
        raise _invalid_target("its assertion names nobody")
    message.target_identity = target


def _invalid_target(cause: str) -> Fault:
    reason = "the target identity is not valid"
    return LibertyFault("TargetIdentityNotValid", reason, cause=f"TargetIdentity: {cause}")
