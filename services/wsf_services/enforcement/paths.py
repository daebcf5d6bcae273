"""Reads a request's path and method as the resource and action that a policy knows."""

from collections.abc import Iterable

from wsf import ConfigError
from wsf.saml import Action
from wsf_services.policy import GHPP, RWEDC
from wsf_services.policy.resources import AmbiguousResource, segments_of, write_path

ACTIONS = {
    **{method: Action(method, GHPP) for method in ("GET", "HEAD", "PUT", "POST")},
    "OPTIONS": Action("Read", RWEDC),
    "PATCH": Action("Write", RWEDC),
    "DELETE": Action("Delete", RWEDC),
}
SAFE_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})


def plain_path(raw: str) -> str:
    """The path in its one spelling. Raises `AmbiguousResource`.

    aiohttp's router leaves dot segments and double slashes alone, while its static handler resolves
    them. No reading of such a path fits both, so there is none.
    """
    segments = segments_of(raw)
    if "" in segments[:-1] or "." in segments or ".." in segments:
        raise AmbiguousResource("its path has a dot segment or a double slash")
    return write_path(segments)


def configured_path(setting: str, path: str) -> str:
    try:
        return plain_path(path)
    except AmbiguousResource as error:
        raise ConfigError(f"{setting}: {path!r} is not a plain path: {error}") from error


class PublicPaths:
    """Each is one path or, ending in `/*`, all that lies below one."""

    def __init__(self, paths: Iterable[str]) -> None:
        listed = [paths] if isinstance(paths, str) else paths
        plain = [configured_path("public", each) for each in listed]
        self._exact = frozenset(plain)
        self._trees = tuple(each.removesuffix("*") for each in plain if each.endswith("/*"))

    def __contains__(self, path: str) -> bool:
        return path in self._exact or path.startswith(self._trees)
