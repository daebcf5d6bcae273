"""What a message says of itself. Nothing is verified, and no secret or payload is included."""

import re
from dataclasses import dataclass, replace

from wsf.diagnosis.document import Document
from wsf.diagnosis.layout import ASSERTIONS, SIGNATURE, Layout, references_in
from wsf.errors import WsfError, XmlError
from wsf.keys.derived import DERIVED_KEY_TOKENS
from wsf.keys.key_info import TOKEN_REFERENCE, is_certificate_token, read_key_info, read_token
from wsf.limits import DEFAULT_LIMITS
from wsf.security.check.decryption import ENCRYPTED_HEADER
from wsf.soap.envelope import read_envelope, version_of
from wsf.soap.fault_codec import read_fault
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.names import DS, SB, SB1, SBF, WSA, WSSE, WSU, XENC, Element, local_name, tag_of
from wsf.xml.reading import children
from wsf.xml.signature import STR_TRANSFORM, read_signature

Facts = dict[str, str]

# Only in these do we know what a value means, and so that it is no secret.
_PUBLIC_TEXT = {WSA.tag(name) for name in ("To", "Action", "MessageID", "RelatesTo")}
_PUBLIC_ADDRESS = {WSA.tag(name) for name in ("From", "ReplyTo", "FaultTo")}
_PUBLIC_ATTRIBUTES = {
    SBF.tag("Framework"): ("version",),
    SB.tag("Sender"): ("providerID", "affiliationID"),
    SB.tag("Timeout"): ("maxProcessingTime",),
    SB1.tag("Provider"): ("providerID", "affiliationID"),
    SB1.tag("Correlation"): ("messageID", "refToMessageID", "timestamp"),
}
_MOST_REFERENCES = DEFAULT_LIMITS.references
_USER_INFO = re.compile(r"(?<=://)[^/?#]*@")
_QUERY_VALUE = re.compile(r"([?&;][^=&;]*=)[^&;#]*")


@dataclass(frozen=True, kw_only=True)
class Item:
    """A header block, a child of the Security header, the Body, or a lone document."""

    name: str
    tag: str
    signed: bool | None
    """Whether a signature refers to it, or to what holds it. That signature may be worthless.

    None if encryption, or a reference that we cannot follow, keeps us from telling.
    """
    facts: Facts


@dataclass(frozen=True, kw_only=True)
class SignatureOutline:
    subject: str
    algorithm: str | None = None
    key: str | None = None
    references: tuple[str, ...] = ()
    problem: str | None = None


@dataclass(frozen=True, kw_only=True)
class Outline:
    soap_version: str | None
    headers: tuple[Item, ...]
    security: tuple[Item, ...]
    body: Item | None
    signatures: tuple[SignatureOutline, ...]
    problems: tuple[str, ...]


def outline(root: Element) -> Outline:
    return _Outliner(root).outline()


class _Outliner:
    def __init__(self, root: Element) -> None:
        self._document, self._layout = Document(root, ()), Layout(root)
        self._referenced: set[Element] = set()
        self._problems: list[str] = []
        self._has_hidden_target = False
        self._is_blind = self._layout.has_encrypted_items and not any(
            self._layout.subject_of(each) == "the message"
            and not all(self._document.lacks(x.get("URI", "")) for x in references_in(each))
            for each in self._document.signatures
        )

    def outline(self) -> Outline:
        layout, root = self._layout, self._layout.root
        signatures = tuple(map(self._signature, self._document.signatures))
        if layout.is_envelope:
            try:
                read_envelope(root)
            except XmlError as error:
                self._problems.append(str(error))
        body = layout.body if layout.is_envelope else root
        return Outline(
            soap_version=version_of(root).name if layout.is_envelope else None,
            headers=tuple(
                self._item(x) for x in layout.headers if x not in layout.security_headers
            ),
            security=tuple(
                self._item(each)
                for header in layout.security_headers
                for each in children(header)
                if each.tag != SIGNATURE
            ),
            body=None if body is None else self._item(body),
            signatures=signatures,
            problems=tuple(self._problems),
        )

    def _signature(self, element: Element) -> SignatureOutline:
        shown = SignatureOutline(
            subject=self._layout.subject_of(element),
            key=self._key(element.find(DS.tag("KeyInfo"))),
            references=tuple(
                self._follow(each, element) for each in references_in(element)[:_MOST_REFERENCES]
            ),
        )
        try:
            return replace(shown, algorithm=read_signature(element).method.name)
        except XmlError as error:
            return replace(shown, problem=str(error))

    def _follow(self, reference: Element, signature: Element) -> str:
        """Note what it refers to, and return a name for that."""
        uri = reference.get("URI", "#")
        if uri.startswith("cid:"):
            return f"the attachment {uri}"
        if self._layout.ciphertexts and self._document.lacks(uri):
            self._has_hidden_target = True
            return f"{uri} (encrypted, or missing)"
        transforms = (each.get("Algorithm") for each in reference.iter(DS.tag("Transform")))
        try:
            target = self._document.element_at(
                uri, through_token_reference=STR_TRANSFORM in transforms
            )
        except WsfError as error:
            self._is_blind |= uri.startswith("#xpointer(")
            self._problems.append(f"the reference {uri} is unresolved: {error}")
            return uri
        if misplaced := self._layout.misplacement(target, signature):
            self._problems.append(misplaced)
        elif not _is_tokens_own(signature, self._layout):
            self._referenced.add(target)
        return local_name(target)

    def _key(self, key_info: Element | None) -> str | None:
        if key_info is None:
            return None
        try:
            if certificates := read_key_info(key_info, self._document.ids).certificates:
                return certificates[0].subject
        except XmlError as error:
            return f"unreadable: {error}"
        return f"named by {_name_of_key(key_info)}"

    def _item(self, element: Element) -> Item:
        facts = _body_facts(element) if element is self._layout.body else _facts(element)
        wrapped = element.findall(XENC.tag("EncryptedData"))
        is_token = tag_of(element).endswith("}EncryptedAssertion")
        covering = (element, *element.iterancestors(), *(wrapped if is_token else ()))
        is_encrypted = element.tag in (ENCRYPTED_DATA, ENCRYPTED_HEADER)
        is_unknown = self._is_blind or (is_encrypted and self._has_hidden_target)
        return Item(
            name=local_name(element),
            tag=tag_of(element),
            signed=not self._referenced.isdisjoint(covering) or (None if is_unknown else False),
            facts={name: value.strip() for name, value in facts.items() if value},
        )


