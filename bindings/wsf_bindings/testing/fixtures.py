"""Import `circle` into a test module or conftest.py, or list this module in `pytest_plugins`."""

import pytest

from wsf_bindings.testing.circle import Circle

__all__ = ["circle"]


@pytest.fixture
def circle() -> Circle:
    """A throwaway circle of trust: `await circle.call(service, action, body, invoker="alice")`."""
    return Circle()
