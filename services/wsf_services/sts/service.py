"""An endpoint for each version and kind of login: CXF cannot choose within one WSDL."""

from dataclasses import replace
from functools import partial

from wsf import PLAIN, Element, PresentedPassword, Request, SecurityPolicy, Service
from wsf.policy import Parts, certificate_over_tls, password_over_tls
from wsf.toolkit import WSA, is_registered, text_of
from wsf.wstrust import TRUST_1_3, TRUST_2005, trust_fault, write_response
from wsf.wstrust.versions import TrustVersion
from wsf_services.authn.direct import log_in
from wsf_services.authn.policy import LoginPolicy
from wsf_services.issuing.issuer import Issuer
from wsf_services.sts.order import read_order
from wsf_services.sts.tokens import fill_order

_SESSION = "wsf.sts.session"
_TO = WSA.tag("To")
_VERSIONS = {
    TRUST_1_3: ("ws-trust/13", "RequestSecurityTokenResponseCollection"),
    TRUST_2005: ("ws-trust/2005", "RequestSecurityTokenResponse"),
}


def token_services(issuer: Issuer, policy: LoginPolicy) -> dict[str, Service]:
    """By their paths."""
    services = {}
    for version, (folder, _) in _VERSIONS.items():
        for_users = _service(issuer, version, password_over_tls())
        for_users.password_validator(partial(_check_password, issuer, policy))
        services[f"{folder}/password"] = for_users
        services[f"{folder}/certificate"] = _service(issuer, version, _signed_for_us())
    return services


def _signed_for_us() -> SecurityPolicy:
    """Without a To, any service that the partner has called could pass its signature on to us."""
    policy = certificate_over_tls()
    return replace(policy, request=replace(policy.request, required=Parts(headers=(_TO,))))


def _service(issuer: Issuer, version: TrustVersion, policy: SecurityPolicy) -> Service:
    service = Service(version.uri(""), mechanisms=policy, profile=PLAIN, fault_status=500)
    service.action(
        version.action("Issue"),
        reply_action=version.reply_action("Issue"),
        element=version.namespace.tag("RequestSecurityToken"),
        reply_element=version.namespace.tag(_VERSIONS[version][1]),
    )(partial(_issue, issuer, version))
    return service


async def _check_password(issuer: Issuer, policy: LoginPolicy, given: PresentedPassword) -> bool:
    if given.request is None or given.text is None:
        return False
    session = await log_in(issuer, policy, given.request, given.name, given.text)
    given.request.state[_SESSION] = session
    return session is not None


async def _issue(issuer: Issuer, version: TrustVersion, request: Request) -> Element:
    requester = request.state.get(_SESSION) or _partner(issuer, request)
    if requester is None:
        reason = "the request must be signed by a partner, with a wsa:To that names this service"
        raise trust_fault(version, "FailedAuthentication", reason)
    order = read_order(issuer, version, request)
    return write_response(await fill_order(issuer, order, requester))


def _partner(issuer: Issuer, request: Request) -> str | None:
    """WS-Addressing lets a To be anonymous, which would tie the signature to nobody."""
    to = request.header(_TO)
    is_for_us = to is not None and is_registered(text_of(to), request.channel.addresses)
    return issuer.proved_partner(request) if is_for_us else None
