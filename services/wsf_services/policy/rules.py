"""Decides by permit and deny rules."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from wsf import ConfigError
from wsf.saml import Decision
from wsf_services.policy.access import Access, all_of
from wsf_services.policy.actions import PERMISSIONS, need_of
from wsf_services.policy.resources import AmbiguousResource, covers, normalize, readings

_OPPOSITE = {Decision.PERMIT: Decision.DENY, Decision.DENY: Decision.PERMIT}


@dataclass(frozen=True, slots=True)
class Rule:
    """Permits or denies some actions on a resource and all below it.

    It applies to a subject that has both `name` and `right`, and with neither to every subject.
    """

    resource: str
    """The URL or other URI that the rule is about."""
    _: KW_ONLY
    permit: str = ""
    """The permitted actions, as letters for Read, Write, Execute, Delete and Control."""
    deny: str = ""
    """The denied actions, in the same letters."""
    name: str | None = None
    """The name of the one subject that it applies to."""
    right: str | None = None
    """The right that a subject must hold for it to apply."""

    def __post_init__(self) -> None:
        letters = set(self.permit + self.deny)
        if not letters or not letters <= set(PERMISSIONS):
            raise ConfigError(
                f"the rule for {self.resource!r} needs `permit` or `deny`, as letters from "
                f"{PERMISSIONS}"
            )
        try:
            if ":" not in self.resource or {"?", "#", "*"} & set(self.resource):
                raise AmbiguousResource("it must be an absolute URI, with no query or wildcard")
            object.__setattr__(self, "resource", normalize(self.resource))
        except AmbiguousResource as error:
            raise ConfigError(f"the rule for {self.resource!r}: {error}") from error


class Policy:
    """A `Decider` that is made of rules.

    Any rule that denies wins, and where no rule applies the decision is Indeterminate.
    """

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._rules = tuple(rules)

    async def __call__(self, access: Access) -> Decision:
        need = need_of(access.action)
        decision = all_of(
            _decide(permission, [rule for rule in rules if _applies(rule, access)])
            for rules in self._covering(access.resource)
            for permission in need.permissions
        )
        return _OPPOSITE.get(decision, decision) if need.is_negated else decision

    def rights_for(self, resource: str) -> tuple[str, ...]:
        """Return the rights on which a decision about `resource` can depend."""
        rights = (rule.right for rules in self._covering(resource) for rule in rules)
        return tuple(dict.fromkeys(filter(None, rights)))

    def _covering(self, resource: str) -> list[list[Rule]]:
        """The rules for each reading of `resource`."""
        try:
            normal = sorted(readings(resource))
        except AmbiguousResource:
            return []
        return [[rule for rule in self._rules if covers(rule.resource, x)] for x in normal]


def _applies(rule: Rule, access: Access) -> bool:
    return rule.name in (None, access.name) and rule.right in (None, *access.rights)


def _decide(permission: str, rules: list[Rule]) -> Decision:
    if any(permission in rule.deny for rule in rules):
        return Decision.DENY
    if any(permission in rule.permit for rule in rules):
        return Decision.PERMIT
    return Decision.INDETERMINATE
