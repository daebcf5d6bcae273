"""Says what a policy asks for, in sentences."""

from collections.abc import Iterable, Iterator

from wsf.message.policy import ContextToken, Peer, Protection, SecurityPolicy, Supporting
from wsf.message.policy_parts import Parts
from wsf.message.policy_tokens import AnyToken, EphemeralKey, IssuedToken, PasswordToken, X509Token
from wsf.xml.names import local_name

_CHANNELS = {
    Peer.NULL: "The connection needs no TLS.",
    Peer.TLS: "The connection uses TLS.",
    Peer.CLIENT_TLS: "The connection uses TLS, with a client certificate.",
}
_PASSWORDS = {
    None: "a user name and password",
    "text": "a user name and a password in text",
    "digest": "a user name and a password digest",
    "none": "a user name with no password",
}
_REFERENCES = {
    "token": "included",
    "issuer-serial": "named by issuer and serial number",
    "key-identifier": "named by key identifier",
    "thumbprint": "named by thumbprint",
    "none": "not named",
}
_LAYOUTS = {"timestamp-first": " that comes first", "timestamp-last": " that comes last"}


def in_words(policy: SecurityPolicy) -> str:
    """Describe what a policy asks for, in sentences."""
    lines = [_CHANNELS[policy.channel]]
    messages = [("A request", policy.request, "caller"), ("A reply", policy.reply, "service")]
    if policy.fault != policy.reply:
        messages.append(("A fault", policy.fault, "service"))
    for title, protection, sender in messages:
        if clauses := list(_clauses(protection, sender)):
            lines += f"{title}:", *(f"- {each}" for each in clauses)
        else:
            lines.append(f"{title} needs no Security header.")
    if (context := policy.conversation) is not None:
        lines.append(f"A caller opens the context (WS-SecureConversation {context.version}) so:")
        lines += (f"  {each}" for each in in_words(context.bootstrap).splitlines())
    return "\n".join(lines)


def _clauses(protection: Protection, sender: str) -> Iterator[str]:
    receiver, algorithms = "service" if sender == "caller" else "caller", protection.algorithms
    has_timestamp = protection.has_timestamp(is_signed=bool(protection.signing_tokens))
    if has_timestamp:
        yield f"has a Timestamp{_LAYOUTS.get(protection.layout, '')}"
    roles = [each for each in protection.tokens if not each.optional]
    if sender == "caller":
        yield from (_role(each, protection) for each in roles)
    if protection.signer and protection.is_signed:
        covered = [*_parts(protection.signed), *["the Timestamp"] * has_timestamp]
        covered += ["the token of its key"] * protection.protects_tokens
        over = f", over {_listed(covered)}" if covered else ""
        yield f"is signed with {_token(protection.signer, sender)}{over}"
    if protection.confirms_signatures:
        yield "repeats the signatures of its request"
    if protection.encrypts:
        hidden = [
            *_parts(protection.encrypted),
            *["its signatures"] * protection.encrypts_signatures,
        ]
        order = "before" if protection.encrypt_before_signing else "after"
        when = f", {order} signing" if protection.is_signed else ""
        key = _token(protection.recipient, receiver)
        yield f"has {_listed(hidden or ['those tokens'])} encrypted under {key}{when}"
    if protection.required:
        yield f"must have {_listed(_parts(protection.required))}"
    if protection.signing_tokens:
        method = (algorithms.signature_digest or algorithms.digest) + " and PSS" * algorithms.pss
        yield f"uses {algorithms.digest} for digests, and {method} for signatures"
    if protection.encrypts:
        yield f"uses {algorithms.cipher} for content, and {algorithms.key_transport} for keys"


def _role(role: Supporting, protection: Protection) -> str:
    duties = {
        "is signed": role.signed and protection.is_signed,
        "is encrypted": role.encrypted,
    }
    if role.endorsing:
        endorsed = "the message's signature" if protection.is_signed else "the Timestamp"
        duties[f"signs {_listed([endorsed, *_parts(role.parts)])}"] = True
    which = _listed(filter(duties.get, duties))
    return f"carries {_token(role.token, 'caller')}" + (f", which {which}" if which else "")


def _token(token: AnyToken, owner: str) -> str:
    if isinstance(token, X509Token):
        chain = ", with its chain" if token.path else ""
        return f"the {owner}'s certificate ({_REFERENCES[token.reference]}{chain})"
    if isinstance(token, PasswordToken):
        extras = ["a Nonce"] * token.nonce + ["a Created"] * token.created
        return _PASSWORDS[token.form] + (f", with {_listed(extras)}" if extras else "")
    if isinstance(token, ContextToken):
        name = "a security context"
    elif isinstance(token, IssuedToken):
        kind = f"SAML {token.saml} assertion" if token.saml else "token from an issuer"
        name = f"a bearer {kind}" if token.bearer else f"a {kind}"
    elif isinstance(token, EphemeralKey):
        name = "a secret that the caller encrypts for the service"
    else:
        return "the TLS client key"
    return f"a key derived from {name}" if token.derived else name


def _parts(parts: Parts) -> Iterator[str]:
    if parts.body:
        yield "the Body"
    if parts.headers == "all":
        yield "every header"
    else:
        names = dict.fromkeys(local_name(each) for each in parts.headers if each[-1] != "*")
        if names:
            yield f"the header{'s' * (len(names) > 1)} {', '.join(names)}"
        yield from (f"the headers of {each[1:-2]}" for each in parts.headers if each[-1] == "*")
    yield from (f"the elements {each.expression}" for each in parts.elements)
    yield from (f"the content of {each.expression}" for each in parts.contents)
    if parts.attachments:
        yield "the content of attachments" if parts.attachments == "content" else "attachments"


def _listed(items: Iterable[str]) -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last
