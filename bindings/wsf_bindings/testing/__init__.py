"""For the tests of your own services. The pytest fixture is in `wsf_bindings.testing.fixtures`."""

from wsf_bindings.testing.circle import Circle

__all__ = ["Circle"]
