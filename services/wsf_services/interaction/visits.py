"""One request from a browser about one question."""

import hmac
from collections.abc import Mapping
from dataclasses import dataclass, field

from aiohttp import web

from wsf import Provider
from wsf_services.interaction.pending import Pending

SECRET_FIELD = "secret"


@dataclass(frozen=True, kw_only=True)
class Visit:
    request: web.Request
    provider: Provider
    pending: Pending
    return_to: str
    form: Mapping[str, list[str]] = field(repr=False)
    """Empty unless it is a POST."""

    def field(self, name: str) -> str:
        return " ".join(self.form.get(name, ()))

    @property
    def has_secret(self) -> bool:
        """Whether it comes from the form that we showed to the user after her login."""
        return hmac.compare_digest(self.field(SECRET_FIELD).encode(), self.pending.secret.encode())


class TurnedAway(Exception):
    """`advice` is for the browser, and `cause` for our log."""

    def __init__(self, status: int, advice: str, cause: str) -> None:
        super().__init__(cause)
        self.status = status
        self.advice = advice
