"""The token of WS-SecureConversation, the references to it, and the actions that manage it."""

from typing import NamedTuple, Self

from wsf.errors import XmlError
from wsf.keys.derived import CONVERSATIONS
from wsf.keys.key_info import TOKEN_REFERENCE
from wsf.message.policy_tokens import Conversation
from wsf.soap.faults import SecurityFault
from wsf.wstrust.versions import TRUST_VERSIONS, RequestKind
from wsf.xml.ids import WSU_ID
from wsf.xml.names import WSSE, WSU, Element, local_name, tag_of
from wsf.xml.reading import child, optional_text, text_of

REFERENCE = WSSE.tag("Reference")
CONTEXT_TOKENS = {CONVERSATIONS[x].tag("SecurityContextToken"): x for x in TRUST_VERSIONS}
TOKEN_TYPES = {f"{CONVERSATIONS[x].uri}/sct": x for x in TRUST_VERSIONS}
KINDS: tuple[RequestKind, ...] = ("Issue", "Renew", "Cancel")
_LONGEST_NAME = 512


class ContextName(NamedTuple):
    version: Conversation
    identifier: str
    instance: str | None = None
    """Tells apart the keys of a context that has been renewed."""

    @classmethod
    def read(cls, element: Element) -> Self:
        """From a SecurityContextToken, or a reference to one that is not in the message."""
        if element.tag == TOKEN_REFERENCE:
            element = child(element, REFERENCE)
        if version := CONTEXT_TOKENS.get(tag_of(element)):
            wsc = CONVERSATIONS[version]
            identifier = text_of(child(element, wsc.tag("Identifier")))
            instance = optional_text(element, wsc.tag("Instance"))
        elif element.tag == REFERENCE:
            version = TOKEN_TYPES.get(element.get("ValueType", ""), "1.3")
            instances = (element.get(each.tag("Instance")) for each in CONVERSATIONS.values())
            identifier, instance = element.get("URI", ""), next(filter(None, instances), None)
        else:
            raise XmlError(f"expected a SecurityContextToken, not {local_name(element)[:80]}")
        if not identifier or len(identifier) + len(instance or "") > _LONGEST_NAME:
            raise XmlError(f"a context's name must have 1 to {_LONGEST_NAME} characters")
        return cls(version, identifier, instance or None)

    def token(self, token_id: str | None = None) -> Element:
        wsc = CONVERSATIONS[self.version]
        return wsc.declaring(WSU).element(
            "SecurityContextToken",
            wsc.element("Identifier", self.identifier),
            wsc.element("Instance", self.instance) if self.instance else None,
            **{WSU_ID: token_id},
        )

    def reference(self) -> Element:
        """For a message that does not carry the token."""
        wsc = CONVERSATIONS[self.version]
        named = {"URI": self.identifier, wsc.tag("Instance"): self.instance}
        direct = (WSSE.declaring(wsc) if self.instance else WSSE).element(
            "Reference", ValueType=token_type(self.version), **named
        )
        return WSSE.element("SecurityTokenReference", direct)


def token_type(version: Conversation) -> str:
    return f"{CONVERSATIONS[version].uri}/sct"


def action_of(version: Conversation, kind: RequestKind, *, is_reply: bool = False) -> str:
    path = f"{'RSTR' if is_reply else 'RST'}/SCT"
    return TRUST_VERSIONS[version].uri(path if kind == "Issue" else f"{path}/{kind}")


def bad_context(version: Conversation, cause: str) -> SecurityFault:
    """One fault for every cause, since whoever asks has not yet proved the context's key."""
    return SecurityFault(
        "the security context is not valid; open a new one",
        subcodes=[CONVERSATIONS[version].tag("BadContextToken")],
        cause=cause,
    )
