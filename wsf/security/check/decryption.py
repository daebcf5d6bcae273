"""Decrypts a received message: first its Security header, and later its parts."""

from wsf.errors import XmlError, quoted
from wsf.message.messages import Incoming
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.check.attachments import open_attachments
from wsf.security.check.coverage import covers_token
from wsf.security.check.header import read_security_header
from wsf.security.check.keyring import Keyring, NoSecret
from wsf.security.encryption import DecryptionFailed
from wsf.soap.envelope import check_no_instructions
from wsf.xml.c14n import EXCLUSIVE
from wsf.xml.encryption import ENCRYPTED_DATA
from wsf.xml.ids import WSU_ID
from wsf.xml.names import (
    DISCO1,
    LIB,
    SAML1,
    SAML2,
    SB,
    SB1,
    SBF,
    WSA,
    WSA_2004,
    WSSE,
    WSSE11,
    XENC,
    Element,
    local_name,
    tag_of,
)
from wsf.xml.parsing import reparse
from wsf.xml.paths import follow, path_to, paths_within
from wsf.xml.reading import child, children
from wsf.xml.splicing import Splice

ENCRYPTED_HEADER = WSSE11.tag("EncryptedHeader")
# What an issuer encrypts for us so that the token's carrier cannot read it.
_TOKEN_SECRETS = {
    *(SAML2.tag(name) for name in ("NameID", "Attribute", "Assertion")),
    SAML1.tag("Assertion"),
    LIB.tag("EncryptableNameIdentifier"),
    DISCO1.tag("ResourceID"),
}
# These headers are read before anything is decrypted.
_NEVER_ENCRYPTED = tuple(each.tag("") for each in (WSA, WSA_2004, WSSE, WSSE11, XENC, SBF, SB, SB1))
_UNSIGNED_NAMESPACE = (
    "the plaintext uses a namespace that is declared outside it and is not signed; the sender must "
    "declare it inside, list it in InclusiveNamespaces, or sign before encrypting"
)
# An element within an encrypted Body may be encrypted itself.
_LAYERS = 2


