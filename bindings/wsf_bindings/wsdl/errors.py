"""What can go wrong with a contract, and with the values that it governs."""

from collections.abc import Iterable
from typing import Any

from wsf import ConfigError, Element, Fault, FaultCode, WsfError


class WsdlError(ConfigError):
    """A WSDL or one of its imports cannot be used. The message says which, and what was there."""


class WsdlUnavailable(WsdlError):
    """The document could not be had: no file, no connection, an HTTP error or a timeout."""


class InvalidValue(WsfError, ValueError):
    """A value does not fit the schema."""

    def __init__(self, problem: str, *, for_log: str | None = None) -> None:
        super().__init__(problem)
        self.for_log = for_log or problem
        """The same problem without the value, which may be a secret."""


class DeclaredFault(Fault):
    """A fault that the WSDL declares for an operation, in a wsdl:fault element."""

    def __init__(
        self,
        name: str,
        value: Any = None,
        *,
        reason: str | None = None,
        code: FaultCode = FaultCode.CLIENT,
        subcodes: Iterable[str] = (),
        headers: Iterable[Element] = (),
        cause: str | None = None,
    ) -> None:
        super().__init__(reason or name, code=code, subcodes=subcodes, headers=headers, cause=cause)
        self._name = name
        self.value = value
        """The fault's detail, as a typed value."""

    @property
    def name(self) -> str:
        """The name that the WSDL gives the fault."""
        return self._name