def _name_of_key(holder: Element) -> str:
    reference = next(holder.iterfind(f"{TOKEN_REFERENCE}/*"), holder)
    name = re.split("[#/]", reference.get("ValueType", local_name(reference)))[-1]
    return {"dk": "DerivedKeyToken", "sct": "SecurityContextToken"}.get(name, name)


def _is_tokens_own(signature: Element, layout: Layout) -> bool:
    """An issuer's signature does not tie its assertion to this message."""
    holder = signature.getparent()
    return layout.is_envelope and holder is not None and holder.tag in ASSERTIONS


def _body_facts(body: Element) -> dict[str, str | None]:
    facts: dict[str, str | None] = {"content": ", ".join(map(tag_of, children(body))) or "none"}
    if (encrypted := body.find(XENC.tag("EncryptedData"))) is not None:
        facts["encrypted with"] = _algorithm(encrypted)
    if (element := body.find(tag_of(body).removesuffix("Body") + "Fault")) is not None:
        fault = read_fault(element, [], authenticated=False)
        facts |= {"fault": fault.name, "reason": fault.reason}
    return facts


def _facts(element: Element) -> dict[str, str | None]:
    tag = tag_of(element)
    facts = {name: element.get(name) for name in _PUBLIC_ATTRIBUTES.get(tag, ())}
    if tag in _PUBLIC_TEXT or tag in _PUBLIC_ADDRESS:
        text = element.text if tag in _PUBLIC_TEXT else element.findtext(WSA.tag("Address"))
        facts["value"] = _QUERY_VALUE.sub(r"\1...", _USER_INFO.sub("...@", text or ""))
    else:
        facts |= _token_facts(element)
    for name, value in element.items():
        if local_name(name) in ("mustUnderstand", "actor", "role"):
            facts[local_name(name)] = value
    return facts


def _token_facts(element: Element) -> dict[str, str | None]:
    if element.tag == WSU.tag("Timestamp"):
        return {name.lower(): element.findtext(WSU.tag(name)) for name in ("Created", "Expires")}
    if element.tag == WSSE.tag("UsernameToken"):
        password = element.find(WSSE.tag("Password"))
        kind = "none" if password is None else password.get("Type", "#PasswordText")
        name = element.findtext(WSSE.tag("Username"))
        return {"username": name, "password type": kind.rpartition("#")[2]}
    if element.tag in ASSERTIONS:
        return _assertion_facts(element)
    if element.tag in (XENC.tag("EncryptedKey"), ENCRYPTED_DATA):
        return {"algorithm": _algorithm(element)}
    if element.tag == ENCRYPTED_HEADER:
        return {"algorithm": ", ".join(map(_algorithm, children(element, ENCRYPTED_DATA)))}
    if element.tag in DERIVED_KEY_TOKENS:
        return {"derived from": _name_of_key(element)}
    if is_certificate_token(element):
        try:
            return {"certificate": ", ".join(x.subject for x in read_token(element).certificates)}
        except XmlError as error:
            return {"problem": str(error)}
    return {"type": element.get("ValueType")}


def _assertion_facts(assertion: Element) -> dict[str, str | None]:
    # SAML 1.1 has a subject in each statement. Those of cited assertions lie deeper.
    subjects = [*assertion.iterfind("{*}Subject"), *assertion.iterfind("*/{*}Subject")]
    names = [
        "(encrypted)" if local_name(each) == "EncryptedID" else each.text or ""
        for subject in subjects
        for each in subject.iterchildren("{*}NameID", "{*}NameIdentifier", "{*}EncryptedID")
    ]
    methods = [
        each.get("Method", each.findtext("{*}ConfirmationMethod", "")).rpartition(":")[2]
        for subject in subjects
        for each in children(subject, "{*}SubjectConfirmation")
    ]
    conditions = assertion.find("{*}Conditions")
    audiences = assertion.iterfind("{*}Conditions/*/{*}Audience")
    return {
        "version": assertion.get("Version") or f"1.{assertion.get('MinorVersion', '?')}",
        "issuer": assertion.get("Issuer") or assertion.findtext("{*}Issuer"),
        "subject": ", ".join(dict.fromkeys(names)),
        "confirmation": ", ".join(dict.fromkeys(methods)),
        "audience": ", ".join(each.text or "" for each in audiences),
        "expires": None if conditions is None else conditions.get("NotOnOrAfter"),
    }


def _algorithm(encrypted: Element) -> str:
    method = encrypted.find(XENC.tag("EncryptionMethod"))
    return "unnamed" if method is None else method.get("Algorithm", "").rpartition("#")[2]