class Decryption:
    """Puts each plaintext in the place of its ciphertext, and remembers which those are."""

    def __init__(self, message: Incoming, keyring: Keyring) -> None:
        self.elements: set[Element] = set()
        """What came encrypted."""
        self.contents: set[Element] = set()
        """Elements whose whole content did."""
        self._message, self._keyring = message, keyring
        self._opened: set[str] = set()
        self._blocks: set[Element] = set()

    async def open_items(self, *, is_last_chance: bool) -> None:
        """Those under a token's secret have to wait until that token has been verified."""
        try:
            await offload_if_large(len(self._message.packet.data), self._open_items, is_last_chance)
        except (DecryptionFailed, XmlError) as error:
            raise faults.failed_check(
                f"the Security header cannot be decrypted: {error}"
            ) from error

    def has_parts(self) -> bool:
        """Whether anything outside the Security header is encrypted, or is said to be."""
        envelope, security = self._message.envelope, self._message.security
        return (
            bool(security.encrypted_parts or security.encrypted_attachments)
            or ENCRYPTED_HEADER in envelope.headers_by_tag
            or next(envelope.body.iterchildren(ENCRYPTED_DATA), None) is not None
        )

    async def open_parts(self, *, anywhere: bool, may_ask: bool) -> None:
        """Without `anywhere`, only the Body's children may be encrypted."""
        message = self._message
        if attached := message.security.encrypted_attachments:
            _check_may_ask(may_ask, anywhere)
            await open_attachments(message, self._keyring, {*map(local_name, _TOKEN_SECRETS)})
            self._opened.update(f"#{each.get('Id')}" for each in attached)
        for layer in range(_LAYERS if anywhere else 1):
            found = self._ciphertexts(anywhere, is_outermost=not layer)
            if not anywhere:
                self._check_none_left({f"#{x.get('Id')}" for each in found.values() for x in each})
            if not found:
                break
            _check_may_ask(may_ask, anywhere)
            try:
                await offload_if_large(len(message.packet.data), self._open_blocks, found)
            except (DecryptionFailed, XmlError) as error:
                what = "Body" if message.envelope.body in found else "message"
                raise faults.failed_check(f"the {what} cannot be decrypted: {error}") from error
        self._check_none_left(set())
        message.encrypted = message.envelope.body in self.contents

    def hid(self, element: Element) -> bool:
        above = list(element.iterancestors())
        return not (self.elements.isdisjoint([element, *above]) and self.contents.isdisjoint(above))

    def is_all_signed(self) -> bool:
        """Whether the digests cover the Body and every plaintext, but for the signatures."""
        message, security = self._message, self._message.security
        items = self.elements.intersection(security.items) - {
            x.element for x in security.signatures
        }
        return (
            message.signed >= {message.envelope.body, *self._blocks}
            and all(covers_token(message.signed, each) for each in items)
            and not (security.encrypted_attachments and message.unverified_attachments)
        )

    def _open_items(self, is_last_chance: bool) -> None:
        message, items = self._message, []
        for item in message.security.items:
            try:
                plain = self._sole_element(item) if item in message.security.sealed else item
                if plain is not item and plain.tag == ENCRYPTED_DATA:  # its issuer encrypted it too
                    message.envelope.adopt(plain)
                    plain = self._sole_element(plain)
            except NoSecret:
                if is_last_chance:
                    raise
                plain = item
            if plain is not item:
                message.envelope.adopt(plain)
            items.append(plain)
        limits, latitude = message.provider.limits, self._keyring.latitude
        message.security = read_security_header(
            message.envelope, limits, latitude, items, self._opened
        )

    def _ciphertexts(self, anywhere: bool, *, is_outermost: bool) -> dict[Element, list[Element]]:
        """By the Body or header block that they are in."""
        envelope, security = self._message.envelope, self._message.security
        found = {}
        if is_outermost and (parts := children(envelope.body, ENCRYPTED_DATA)):
            found[envelope.body] = parts
        if not anywhere:
            return found
        if listed := set(security.encrypted_parts) - self._opened:
            for block in (envelope.body, *envelope.headers):
                if len(block) and block is not security.element and block.tag != ENCRYPTED_HEADER:
                    inside = [x for x in _outermost_in(block) if f"#{x.get('Id')}" in listed]
                    if inside:
                        found[block] = list(dict.fromkeys([*found.get(block, ()), *inside]))
        for block in envelope.all_headers(ENCRYPTED_HEADER):
            if parts := children(block, ENCRYPTED_DATA):
                found[block] = parts
        return found

    def _check_none_left(self, coming: set[str]) -> None:
        if left := set(self._message.security.encrypted_parts) - self._opened - coming:
            raise faults.invalid_security(
                f"{quoted(left.pop())} is listed as encrypted, but is not a child of the Body; "
                "to encrypt anything else takes a policy that says so"
            )

    def _open_blocks(self, found: dict[Element, list[Element]]) -> None:
        """Takes each out of `found` once it is open, since a thread may have to do the rest."""
        message = self._message
        message.provider.limits.check("tokens", sum(map(len, found.values())))
        for block, parts in list(found.items()):
            context = _as_signed(message, block) if message.signed else block
            if block.tag in (ENCRYPTED_HEADER, ENCRYPTED_DATA):
                plain = self._header_in(block, context)
            else:
                plain = self._with_plaintexts(block, parts, context)
            message.envelope.replace(block, plain)
            self._blocks = self._blocks - {block} | {plain}
            message.decrypted = True
            del found[block]

    def _header_in(self, block: Element, context: Element) -> Element:
        self._opened.add(f"#{block.get(WSU_ID)}")
        data = context if context.tag == ENCRYPTED_DATA else child(context, "*")
        plain = self._sole_element(data)
        tag = tag_of(plain)
        if tag.startswith(_NEVER_ENCRYPTED) or not tag.startswith("{") or tag in _TOKEN_SECRETS:
            raise DecryptionFailed(f"{quoted(tag)} cannot be an encrypted header")
        if block in self._message.signed:
            self._message.signed |= {plain}
        return plain

    def _sole_element(self, data: Element) -> Element:
        plain = child(self._plaintext(data), "*")
        check_no_instructions(plain)
        self.elements.add(plain)
        return plain

    def _plaintext(self, data: Element) -> Element:
        holder = self._keyring.open(data)
        self._opened.add(f"#{data.get('Id')}")
        return holder

    def _with_plaintexts(self, block: Element, parts: list[Element], context: Element) -> Element:
        """A copy in a tree of its own, to keep its prefixes. What we know of an element follows."""
        message, holders = self._message, {}
        for part in parts:
            path = path_to(part, block)
            holders[path] = self._in_context(part, follow(context, path))
        is_whole = parts == block[:]
        parents = {path[:-1] for path in holders}
        filled = [x for x in parents if is_whole or _has_one_child_only(follow(block, x))]
        signed = paths_within(block, message.signed)
        elements = [*paths_within(block, self.elements), *holders]
        contents = [*paths_within(block, self.contents), *filled]
        splice = Splice(context if is_whole else block, holders)
        message.signed |= splice.successors(signed)
        self.elements |= splice.successors(elements)
        self.contents |= splice.successors(contents)
        return splice.top

    def _in_context(self, part: Element, as_signed: Element) -> Element:
        """Refuses a plaintext whose names rest on a declaration that `_as_signed` left out."""
        parent = None if as_signed is part else part.getparent()
        left_out = set() if parent is None else parent.nsmap.keys() - as_signed.nsmap.keys()
        try:
            holder = self._plaintext(as_signed)
        except DecryptionFailed as error:
            if any(f"Namespace prefix {prefix} " in str(error) for prefix in left_out):
                raise DecryptionFailed(_UNSIGNED_NAMESPACE) from error
            raise
        if None in left_out and any(
            None not in each.nsmap for each in holder.iterdescendants("{}*")
        ):
            raise DecryptionFailed(_UNSIGNED_NAMESPACE)
        if not _TOKEN_SECRETS.isdisjoint([each.tag for each in holder]):
            raise DecryptionFailed("the ciphertext was taken from a token")
        check_no_instructions(holder)
        return holder


def _check_may_ask(may_ask: bool, is_exact: bool) -> None:
    if not may_ask:
        raise faults.invalid_security(
            "the request is encrypted, which its policy does not provide for"
            if is_exact
            else "an anonymous request is decrypted only by a service with `require_encryption`"
        )


def _outermost_in(block: Element) -> list[Element]:
    """One within another's markup would be gone by the time that its turn came."""
    found = block.iter(ENCRYPTED_DATA)
    return [each for each in found if next(each.iterancestors(ENCRYPTED_DATA), None) is None]


def _has_one_child_only(parent: Element) -> bool:
    return len(parent) == 1 and not (parent.text or "").strip()


def _as_signed(message: Incoming, block: Element) -> Element:
    """The block with only the namespaces that its digest covered: a plaintext inherits them."""
    ids = {f"#{value}" for value in block.attrib.values()}
    covering = (
        reference.canonicalization
        for signature in message.security.signatures
        for reference in signature.references
        if reference.uri in ids and block in message.signed
        if message.envelope.ids.dereference(reference.uri) is block
    )
    return reparse(next(covering, EXCLUSIVE).apply(block))
