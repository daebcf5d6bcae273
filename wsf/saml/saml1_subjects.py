"""Subjects in SAML 1.1, with Liberty's encrypted name identifier."""

from dataclasses import replace
from datetime import datetime

from wsf.errors import ConfigError, XmlError
from wsf.message.assertions.subjects import Confirmation, Method, NameID, Sealed, Subject
from wsf.saml import markup
from wsf.saml.bounds import MOST_CONFIRMATIONS, listed
from wsf.saml.privacy import NO_PRIVACY, Privacy, unseal
from wsf.saml.proof_keys import read_secret, write_secret
from wsf.security.encryption import Decrypter
from wsf.xml.encryption import ENCRYPTED_KEY
from wsf.xml.names import LIB, SAML1, SEC1, Element, Namespace, local_name
from wsf.xml.parsing import parse
from wsf.xml.reading import base64_of, text_of
from wsf.xml.writing import base64_text, new_id, serialize, verbatim

_ENCRYPTED = "urn:liberty:iff:nameid:encrypted"


def part_of(parent: Element, name: str) -> Element | None:
    """The child that is SAML's `name`. Liberty's examples put these in its own namespace too."""
    found = list(parent.iterchildren(SAML1.tag(name), SEC1.tag(name)))
    if len(found) > 1:
        raise XmlError(f"{local_name(parent)} has more than one {name}")
    return found[0] if found else None


class SubjectReader:
    """Without a `Decrypter`, an encrypted name stays `Sealed`."""

    def __init__(self, decrypter: Decrypter | None = None) -> None:
        self.decrypter = decrypter
        self._opened: dict[bytes, NameID] = {}  # each statement repeats its subject
        self._confirmed: dict[bytes, tuple[Confirmation, ...]] = {}

    def subject(self, element: Element) -> Subject:
        name = part_of(element, "NameIdentifier")
        confirmation = part_of(element, "SubjectConfirmation")
        return Subject(
            None if name is None else self._name(name),
            () if confirmation is None else self._confirmations(confirmation),
        )

    def subject_of(self, statement: Element) -> Subject:
        element = part_of(statement, "Subject")
        if element is None:
            raise XmlError(f"{local_name(statement)} has no Subject")
        return self.subject(element)

    def _confirmations(self, element: Element) -> tuple[Confirmation, ...]:
        """A proof key is decrypted once, however often it is repeated."""
        if element.find(f"*/{ENCRYPTED_KEY}") is None:
            return _read_confirmations(element, None)
        if (data := serialize(element)) not in self._confirmed:
            self._confirmed[data] = _read_confirmations(element, self.decrypter)
        return self._confirmed[data]

    def _name(self, element: Element) -> NameID | Sealed:
        name = _read_name(element)
        if name.format != _ENCRYPTED:
            return name
        if self.decrypter is None:
            return Sealed(serialize(_write_name(name)))
        data = base64_of(element)
        if data not in self._opened:
            wrapper = parse(data, limits=self.decrypter.limits)
            tags = LIB.tag("EncryptableNameIdentifier"), SAML1.tag("NameIdentifier")
            self._opened[data] = _read_name(unseal(wrapper, self.decrypter, *tags))
        return self._opened[data]


class SubjectWriter:
    def __init__(self, now: datetime, privacy: Privacy = NO_PRIVACY) -> None:
        self.privacy = privacy
        self._now = now
        self._sealed: dict[NameID, NameID] = {}  # so that one subject reads as one, unopened too

    def in_clear(self) -> "SubjectWriter":
        return SubjectWriter(self._now)

    def subject(
        self, subject: Subject, namespace: Namespace = SAML1, name: str = "Subject"
    ) -> Element:
        if subject.name is None and not subject.confirmations:
            raise ConfigError("a subject needs a name or a confirmation")
        return namespace.element(
            name,
            None if subject.name is None else self._name(subject.name),
            _write_confirmations(subject.confirmations) if subject.confirmations else None,
        )

    def _name(self, name: NameID | Sealed) -> Element:
        if isinstance(name, Sealed):
            return verbatim(name.xml)
        if name not in self._sealed:
            plain = _write_name(name, LIB, "EncryptableNameIdentifier")
            plain.set("IssueInstant", markup.time_text(self._now) or "")
            plain.set("Nonce", new_id())
            sealed = self.privacy.seal("names", plain, LIB, "EncryptedNameIdentifier")
            self._sealed[name] = (
                name if sealed is None else NameID(base64_text(serialize(sealed)), _ENCRYPTED)
            )
        return _write_name(self._sealed[name])


def _read_name(element: Element) -> NameID:
    return NameID(
        markup.required_text(element),
        element.get("Format", element.get("format")),  # Liberty's examples use both
        name_qualifier=element.get("NameQualifier"),
    )


def _write_name(name: NameID, namespace: Namespace = SAML1, tag: str = "NameIdentifier") -> Element:
    if name.sp_name_qualifier or name.sp_provided_id:
        raise markup.not_in("1.1", "SPNameQualifier or SPProvidedID")
    return namespace.element(tag, name.value, Format=name.format, NameQualifier=name.name_qualifier)


def _read_confirmations(element: Element, decrypter: Decrypter | None) -> tuple[Confirmation, ...]:
    tags = SAML1.tag("ConfirmationMethod"), SEC1.tag("ConfirmationMethod")
    uris = dict.fromkeys(map(text_of, listed(element, *tags, most=MOST_CONFIRMATIONS)))
    methods = [markup.read_method(SAML1, each) for each in uris]
    if not methods:
        raise XmlError("SubjectConfirmation has no ConfirmationMethod")
    keys, secret = markup.read_keys(element), read_secret(element, decrypter)
    keyless = Method.BEARER, Method.SENDER_VOUCHES
    return tuple(
        Confirmation(each) if each in keyless else Confirmation(each, keys, secret=secret)
        for each in methods
    )


def _write_confirmations(confirmations: tuple[Confirmation, ...]) -> Element:
    if any(
        replace(each, keys=(), secret=None) != Confirmation(each.method) for each in confirmations
    ):
        raise markup.not_in("1.1", "name, time or recipient in a confirmation")
    keys: list[Element | None] = [markup.write_key(x) for each in confirmations for x in each.keys]
    keys += [write_secret(each.secret) for each in confirmations if each.secret]
    if len(keys) > 1:
        raise markup.not_in("1.1", "second confirmation key")
    methods = (markup.method_uri(SAML1, each.method) for each in confirmations)
    return SAML1.element(
        "SubjectConfirmation",
        *markup.text_elements(SAML1, "ConfirmationMethod", methods),
        *keys,
    )
