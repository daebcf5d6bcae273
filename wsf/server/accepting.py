"""The mechanisms that a service accepts, with its options in their policies."""

from collections.abc import Iterable
from dataclasses import replace

from wsf.errors import ConfigError, WsfError
from wsf.message.mechanism import Mechanism, PolicyProof
from wsf.message.messages import Incoming
from wsf.message.policy import ContextToken, Peer, SecurityPolicy
from wsf.message.policy_tokens import EphemeralKey, PasswordToken, X509Token
from wsf.security.check.choices import Choice
from wsf.security.tailoring import with_more, with_tls_shortcut
from wsf.server.operations import find_operation
from wsf.server.service import Operation, Service
from wsf.trust.provider import Provider


class Acceptance:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._variants: dict[int, list[Mechanism]] = {}
        self._usual = self._strongest_first(service.mechanisms)
        self._operations: object = None
        self._own: dict[str, Choice] = {}
        self._all = self._usual

    def for_operation(self, operation: Operation) -> Choice:
        self._follow_service()
        return self._own.get(operation.action, self._usual)

    def for_request(self, message: Incoming) -> Choice:
        """An encrypted request may not show its operation yet. Routing has the last word."""
        self._follow_service()
        if not self._own:
            return self._usual
        try:
            named = self._service.operations.get(message.action or "")
            return self.for_operation(named or find_operation(self._service, message))
        except WsfError:
            return self._all

    def check_usable(self, provider: Provider, *, delivers: bool) -> None:
        self._follow_service()
        name = self._service.service_type
        policies = [each.policy for each in self._all.mechanisms]
        signs = any(isinstance(each.reply.signer, X509Token) for each in policies)
        if (signs or delivers) and provider.key is None:
            raise ConfigError(f"{name} signs its replies; give the provider a `key`")
        for request in (each.request for each in policies):
            is_wrapped = request.encrypts and isinstance(request.recipient, X509Token)
            if (
                is_wrapped or EphemeralKey in map(type, request.key_tokens)
            ) and not provider.decryption_keys:
                raise ConfigError(f"{name} decrypts; give the provider a `key`")
            role = request.role_of(PasswordToken)
            if role and not role.optional and self._service.validators.password is None:
                raise ConfigError(
                    f"the policy of {name} has a password; add a `password_validator`"
                )

    def _follow_service(self) -> None:
        """A handler may be registered after the service is mounted."""
        operations = self._service.operations
        if operations is not self._operations:
            own = [each for each in operations.values() if each.mechanisms]
            self._own = {each.action: self._strongest_first(each.mechanisms) for each in own}
            in_use = [
                x
                for each in operations.values()
                for x in each.mechanisms or self._service.mechanisms
            ]
            self._all = self._strongest_first(in_use) if own else self._usual
            self._operations = operations

    def _strongest_first(self, mechanisms: Iterable[Mechanism]) -> Choice:
        ordered = sorted(
            {id(each): each for each in mechanisms}.values(), key=_strength, reverse=True
        )
        for each in ordered:
            if id(each) not in self._variants:
                self._variants[id(each)] = self._with_options(each)
        return Choice(variant for each in ordered for variant in self._variants[id(each)])

    def _with_options(self, mechanism: Mechanism) -> list[Mechanism]:
        service, proof = self._service, mechanism.proof
        if isinstance(proof, PolicyProof) and isinstance(proof.token, ContextToken):
            from wsf.server.conversations.proofs import context_proof  # slow to import

            proof = context_proof(service.service_type, proof.token.scope)
        elif isinstance(proof, PolicyProof) and proof.token is not None:
            from wsf.server.token_proofs import proof_for  # SAML is slow to import

            proof = proof_for(proof.token)
        policies = [with_more(mechanism.policy, encrypt=service.require_encryption)]
        if (
            service.tls_shortcut
            and mechanism.peer is Peer.CLIENT_TLS
            and policies[0].request.is_signed
        ):
            policies.append(with_tls_shortcut(policies[0]))
        return [replace(mechanism, proof=proof, policy=each) for each in policies]


def conversations_of(service: Service) -> dict[SecurityPolicy, ContextToken]:
    """An operation may have a policy of its own."""
    own = (x for each in service.operations.values() for x in each.mechanisms)
    policies = (each.policy for each in (*service.mechanisms, *own))
    return {each: each.conversation for each in policies if each.conversation is not None}


def _strength(mechanism: Mechanism) -> tuple[int, Peer]:
    """A policy that signs ranks with the Liberty mechanisms that do."""
    signs = isinstance(mechanism.proof, PolicyProof) and bool(
        mechanism.policy.request.signing_tokens
    )
    return mechanism.proof.strength + 15 * signs, mechanism.peer
