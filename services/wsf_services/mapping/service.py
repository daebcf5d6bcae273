"""The Identity Mapping Service.

It maps from an identifier that the requester has into another provider's, which only that provider
can read. It never maps into the requester's own: that would let it link the two (section 7.6).
"""

import logging
from dataclasses import replace

from anyio.lowlevel import checkpoint

from wsf import Element, Partner, Request, Service, Token, XmlError, verbatim
from wsf.saml import TRANSIENT, NameID, Subject
from wsf.saml.markup import optional_time
from wsf.saml.privacy import Privacy
from wsf.saml.saml2_writing import write_name
from wsf.toolkit import (
    IMS,
    SAMLP2,
    SEC,
    DecryptionFailed,
    Refusal,
    Status,
    UntrustedKey,
    check_size,
    children,
    flag,
    optional_child,
    quoted,
)
from wsf_services.issuing.issuer import Issuer, named_sender
from wsf_services.issuing.name_policy import UNSPECIFIED, NamePolicy
from wsf_services.issuing.sessions import Session
from wsf_services.mapping.messages import MAPPING_ACTION, MAPPING_REPLY_ACTION, TokenForm
from wsf_services.mapping.sources import Source, Sources

_log = logging.getLogger("wsf")
_MOST_INPUTS = 32
_MOST_ELEMENTS = 10_000
_MOST_BYTES = 1024 * 1024
# Some peers give what the token is for as its type.
_USAGES = "urn:liberty:security:tokenusage:2006-08:"


def add_mapping(service: Service, issuer: Issuer) -> None:
    @service.action(
        MAPPING_ACTION,
        reply_action=MAPPING_REPLY_ACTION,
        element=IMS.tag("IdentityMappingRequest"),
        reply_element=IMS.tag("IdentityMappingResponse"),
    )
    async def map_identities(request: Request) -> Element:
        check_size(request.body, _MOST_ELEMENTS, _MOST_BYTES)
        invoker = await issuer.sessions.of(request)
        status, outputs = await _Mapping(issuer, request, invoker).run()
        return IMS.element("IdentityMappingResponse", status.to_element(), *outputs)


