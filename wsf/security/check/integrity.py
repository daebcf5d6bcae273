"""Checks that what we are about to act on is what was signed. The steps run in this order."""

from wsf.errors import XmlError
from wsf.keys.token_references import resolve_token
from wsf.message.messages import Incoming
from wsf.message.policy import Protection
from wsf.message.policy_tokens import IssuedToken, PasswordToken
from wsf.message.profile_advice import with_profile_advice
from wsf.mime.attachment import Attachment
from wsf.mime.octets import work_through
from wsf.security import faults
from wsf.security.check.attachments import check_attachments, marked
from wsf.security.check.coverage import check_headers, covers_body, covers_token, selected
from wsf.security.check.endorsements import check_endorsements
from wsf.security.check.places import check_places, check_revealed
from wsf.security.check.requirements import in_policy_order
from wsf.security.check.signers import SignedBy
from wsf.security.item_xpaths import selects
from wsf.trust.allowances import Allow
from wsf.xml.ids import WSU_ID
from wsf.xml.names import SB1, WSA, Element, local_name
from wsf.xml.signature import DigestMismatch, Expander, Signature
from wsf.xml.writing import serialize

_BINDING_HEADERS = {WSA.tag("To"), WSA.tag("Action"), WSA.tag("MessageID"), SB1.tag("Correlation")}


async def check_digests(
    message: Incoming, signatures: list[SignedBy], carried: dict[Element, Element]
) -> None:
    """A sender that cannot read its token signs the ciphertext, which `carried` maps to it."""
    package = message.packet.package
    size = len(message.packet.data) + (package.spool.size if package else 0)
    for each in signatures:
        with marked(message) as expand:
            each.covered, each.attached = await work_through(
                size, _check_digests, message, each.signature, expand
            )
        if carried:
            each.covered = frozenset(carried.get(x, x) for x in each.covered)
        message.signed |= each.covered
    if package is not None:
        package.parts |= signatures[0].attached  # as for the Body, the first signature counts


def check_coverage(message: Incoming, protection: Protection, signatures: list[SignedBy]) -> None:
    if len(signatures) > 1:
        signatures = in_policy_order(protection, signatures)
    for each in signatures:
        check_places(message, protection, each)
    if _is_fault(message) and not covers_body(message, protection, message.signed):
        return  # it is passed on as an unsigned fault is
    covered = signatures[0].covered
    _check_body_and_timestamp(message, protection, covered)
    check_headers(message, protection.signed, covered)
    _check_tokens(message, protection, covered)
    if not protection.is_minimum:
        check_endorsements(message, protection, signatures)
    _check_profile(message)


def check_elements(message: Incoming, protection: Protection, revealed: set[Element]) -> None:
    """Once all is decrypted, since an element or header may have been hidden until now."""
    if protection.is_minimum or _is_fault(message):
        return
    check_revealed(message, protection, revealed)
    for parts in (protection.signed, *(role.parts for role in protection.endorsers)):
        check_headers(message, parts, message.signed, can_allow=parts is protection.signed)
    # An XPath does not reach a token that came encrypted.
    hidden = [each for each in message.security.items if each in revealed]
    version, wanted = message.envelope.version, protection.signed
    hidden = [x for x in hidden if wanted.elements and selects(wanted, version, serialize(x))]
    for element in (*selected(message, protection), *hidden):
        if message.signed.isdisjoint([element, *element.iterancestors()]):
            raise faults.invalid_security(f"the signature does not cover the {local_name(element)}")


def settle(message: Incoming) -> None:
    """Takes back what a signature turns out not to prove."""
    protection = message.protection
    for element in selected(message, protection):
        if message.envelope.body in element.iterancestors():  # no schema expects it there
            element.attrib.pop(WSU_ID, None)
    is_tied_by_tls = message.channel.tls and not _is_fault(message)
    if not (is_tied_by_tls or covers_body(message, protection, message.signed)):
        has_bearer = protection.has_bearer and not message.identity.holders
        if message.is_request and not has_bearer:
            raise faults.invalid_security(
                "the signature does not cover the Body, so it proves nothing outside TLS"
            )
        message.signer = message.sender = None
    if _uncovered_tokens(message, protection, message.signed, "or-anonymous"):
        message.sender = None


def _check_digests(
    message: Incoming, signature: Signature, expand: Expander | None
) -> tuple[frozenset[Element], dict[str, Attachment]]:
    ids = message.envelope.ids

    def token_of(reference: Element) -> Element:
        return resolve_token(reference, ids, message.provider.trust.find_certificates)

    try:
        elements = [
            signature.check(each, ids, token_of, expand)
            for each in signature.references
            if each.attachment is None
        ]
        has_more = len(elements) < len(signature.references)
        return frozenset(elements), check_attachments(message, signature) if has_more else {}
    except DigestMismatch as error:
        raise faults.failed_check(str(error)) from error
    except XmlError as error:
        # After decryption, a second kind of fault would tell the sender about the plaintext.
        refusal = faults.failed_check if message.decrypted else faults.invalid_security
        raise refusal(str(error)) from error


def _check_body_and_timestamp(
    message: Incoming, protection: Protection, signed: frozenset[Element]
) -> None:
    timestamp = message.security.timestamp
    covers_timestamp = timestamp is not None and timestamp.element in signed
    if not covers_body(message, protection, signed):
        is_asked_for = protection.is_minimum or bool(protection.signing_tokens)
        if protection.signed.body or not is_asked_for:
            advice = f"; inside TLS, {Allow.UNSIGNED_BODY.advice}" if covers_timestamp else ""
            raise faults.invalid_security(f"the signature does not cover the Body{advice}")
        if not covers_timestamp and message.is_request:
            raise faults.invalid_security("the signature covers neither the Body nor a Timestamp")
    if timestamp is not None and protection.signs_timestamp and not covers_timestamp:
        raise faults.invalid_security(
            f"the signature does not cover the Timestamp; {Allow.UNSIGNED_TIMESTAMP.advice}"
        )


def _check_tokens(message: Incoming, protection: Protection, signed: frozenset[Element]) -> None:
    for token in _uncovered_tokens(message, protection, signed, True):
        raise faults.invalid_security(
            f"the signature does not cover the {local_name(token)}; {Allow.UNSIGNED_TOKEN.advice}"
        )


def _uncovered_tokens(
    message: Incoming, protection: Protection, signed: frozenset[Element], demand: bool | str
) -> list[Element]:
    """Of those whose `Supporting.signed` is `demand`."""
    if not message.security.tokens and message.security.username is None:
        return []
    return [
        token
        for token in (*message.security.tokens, message.security.username)
        if token is not None and _demand_on(token, message, protection) == demand
        if not covers_token(signed, token)
    ]


def _demand_on(token: Element, message: Incoming, protection: Protection) -> bool | str:
    """Under a minimum, a token that the policy does not name must be signed."""
    role = protection.role_of(PasswordToken if token is message.security.username else IssuedToken)
    if protection.is_minimum:
        return role is None or role.signed
    return role is not None and protection.is_signed and role.signed


def _check_profile(message: Incoming) -> None:
    """A profile that skipped these headers would take a message that was signed for elsewhere."""
    for header in message.signed if message.is_request else ():
        if header.tag in _BINDING_HEADERS and header.tag not in message.rules.understood:
            cause = (
                f"the message has a signed {local_name(header)} header, which the "
                f"{message.rules.profile.name} profile does not check"
            )
            raise faults.invalid_security(with_profile_advice(cause, message))


def _is_fault(message: Incoming) -> bool:
    return message.request is not None and message.envelope.fault is not None
