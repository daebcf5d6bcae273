"""A set of handlers, and the security that they are behind."""

import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

from wsf.errors import ConfigError
from wsf.message.mechanism import Mechanism, find_mechanism
from wsf.message.messages import Incoming
from wsf.message.policy import Peer, SecurityPolicy
from wsf.message.presented_passwords import PasswordValidator
from wsf.message.processor import Processor, processors_in
from wsf.message.profiles import PROFILE_NAMES, UNCHOSEN, Profile, settled
from wsf.message.rules import TokenValidator, Validators
from wsf.message.views import Content, Request, Response
from wsf.settings import require, require_each, require_flags
from wsf.telemetry.wiretap import Wire, wiretap_of
from wsf.trust.allowances import read_allowances

Handler: TypeAlias = Callable[[Request], Awaitable[Content | Response]]
Authorizer: TypeAlias = Callable[[Request], bool | Awaitable[bool]]
Mechanisms: TypeAlias = str | SecurityPolicy | Iterable[str | Mechanism | SecurityPolicy]
_Validator = TypeVar("_Validator", bound=TokenValidator)
_Handler = TypeVar("_Handler", bound=Handler)


@dataclass(frozen=True, slots=True, kw_only=True)
class Operation:
    action: str
    reply_action: str
    element: str | None
    reply_element: str | None
    one_way: bool
    authorize: Authorizer | None
    mechanisms: tuple[Mechanism, ...]
    handler: Handler


