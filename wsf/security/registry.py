"""Finds mechanisms by URN, through the `wsf.mechanisms` entry-point group."""

from functools import cache

from wsf.errors import ConfigError, quoted
from wsf.message.mechanism import Mechanism

_GROUP = "wsf.mechanisms"


def find_mechanism(urn: str | Mechanism) -> Mechanism:
    if isinstance(urn, Mechanism):
        return urn
    if urn not in installed_mechanisms():
        known = ", ".join(sorted({each.urn for each in installed_mechanisms().values()}))
        raise ConfigError(f"no installed package has the mechanism {quoted(urn)}; known: {known}")
    return installed_mechanisms()[urn]


@cache
def installed_mechanisms() -> dict[str, Mechanism]:
    """An entry point names one `Mechanism` or a sequence of them."""
    from importlib.metadata import entry_points  # slow to import, and needed only once

    found: dict[str, Mechanism] = {}
    for entry_point in entry_points(group=_GROUP):
        loaded = entry_point.load()
        for mechanism in [loaded] if isinstance(loaded, Mechanism) else loaded:
            for urn in (mechanism.urn, *mechanism.aliases):
                # Installing a package must never change what an existing URN means.
                if found.setdefault(urn, mechanism) is not mechanism:
                    raise ConfigError(
                        f"{entry_point.value} defines {urn} a second time; uninstall one of the two"
                    )
    return found
