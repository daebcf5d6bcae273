"""Finds the endpoints that fit a RequestedService, in time linear in the entries."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from wsf import EndpointReference, SecurityContext
from wsf.message.mechanism import installed_mechanisms
from wsf_services.directory import EndpointContext, ServiceContext, ServiceEntry
from wsf_services.discovery.messages import RequestedService
from wsf_services.discovery.omissions import Omissions
from wsf_services.discovery.ownership import Grants


class Match(NamedTuple):
    entry: ServiceEntry
    context: ServiceContext
    endpoint: EndpointContext
    service_type: str
    frameworks: tuple[str, ...]
    mechanisms: tuple[str, ...]

    def reference(
        self, address: str, contexts: tuple[SecurityContext, ...], until: datetime
    ) -> EndpointReference:
        return EndpointReference(
            address,
            provider_id=self.entry.provider_id,
            service_type=self.service_type,
            contexts=contexts,
            abstract=self.entry.abstract,
            frameworks=self.frameworks,
            options=self.context.options,
            actions=self.endpoint.actions,
            not_on_or_after=until,
        )


class Matcher:
    def __init__(self, wanted: RequestedService, grants: Grants, omissions: Omissions) -> None:
        self._omissions = omissions
        self._grants = grants
        self._providers = set(wanted.provider_ids)
        self._types = set(wanted.service_types)
        self._options = [set(each) for each in wanted.options]
        self._mechanisms = set(map(_canonical, wanted.mechanisms))
        self._frameworks = set(wanted.frameworks)
        self._actions = set(wanted.actions)

    def matches(self, entry: ServiceEntry) -> Iterator[Match]:
        if not _admits(self._providers, entry.provider_id):
            return
        for context in entry.contexts:
            asked = [each for each in context.service_types if _admits(self._types, each)]
            types = [each for each in asked if self._grants.permit(entry.provider_id, each)]
            if asked and not types:
                self._omissions.unusable(entry, "the operator gave its type to another provider")
            if not types:
                continue
            if not self._has_options(context):
                self._omissions.unwanted(entry, "it lacks the options that were asked for")
                continue
            for endpoint in context.endpoints:
                frameworks = tuple(x for x in endpoint.frameworks if _admits(self._frameworks, x))
                urns = tuple(
                    each
                    for each in dict.fromkeys(endpoint.mechanisms)
                    if _admits(self._mechanisms, _canonical(each))
                )
                has_actions = not endpoint.actions or self._actions <= set(endpoint.actions)
                if frameworks and urns and has_actions:
                    yield Match(entry, context, endpoint, types[0], frameworks, urns)
                else:
                    lacks = "mechanisms" if not urns else "actions" if frameworks else "frameworks"
                    self._omissions.unwanted(entry, f"it lacks the {lacks} that were asked for")

    def admits_own(self, provider_id: str, mechanism: str) -> bool:
        return (
            _admits(self._providers, provider_id)
            and _admits(self._frameworks, "2.0")
            and _admits(self._mechanisms, mechanism)
        )

    def _has_options(self, context: ServiceContext) -> bool:
        """A service that lists no Options element has not said what it lacks."""
        if not self._options or not context.options:
            return True
        return any(asked <= has for has in map(set, context.options) for asked in self._options)


def _admits(wanted: set[str], value: str) -> bool:
    return not wanted or value in wanted


def _canonical(urn: str) -> str:
    mechanism = installed_mechanisms().get(urn)
    return mechanism.urn if mechanism else urn
