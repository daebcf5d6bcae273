"""Writes the assertions that say what an exact `SecurityPolicy` says."""

from collections.abc import Iterator
from typing import NamedTuple

from wsf import Peer, SecurityPolicy
from wsf.policy import (
    AnyToken,
    ContextToken,
    EphemeralKey,
    IssuedToken,
    Parts,
    Protection,
    Supporting,
    X509Token,
    XPath,
)
from wsf_bindings.wsdl.wspolicy.bindings import FLAGS, LAYOUTS
from wsf_bindings.wsdl.wspolicy.nodes import Node, flag, nesting
from wsf_bindings.wsdl.wspolicy.parts import ATTACHMENT_TRANSFORMS
from wsf_bindings.wsdl.wspolicy.suites import write_suite
from wsf_bindings.wsdl.wspolicy.token_writing import write_certificate, write_context, write_token
from wsf_bindings.wsdl.wspolicy.tokens import REFERENCES
from wsf_bindings.wsdl.wspolicy.vocabulary import ONLY_IN, SP, SP_1_3

_LAYOUTS = {layout: name for name, layout in LAYOUTS.items()}
_ENTROPY = nesting("Trust13", flag("RequireClientEntropy"), flag("RequireServerEntropy"))


class Written(NamedTuple):
    shared: tuple[Node, ...]
    request: tuple[Node, ...]
    reply: tuple[Node, ...]


def write_policy(policy: SecurityPolicy) -> Written:
    request, reply = policy.request, policy.reply
    asked, answered = (list(_bindings(policy, each)) for each in (request, reply))
    shared = [each for each in asked if each in answered]
    support = [each for role in request.tokens if (each := _supporting(role, policy))]
    return Written(
        (*shared, *support, *_options(policy)),
        (*(each for each in asked if each not in shared), *_protected(request)),
        (*(each for each in answered if each not in shared), *_protected(reply)),
    )


def _token(token: AnyToken) -> Node:
    if not isinstance(token, ContextToken):
        return write_token(token)
    shared, request, reply = write_policy(token.bootstrap)
    asked = (x if x in reply else x.having(ONLY_IN, "request") for x in request)
    answered = (x.having(ONLY_IN, "reply") for x in reply if x not in request)
    return write_context(token, (*shared, *asked, *answered, _ENTROPY))


def _bindings(policy: SecurityPolicy, message: Protection) -> Iterator[Node]:
    """The tokens are those of the whole exchange, and the manner that of one message."""
    exchange = policy.request, policy.reply
    is_stamped = message.has_timestamp(is_signed=bool(message.signing_tokens))
    manner = (
        write_suite(message.algorithms, encrypts=any(each.encrypts for each in exchange)),
        nesting("Layout", flag(_LAYOUTS[message.layout])),
        flag("IncludeTimestamp") if is_stamped else None,
    )
    if policy.channel is not Peer.NULL:
        mutual = flag("RequireClientCertificate") if policy.channel is Peer.CLIENT_TLS else None
        token = nesting("TransportToken", nesting("HttpsToken", mutual))
        yield nesting("TransportBinding", token, *manner)
    if _is_in_message(policy) or (is_stamped and policy.channel is Peer.NULL):
        flags = [flag(name) for name, field in FLAGS.items() if getattr(message, field)]
        if not any(each.signed.elements for each in exchange):
            flags.append(flag("OnlySignEntireHeadersAndBody"))
        name, tokens = _key_tokens(policy)
        yield nesting(name, *tokens, *manner, *flags)


def _is_in_message(policy: SecurityPolicy) -> bool:
    return any(each.is_signed or each.encrypts for each in (policy.request, policy.reply))


def _key_tokens(policy: SecurityPolicy) -> tuple[str, list[Node]]:
    request, reply = policy.request, policy.reply
    ours = [reply.signer] * reply.is_signed + [request.recipient] * request.encrypts
    for token in ours:
        if isinstance(token, EphemeralKey | IssuedToken):
            return "SymmetricBinding", [nesting("ProtectionToken", _token(token))]
    tokens = []
    if request.signer and request.is_signed:
        tokens.append(nesting("InitiatorToken", write_token(request.signer)))
    elif reply.encrypts:
        tokens.append(nesting("InitiatorEncryptionToken", write_token(reply.recipient)))
    named_by = request.recipient if isinstance(request.recipient, X509Token) else X509Token()
    if isinstance(reply.signer, X509Token):
        certificate = write_certificate(reply.signer, "AlwaysToInitiator", named_by)
        tokens.append(nesting("RecipientToken", certificate))
    elif request.encrypts:
        tokens.append(nesting("RecipientEncryptionToken", write_token(named_by)))
    return "AsymmetricBinding", tokens


def _supporting(role: Supporting, policy: SecurityPolicy) -> Node | None:
    request = policy.request
    # WCF knows a caller's credential over TLS only as one that TLS signs.
    is_by_tls = policy.channel is not Peer.NULL and not _is_in_message(policy)
    duties = {
        "Signed": (role.signed and request.is_signed) or (is_by_tls and not role.endorsing),
        "Endorsing": role.endorsing,
        "Encrypted": role.encrypted,
    }
    kind = "".join(filter(duties.get, duties))
    if not kind and role.token in request.key_tokens and isinstance(role.token, IssuedToken):
        return None  # the binding has it
    parts = _parts("Signed", role.parts)
    return nesting(f"{kind}SupportingTokens", _token(role.token), *parts)


def _options(policy: SecurityPolicy) -> Iterator[Node]:
    if policy.request.key_tokens or policy.reply.key_tokens or policy.reply.confirms_signatures:
        references = (flag(f"MustSupportRef{name}") for name in (*REFERENCES, "EncryptedKey"))
        confirms = policy.reply.confirms_signatures
        yield nesting(
            "Wss11", *references, flag("RequireSignatureConfirmation") if confirms else None
        )
    if policy.conversation is not None:
        yield _ENTROPY


def _protected(message: Protection) -> Iterator[Node]:
    if message.is_signed:
        yield from _parts("Signed", message.signed)
    yield from _parts("Encrypted", message.encrypted)
    yield from _parts("Required", message.required)


def _parts(kind: str, parts: Parts) -> Iterator[Node]:
    named = (x for x, extent in ATTACHMENT_TRANSFORMS.items() if extent == parts.attachments)
    transforms = tuple(Node(SP_1_3.tag(name)) for name in named)
    attached = (Node(SP.tag("Attachments"), transforms),) * bool(parts.attachments)
    if parts.headers == "all" and kind == "Signed":
        yield flag("SignedParts")  # with no content it means the Body and every header
        yield from [Node(SP.tag("SignedParts"), attached)] * len(attached)
    elif parts.body or parts.headers or attached:
        headers = map(_header, () if parts.headers == "all" else parts.headers)
        yield Node(
            SP.tag(f"{kind}Parts"), (*[flag("Body")] * bool(parts.body), *headers, *attached)
        )
    for name, xpaths in ((kind, parts.elements), (f"Content{kind}", parts.contents)):
        if xpaths:
            yield Node(SP.tag(f"{name}Elements"), tuple(map(_xpath, xpaths)))


def _header(tag: str) -> Node:
    namespace, _, name = tag[1:].rpartition("}")
    header = flag("Header") if name == "*" else flag("Header").having("Name", name)
    return header.having("Namespace", namespace)


def _xpath(xpath: XPath) -> Node:
    return Node(SP.tag("XPath"), text=xpath.expression, prefixes=xpath.namespaces)