class _Mapping:
    def __init__(self, issuer: Issuer, request: Request, invoker: Session | None) -> None:
        self._issuer = issuer
        self._request = request
        self._invoker = invoker
        self._sources = Sources(issuer, request, invoker)
        # A bootstrap names its holder, who cannot then pass for nobody by leaving out a signature.
        self._requesters = {named_sender(request), invoker.holder if invoker else None}

    async def run(self) -> tuple[Status, list[Element]]:
        inputs = children(self._request.body, IMS.tag("MappingInput"))
        ids = {each.get("reqID") for each in inputs}
        are_told_apart = len(inputs) == 1 or (None not in ids and len(ids) == len(inputs))
        if not (0 < len(inputs) <= _MOST_INPUTS and are_told_apart):
            comment = f"give 1 to {_MOST_INPUTS} inputs and, with several, each its own reqID"
            return Status("Failed", _all_bad(inputs), comment=comment), []
        outputs, failures = [], []
        for each in inputs:
            await checkpoint()
            try:
                token = SEC.element("Token", verbatim((await self._map(each)).xml))
                outputs.append(IMS.element("MappingOutput", token, reqRef=each.get("reqID")))
            except (Refusal, XmlError, UntrustedKey, DecryptionFailed) as error:
                code = error.codes[0] if isinstance(error, Refusal) else "BadInput"
                _log.warning("an identity was not mapped, with %s: %s", code, error)
                failures.append(Status(code, ref=each.get("reqID")))
        code = "OK" if not failures else "Partial" if outputs else "Failed"
        return Status(code, tuple(failures)), outputs

    async def _map(self, given: Element) -> Token:
        source = await self._sources.read(optional_child(given, SEC.tag("Token")))
        policy = optional_child(given, SEC.tag("TokenPolicy"))
        if policy is None:
            names, target, form = NamePolicy(), source.namespace, source.form
        else:
            source = self._within(policy, source)
            names, form = NamePolicy.find(policy), _form(policy, source)
            if policy.find(SAMLP2.tag("NameIDPolicy")) is None:
                names = replace(names, allow_create=True)
            target = self._target(names, policy.get("issueTo")) or source.namespace
        if not names.is_supported:
            raise XmlError(f"the identifier format {quoted(names.format)} is not supported")
        partner = self._recipient(target, source)
        wants_bootstrap = policy is not None and flag(policy, "wantDSEPR")
        # A mere identifier must not be traded for a token that acts for the principal.
        if wants_bootstrap and (form is TokenForm.IDENTIFIER or not source.is_invokers):
            raise Refusal("wantDSEPR takes an assertion, and the invoker's own token", "Denied")
        if source.is_transient and target == source.namespace:
            names = self._still_transient(names, target)
        is_ours = target == self._issuer.provider.id
        name = await replace(names, allow_create=names.allow_create or is_ours).name(
            self._issuer, source.session, target
        )
        if name is None:
            raise Refusal(f"there is no identifier at {target}, and no AllowCreate", "Denied")
        is_known = target == self._issuer.proved_partner(self._request) and not names.encrypted
        if (
            not (is_known and form is not TokenForm.ENCRYPTED_ASSERTION)
            and self._issuer.recipient(partner) is None
        ):
            raise Refusal(f"{target} has no RSA key to encrypt its identifier for", "Denied")
        if form is TokenForm.IDENTIFIER:
            return self._identifier(name, None if is_known else partner)
        return await self._assertion(
            source, name, partner, form, is_known=is_known, wants_bootstrap=wants_bootstrap
        )

    def _within(self, policy: Element, source: Source) -> Source:
        for each in policy:
            if each.tag != SAMLP2.tag("NameIDPolicy"):
                raise XmlError(f"the policy {quoted(each.tag)} is not supported")
        until = optional_time(policy, "validUntil")
        if until is not None and until <= self._issuer.provider.clock():
            raise XmlError("validUntil has passed")
        return replace(source, session=source.session.ending_by(until))

    def _target(self, names: NamePolicy, issue_to: str | None) -> str | None:
        if issue_to and names.sp_name_qualifier not in (None, issue_to):
            raise XmlError("issueTo and SPNameQualifier name different providers")
        return names.sp_name_qualifier or issue_to or named_sender(self._request)

    def _recipient(self, target: str, source: Source) -> Partner:
        if target in self._requesters and target != source.namespace:
            raise Refusal(f"{quoted(target)} asked to map into its own namespace", "Denied")
        partner = self._issuer.partner(target)
        if partner is None:
            raise Refusal(f"{quoted(target)} is not a partner, or has expired", "Denied")
        return partner

    def _still_transient(self, names: NamePolicy, target: str) -> NamePolicy:
        if names.format in (None, UNSPECIFIED, TRANSIENT):
            return replace(names, format=TRANSIENT)
        if target in self._requesters:
            raise Refusal(f"{target} asked for a lasting name for a transient one", "Denied")
        return names

    def _identifier(self, name: NameID, hidden_for: Partner | None) -> Token:
        if hidden_for is None:
            return Token.from_element(write_name(name))
        send, recipient = hidden_for.send, self._issuer.recipient(hidden_for)
        return Token.from_element(
            write_name(name, Privacy(recipient, ("names",), send.cipher, send.key_transport))
        )

    async def _assertion(
        self,
        source: Source,
        name: NameID,
        partner: Partner,
        form: TokenForm,
        *,
        is_known: bool,
        wants_bootstrap: bool,
    ) -> Token:
        """It has no confirmation: it says who is meant, and lets nobody act as them."""
        issuer, session = self._issuer, source.session
        attributes = []
        if wants_bootstrap and self._invoker:
            acting = self._invoker.ending_by(issuer.expiry(session))
            attributes.append(await issuer.bootstrap(acting, partner.id))
        assertion = issuer.assertion(
            session, partner.id, Subject(name), attributes=attributes, with_login=False
        )
        if form is TokenForm.ENCRYPTED_ASSERTION:
            return await issuer.sign(assertion, partner, ("assertion",))
        return await issuer.sign(assertion, partner, () if is_known else ("names", "attributes"))


def _all_bad(inputs: list[Element]) -> tuple[Status, ...]:
    """With several inputs, a nested code has to name one of them (section 7.4.2.2)."""
    if not inputs:
        return (Status("BadInput"),)
    ids = dict.fromkeys(each.get("reqID") for each in inputs[:_MOST_INPUTS])
    return tuple(Status("BadInput", ref=each) for each in ids if each)


def _form(policy: Element, source: Source) -> TokenForm:
    kind = policy.get("type")
    if kind is None:
        return source.form
    try:
        return TokenForm.ASSERTION if kind.startswith(_USAGES) else TokenForm(kind)
    except ValueError:
        raise XmlError(f"the token type {quoted(kind)} is not supported") from None
