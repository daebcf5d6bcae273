"""Works out who an input token stands for, and who already knows them by it."""

from dataclasses import dataclass

from anyio import to_thread

from wsf import Element, Request, Token, XmlError
from wsf.saml import Assertion, NameID, evaluate, read_assertion
from wsf.saml.privacy import unseal
from wsf.saml.saml2_reading import read_name
from wsf.security.encryption import Decrypter
from wsf.toolkit import (
    SAML1,
    SAML2,
    Refusal,
    check_size,
    child,
    local_name,
    offload_if_external,
    quoted,
    text_of,
)
from wsf.toolkit.saml import verify_enveloped
from wsf.xml.ids import Ids
from wsf_services.issuing.issuer import Issuer
from wsf_services.issuing.sessions import AGENT, Session
from wsf_services.mapping.messages import TokenForm

_MOST_TOKEN_ELEMENTS = 2000
_MOST_TOKEN_BYTES = 64 * 1024
_ASSERTIONS = (SAML2.tag("Assertion"), SAML1.tag("Assertion"))
_NAMES = (SAML2.tag("NameID"), SAML2.tag("BaseID"))
_FORMS = {
    SAML2.tag("EncryptedAssertion"): TokenForm.ENCRYPTED_ASSERTION,
    SAML2.tag("EncryptedID"): TokenForm.IDENTIFIER,
    **dict.fromkeys(_NAMES, TokenForm.IDENTIFIER),
    **dict.fromkeys(_ASSERTIONS, TokenForm.ASSERTION),
}


@dataclass(frozen=True)
class Source:
    session: Session
    namespace: str
    """The provider that the input was made for."""
    form: TokenForm
    is_transient: bool
    """Whether a partner knows the principal by no more than a transient name from it."""
    is_invokers: bool = False
    """Whether the request's own token lets its presenter act for this principal."""


class Sources:
    def __init__(self, issuer: Issuer, request: Request, invoker: Session | None) -> None:
        self._issuer = issuer
        self._provider = provider = issuer.provider
        self._request = request
        self._invoker = invoker
        self._sender = issuer.proved_partner(request)
        self._ids: Ids | None = None
        self._known: dict[Token, Source] = {}
        sender = provider.trust.get(self._sender)
        allow = sender.allow if sender else ()
        self._decrypter = Decrypter(provider.decryption_keys, allow, provider.limits, budget=16)

    async def read(self, holder: Element | None) -> Source:
        """Some peers leave the token out to mean the invoker's."""
        own = self._request.identity.token
        token = own if holder is None else await self._token_in(holder)
        if token is None:
            raise XmlError("the MappingInput has no Token")
        if token not in self._known:
            self._known[token] = await self._read(token.element)
        return self._known[token]

    async def _read(self, element: Element) -> Source:
        if (form := _FORMS.get(str(element.tag))) is None:
            raise XmlError(f"{quoted(local_name(element))} is not an identity token")
        is_encrypted = local_name(element).startswith("Encrypted")
        if is_encrypted:
            element = await offload_if_external(
                self._provider.decryption_keys,
                unseal,
                element,
                self._decrypter,
                *_NAMES,
                *_ASSERTIONS,
            )
        if element.tag in _ASSERTIONS:
            return await self._from_assertion(element, form)
        return await self._from_name(_read_name(element), form, is_encrypted=is_encrypted)

    async def _token_in(self, holder: Element) -> Token:
        """A reference may name any part of the message, so that is measured before it is copied."""
        if not len(holder) and (reference := holder.get("ref")):
            target = await self._find(reference.removeprefix("#"))
            element = child(target, "*") if target.tag == holder.tag else target
        else:
            element = child(holder, "*")
        check_size(element, _MOST_TOKEN_ELEMENTS, _MOST_TOKEN_BYTES)
        return Token.from_element(element)

    async def _find(self, wanted: str) -> Element:
        own = self._request.identity.token
        if own is not None and own.element.get("ID") == wanted:
            return own.element
        if self._ids is None:  # the headers may be large, however small the body is
            self._ids = await to_thread.run_sync(Ids, self._request.body.getroottree().getroot())
        return self._ids.find(wanted)

    async def _from_assertion(self, element: Element, form: TokenForm) -> Source:
        provider, now = self._provider, self._provider.clock()
        assertion, ourselves = read_assertion(element), provider.trust.get(provider.id)
        if ourselves is None or assertion.issuer != provider.id:
            raise Refusal(f"the issuer {quoted(assertion.issuer)} is not us", "UnknownPrincipal")
        verify_enveloped(element, ourselves, now, limits=provider.limits)
        audience = _audience_of(assertion)
        verdict = evaluate(
            assertion.conditions, audience=audience, now=now, skew=provider.clock_skew
        )
        if not verdict:
            raise XmlError(verdict.reason)
        restriction = assertion.conditions.proxy_restriction
        if restriction is not None or assertion.conditions.uses_allowed is not None:
            raise Refusal("the assertion limits its use, and a new one would not", "Denied")
        session = _known(await self._issuer.sessions.in_assertion(assertion))
        if self._issuer.partner(audience) is None:
            raise Refusal(f"the token's audience {quoted(audience)} is not a partner", "Denied")
        holder = session.holder
        if holder and holder != AGENT and not self._issuer.sessions.may_hold(holder):
            raise Refusal(f"the token's holder {quoted(holder)} may not call us", "Denied")
        is_ours = audience == provider.id
        is_credential = is_ours and bool(assertion.subject and assertion.subject.confirmations)
        is_invokers = self._is_invokers(session, audience, is_credential=is_credential)
        if self._sender is None:
            if self._invoker is None or not is_invokers:
                raise Refusal("only a provider may map anyone but the invoker", "Denied")
            session = session.ending_by(self._invoker.ends)
        return Source(session, audience, form, session.is_transient and not is_ours, is_invokers)

    async def _from_name(self, name: NameID, form: TokenForm, *, is_encrypted: bool) -> Source:
        """Anyone can write a name, or encrypt one for us, so only its own provider may."""
        sender = self._sender
        namespace = name.sp_name_qualifier or sender
        is_ours = is_encrypted and namespace == self._provider.id
        if sender is None or namespace is None or not (namespace == sender or is_ours):
            raise Refusal(f"{quoted(sender)} gave an identifier of {quoted(namespace)}", "Denied")
        session = _known(await self._issuer.sessions.named(name, namespace))
        is_transient = session.is_transient and not is_ours
        return Source(session, namespace, form, is_transient, self._is_invokers(session, namespace))

    def _is_invokers(
        self, session: Session, namespace: str, *, is_credential: bool = False
    ) -> bool:
        """A partner is not told whether another's token is about its user: that would link them."""
        invoker = self._invoker
        return (
            invoker is not None
            and (is_credential or invoker.holder in (AGENT, namespace))
            and invoker.principal.name == session.principal.name
        )


def _read_name(element: Element) -> NameID:
    name = read_name(element) if element.tag == SAML2.tag("NameID") else None
    if isinstance(name, NameID):
        return name
    qualifiers = element.get("NameQualifier"), element.get("SPNameQualifier")
    return NameID(text_of(element), name_qualifier=qualifiers[0], sp_name_qualifier=qualifiers[1])


def _audience_of(assertion: Assertion) -> str:
    return next(
        (each for group in assertion.conditions.audience_restrictions for each in group), ""
    )


def _known(session: Session | None) -> Session:
    if session is None:
        raise Refusal("the token stands for nobody that we know", "UnknownPrincipal")
    return session