class Service:
    """A set of handlers by action, with the security mechanisms that callers must use.

    A service holds no keys and no address, so it can be mounted anywhere, any number of times.

    `mechanisms` are the URNs and policies that it accepts. `allow` relaxes checks for every sender;
    prefer the same option on a `Partner`. `tls_shortcut` lets the TLS client key stand in for the
    signature under a ClientTLS mechanism. `roles` are the SOAP actors that it also plays.

    `schemas` are the XML Schema documents that its WSDL shows. `fault_status` is the HTTP status of
    a SOAP 1.2 Sender fault: the standard says 400, but WCF reads a fault only with 500. `profile`
    is by default `PLAIN` if all mechanisms are policies, and otherwise `IDWSF_2_0`. With `mtom`
    every answer is MTOM, and otherwise only the answer to an MTOM request. `wire` is a function
    that is shown the bytes of each exchange; see `Wiretap`.
    """

    def __init__(
        self,
        service_type: str,
        *,
        mechanisms: Mechanisms,
        profile: Profile = UNCHOSEN,
        processors: Iterable[Processor] = (),
        allow: str | Iterable[str] = (),
        tls_shortcut: bool = False,
        require_encryption: bool = False,
        roles: Iterable[str] = (),
        schemas: Iterable[bytes] = (),
        mtom: bool = False,
        fault_status: Literal[400, 500] = 400,
        wire: Wire = None,
    ) -> None:
        require("profile", profile, Profile, PROFILE_NAMES)
        require_flags(tls_shortcut=tls_shortcut, require_encryption=require_encryption, mtom=mtom)
        self.service_type = service_type
        """The URI that says what kind of service this is."""
        listed = _listed(mechanisms)
        self.mechanisms = _found(listed)
        """The mechanisms that it accepts."""
        has_only_policies = all(isinstance(each, SecurityPolicy) for each in listed)
        self.profile = settled(profile, has_only_policies=has_only_policies)
        """The rules for the headers of its messages."""
        self.processors = processors_in(processors)
        """Your own steps, which see each request and reply."""
        self.allow = read_allowances(allow)
        """The checks that are relaxed for every sender."""
        self.tls_shortcut = tls_shortcut
        """Whether the TLS client key may stand in for the signature."""
        self.require_encryption = require_encryption
        """Whether the Body of a request must be encrypted."""
        self.roles = frozenset(require_each("roles", roles, str, "URIs"))
        """The SOAP actors whose headers it also reads."""
        self.operations: Mapping[str, Operation] = {}
        """The registered operations, by action."""
        self.validators = Validators()
        """The registered token and password validators."""
        self.schemas = require_each("schemas", schemas, bytes | str, "documents as bytes")
        """The XML Schema documents that its WSDL shows."""
        self.mtom = mtom
        """Whether every answer is sent as MTOM."""
        self.fault_status = fault_status
        """The HTTP status of a SOAP 1.2 Sender fault."""
        self.wiretap = wiretap_of(wire)
        """What is shown the bytes of each exchange, or None."""
        self.description: object | None = None
        """The WSDL to publish, if the service was built from one."""
        if not self.mechanisms:
            raise ConfigError(f"{service_type} accepts no mechanism; name at least one")
        if fault_status not in (400, 500):
            raise ConfigError(f"{service_type}: fault_status is {fault_status!r}; use 400 or 500")
        if self.wiretap is not None and self.wiretap.hook is None:
            raise ConfigError(f"{service_type}: wire: a service keeps nothing; give a function")
        if tls_shortcut and not any(each.peer is Peer.CLIENT_TLS for each in self.mechanisms):
            raise ConfigError(f"{service_type}: tls_shortcut needs a ClientTLS mechanism")

    def action(
        self,
        action: str,
        *,
        reply_action: str | None = None,
        element: str | None = None,
        reply_element: str | None = None,
        one_way: bool = False,
        authorize: Authorizer | None = None,
        mechanisms: Mechanisms = (),
    ) -> Callable[[_Handler], _Handler]:
        """Register a handler.

        The reply's action defaults to `action` + "Response". With `element`, as `{namespace}name`,
        any other body is refused, and a request that names no action is routed by its body.
        `reply_element` is for the WSDL. A `one_way` action is answered with a bare 202 once its
        handler has returned. The handler runs only if `authorize` returns True. `mechanisms`
        take the place of the service's own for this action.
        """

        def register(handler: _Handler) -> _Handler:
            if action in self.operations:
                raise ConfigError(f"{self.service_type} already has a handler for {action}")
            if inspect.isfunction(handler) and not inspect.iscoroutinefunction(handler):
                raise ConfigError(f"the handler for {action} must be defined with `async def`")
            operation = Operation(
                action=action,
                reply_action=reply_action or f"{action}Response",
                element=element,
                reply_element=reply_element,
                one_way=one_way,
                authorize=authorize,
                mechanisms=_found(mechanisms),
                handler=handler,
            )
            self.operations = {**self.operations, action: operation}
            return handler

        return register

    def token_validator(self, value_type: str) -> Callable[[_Validator], _Validator]:
        """Accept custom tokens of this ValueType under the service's Bearer mechanisms."""

        def register(validator: _Validator) -> _Validator:
            if self.validators.tokens.setdefault(value_type, validator) is not validator:
                raise ConfigError(f"{self.service_type} already has a validator for {value_type}")
            return validator

        return register

    def password_validator(self, validator: PasswordValidator) -> PasswordValidator:
        """Demand a UsernameToken, beside a null or X509 mechanism. Return True to accept it."""
        if self.validators.password is not None:
            raise ConfigError(f"{self.service_type} already has a password validator")
        self.validators.password = validator
        return validator

    def screen(self, message: Incoming) -> None:
        """Look at an authentic request before it is routed, and raise to refuse it.

        For subclasses.
        """

    def __repr__(self) -> str:
        return f"<Service {self.service_type}>"


def _found(mechanisms: Mechanisms) -> tuple[Mechanism, ...]:
    return tuple(map(find_mechanism, _listed(mechanisms)))


def _listed(mechanisms: Mechanisms) -> list[str | Mechanism | SecurityPolicy]:
    return [mechanisms] if isinstance(mechanisms, str | SecurityPolicy) else list(mechanisms)
