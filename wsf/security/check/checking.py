"""Checks a received message against a policy.

A service may accept several policies. Each stage establishes more of the message, and drops those
that it does not meet. When none is left, the first one's reason is the refusal.
"""

from collections.abc import Callable
from typing import TypeAlias

from wsf.cohorts import next_stage
from wsf.errors import LimitExceeded, XmlError
from wsf.keys.external import offload_if_external
from wsf.message.mechanism import Mechanism, PolicyProof
from wsf.message.messages import Incoming
from wsf.message.policy import Protection, SecurityPolicy
from wsf.offload import offload_if_large
from wsf.security import faults
from wsf.security.answering import check_answerable
from wsf.security.check import attachments, integrity, requirements
from wsf.security.check.authentication import authenticate, choose_mechanism
from wsf.security.check.choices import NO_CHOICE, Choice
from wsf.security.check.confirmations import check_confirmations
from wsf.security.check.decryption import ENCRYPTED_HEADER, Decryption
from wsf.security.check.header import read_security_header
from wsf.security.check.keyring import Keyring
from wsf.security.check.latitude import Latitude, latitude_of
from wsf.security.check.secrecy import check_secrecy
from wsf.security.tailoring import to_check
from wsf.soap.faults import SecurityFault
from wsf.xml.algorithms import UnsupportedAlgorithm

Accepted: TypeAlias = Callable[[Incoming], Choice]
"""The mechanisms that a request may use, by what can be read of it so far."""


async def check(message: Incoming, accepted: Accepted) -> None:
    """A request must meet an accepted mechanism's policy, and a reply that of its request."""
    if message.request is None:
        choice = accepted(message)
        latitude = choice.latitude
    else:
        choice, latitude = NO_CHOICE, latitude_of((message.request.policy,), False)
    keyring = Keyring(message, latitude)
    checking = _Checking(message, keyring)
    try:
        await checking.run(choice, accepted)
    finally:
        message.is_malleable = keyring.has_used_cbc() and not checking.is_intact


