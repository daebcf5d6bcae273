"""Whom a request is about, and who sent it."""

from typing import NamedTuple

from wsf import Identity, Request
from wsf.toolkit import current_partner


class Person(NamedTuple):
    """A user as this provider knows her."""

    name: str
    """Her name, often a pseudonym. It is unique only within its `issuer`."""
    issuer: str | None = None
    """The provider that vouched for the name."""


def person_of(request: Request) -> Person | None:
    """Return the user whom a request is about: its target identity, or else its invoker."""
    identity = identity_of(request)
    return None if identity.invoker is None else Person(identity.invoker, identity.issuer)


def is_for_another_user(request: Request) -> bool:
    """Whether one user wants the data of another."""
    invoker = request.identity.invoker
    return invoker is not None and Person(invoker, request.issuer) != person_of(request)


def identity_of(request: Request) -> Identity:
    return request.target_identity or request.identity


def caller_of(request: Request) -> str | None:
    """The partner that proved its key. A bearer token alone does not say who holds it."""
    return request.sender if current_partner(request.provider, request.sender) else None
