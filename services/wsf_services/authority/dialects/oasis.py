"""What the protocols of SAML 1.1 and 2.0 do alike."""

from dataclasses import replace

from wsf import ConfigError, Element, KeyPair, Provider, SendOptions, Token, XmlError
from wsf.saml import Assertion, issue, markup
from wsf.toolkit import Namespace, children, optional_child
from wsf.toolkit.saml import Version, signed
from wsf.xml.algorithms import DigestName
from wsf_services.authority.dialects.dialect import at_least_one
from wsf_services.authority.messages import AuthorizationQuery, Who


def signing_key(provider: Provider) -> KeyPair:
    if provider.key is None:
        raise ConfigError(f"{provider.id} must sign SAML messages; give the provider a `key`")
    return provider.key


def signed_assertion(
    assertion: Assertion, version: Version, provider: Provider, recipient: str | None
) -> Token:
    digest = _digest_for(recipient, provider)
    return issue(replace(assertion, version=version), signing_key(provider), digest=digest)


def signed_message(
    message: Element, position: int, provider: Provider, recipient: str | None
) -> Element:
    signing_key(provider)
    [name] = {"ID", "RequestID", "ResponseID"}.intersection(message.keys())
    digest = _digest_for(recipient, provider)
    return signed(message, provider, id_attribute=name, position=position, digest=digest)


def _digest_for(recipient: str | None, provider: Provider) -> DigestName:
    partner = provider.trust.get(recipient) if recipient else None
    return (partner.send if partner else SendOptions()).digest


def write_actions_and_evidence(saml: Namespace, query: AuthorizationQuery) -> list[Element | None]:
    return [
        *(saml.element("Action", each.name, Namespace=each.namespace) for each in query.actions),
        markup.write_citations(saml, "Evidence", query.evidence),
    ]


def read_authorization_query(saml: Namespace, query: Element, who: Who) -> AuthorizationQuery:
    resource = query.get("Resource")
    if resource is None:
        raise XmlError("the query has no Resource attribute")
    actions = at_least_one(children(query, saml.tag("Action")), "Action")
    return AuthorizationQuery(
        who,
        (resource,),
        tuple(markup.read_action(each) for each in actions),
        markup.read_citations(saml, optional_child(query, saml.tag("Evidence"))),
    )