class _Checking:
    def __init__(self, message: Incoming, keyring: Keyring) -> None:
        self.is_intact = False
        """A signature has shown that no ciphertext was changed."""
        self._message, self._keyring = message, keyring
        self._decryption = Decryption(message, keyring)
        self._held: list[tuple[SecurityPolicy, Protection]] = []
        """The policies that are left, each with what it asks of this message."""

    async def run(self, choice: Choice, accepted: Accepted) -> None:
        message, decryption, keyring = self._message, self._decryption, self._keyring
        await _read_header(message, keyring.latitude)
        if message.security.sealed:
            await decryption.open_items(is_last_chance=False)
        request = message.request
        fitting = await choose_mechanism(message, choice) if request is None else []
        if message.security.sealed:
            await self._open_items_under_the_token()
        # Before the parts, so that a forged message costs no digest and no decryption of them.
        if message.security.encrypted_keys:
            signatures = await offload_if_external(
                message.provider.decryption_keys, authenticate, message, choice, fitting, keyring
            )
        else:
            signatures = authenticate(message, choice, fitting, keyring)
        self._hold_to([each.policy for each in fitting] if request is None else [request.policy])
        self._keep(requirements.check_signers, signatures)
        if message.security.tokens and fitting and isinstance(fitting[0].proof, PolicyProof):
            self._keep(fitting[0].proof.check_terms)

        is_signed_as_sent = message.security.signed_after_encryption
        is_encrypted = decryption.has_parts()
        if is_encrypted and not is_signed_as_sent:
            await self._open_parts()
        if signatures:
            await next_stage()
            await integrity.check_digests(message, signatures, keyring.carried)
            self._keep(integrity.check_coverage, signatures)
        if is_encrypted and is_signed_as_sent:
            await self._open_parts()
        self.is_intact = keyring.has_used_cbc() and decryption.is_all_signed()

        fitting = self._still_accepted(fitting, accepted) if message.decrypted else fitting
        self._keep(check_secrecy, decryption, keyring)
        if message.packet.package is not None:
            self._keep(attachments.check_protection, message.packet.package, decryption.hid)
        self._keep(requirements.check_required)
        if signatures:
            self._keep(integrity.check_elements, decryption.elements)
            integrity.settle(message)
        await self._finish(fitting)
        await next_stage()

    def _still_accepted(self, fitting: list[Mechanism], accepted: Accepted) -> list[Mechanism]:
        """Decryption may have shown the operation, and it may accept fewer mechanisms."""
        if len(fitting) > 1:
            fitting = [each for each in fitting if each in accepted(self._message).mechanisms]
            self._held = [pair for pair in self._held if any(pair[0] is x.policy for x in fitting)]
        return fitting

    async def _finish(self, fitting: list[Mechanism]) -> None:
        message = self._message
        check_confirmations(message)
        if message.decrypted or ENCRYPTED_HEADER in message.envelope.headers_by_tag:
            message.envelope.check_understood(message.rules.understood)
        for mechanism in fitting:
            if mechanism.policy is message.policy:
                message.mechanism, message.met = mechanism.urn, mechanism
                if message.security.tokens:
                    await _hold_token_to_its_suite(message, mechanism)
                await mechanism.proof.confirm(message)
                check_answerable(message)
                return

    async def _open_items_under_the_token(self) -> None:
        tokens = self._message.security.tokens
        await self._decryption.open_items(is_last_chance=True)
        if self._message.security.tokens != tokens:
            raise faults.invalid_security("one token is encrypted under another")

    async def _open_parts(self) -> None:
        message = self._message
        protections = [protection for _, protection in self._held]
        is_exact = not protections[0].is_minimum
        # A handler that reflects content would decrypt, for anyone, whatever they had captured.
        is_known = not is_exact and (message.signer or message.sender or message.identity.invoker)
        is_expected = not message.is_request or any(each.encrypted for each in protections)
        self._keyring.decrypter.allow = frozenset().union(
            *(each.algorithms.also_read | each.algorithms.weaknesses for each in protections)
        )
        await self._decryption.open_parts(anywhere=is_exact, may_ask=is_expected or bool(is_known))
        self._hold_to([policy for policy, _ in self._held])  # a reply may have proved to be a fault

    def _hold_to(self, policies: list[SecurityPolicy]) -> None:
        """Now that the sender is known, so are its allowances."""
        message = self._message
        profile, allow, has_key = (
            message.rules.profile,
            message.allow,
            bool(message.identity.holders),
        )
        self._held = []
        for policy in policies:
            tailored = to_check(policy, profile, allow, message.channel.tls, has_key)
            self._held.append((policy, self._protection_in(tailored)))

    def _keep(self, requirement: Callable[..., None], *facts: object) -> None:
        message, reasons = self._message, []
        for held in self._held:
            try:
                requirement(message, held[1], *facts)
            except SecurityFault as reason:
                reasons.append(reason)
                self._held = [each for each in self._held if each is not held]
        if not self._held:
            raise (
                reasons[0]
                if reasons
                else faults.invalid_security("its tokens are not those of its operation's policy")
            )
        message.policy, message.protection = self._held[0]

    def _protection_in(self, policy: SecurityPolicy) -> Protection:
        if self._message.request is None:
            return policy.request
        return policy.reply if self._message.envelope.fault is None else policy.fault


async def _hold_token_to_its_suite(message: Incoming, met: Mechanism) -> None:
    """It was read before we knew which of several policies the message meets."""
    allows = latitude_of((met.policy,), True).weak
    if allows != message.suite_allows:
        message.suite_allows = allows
        await met.proof.verify(message)


async def _read_header(message: Incoming, latitude: Latitude) -> None:
    size, limits = len(message.packet.data), message.provider.limits
    await next_stage()
    try:
        message.security = await offload_if_large(
            size, read_security_header, message.envelope, limits, latitude
        )
    except LimitExceeded:
        raise
    except UnsupportedAlgorithm as error:
        raise faults.unsupported_algorithm(str(error)) from error
    except XmlError as error:
        raise faults.invalid_security(str(error)) from error
