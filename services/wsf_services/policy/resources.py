"""Gives each resource one spelling, so that no other spelling gets past a rule."""

import re
from inspect import unwrap
from urllib.parse import quote, unquote, urlsplit

_DEFAULT_PORTS = {"http": 80, "https": 443}
_HOST = re.compile(r"[a-z0-9_.:-]+")
_STRAY_PERCENT = re.compile("%(?![0-9A-Fa-f]{2})")
_SEPARATOR_OR_CONTROL = re.compile(r"[/\\\x00-\x1f\x7f]")
_PARAMETERS = re.compile(";[^/]*")
_UNESCAPED = "!$&'()*+,;=:@"

# Without its cache, which keeps a URL of any length.
split_url = unwrap(urlsplit)


class AmbiguousResource(ValueError):
    """Servers disagree on what this names, so no rule can be said to cover it."""


def normalize(resource: str) -> str:
    """A web URL loses its query and fragment. Any other URI is a name, and is kept as it is."""
    scheme, colon, rest = resource.partition(":")
    if not resource.isprintable() or resource != resource.strip():
        raise AmbiguousResource("it has a control character, or white space at an end")
    if scheme.lower() not in _DEFAULT_PORTS:
        return scheme.lower() + colon + rest if colon else resource
    return origin_of(resource) + write_path(_resolved(segments_of(split_url(resource).path or "/")))


def readings(resource: str) -> set[str]:
    """Its normal form, and that without `;` parameters, which Java servers take off a path."""
    normal = normalize(resource)
    if ";" not in normal or normal.partition(":")[0] not in _DEFAULT_PORTS:
        return {normal}
    return {normal, normalize(_PARAMETERS.sub("", normal))}


def covers(tree: str, resource: str) -> bool:
    """Whether `resource` is `tree` or lies below it. Both must be normalized."""
    if tree.partition(":")[0] not in _DEFAULT_PORTS:
        return resource == tree
    return f"{resource}/".startswith(tree.removesuffix("/") + "/")


def origin_of(address: str) -> str:
    try:
        url = split_url(address)
        host, port = (url.hostname or "").removesuffix("."), url.port
    except ValueError as error:
        raise AmbiguousResource("it is not a URL") from error
    if "@" in url.netloc or not _HOST.fullmatch(host):
        raise AmbiguousResource("it has a user name, or no plain ASCII host")
    shown_port = "" if port in (None, _DEFAULT_PORTS.get(url.scheme)) else f":{port}"
    return f"{url.scheme}://{f'[{host}]' if ':' in host else host}{shown_port}"


def segments_of(path: str) -> list[str]:
    """Decoded once, as a router does."""
    if not path.startswith("/") or _STRAY_PERCENT.search(path):
        raise AmbiguousResource("its path is relative, or has a stray percent sign")
    try:
        path.encode()
        segments = [unquote(each, errors="strict") for each in path[1:].split("/")]
    except UnicodeError as error:
        raise AmbiguousResource("its path is not UTF-8") from error
    if any(_SEPARATOR_OR_CONTROL.search(each) for each in segments):
        raise AmbiguousResource("its path has an encoded slash, a backslash or a control character")
    if any(";" in x for x in segments) and any(x.partition(";")[0] == ".." for x in segments):
        raise AmbiguousResource("its path has both a ';' and a '..'")
    return segments


def write_path(segments: list[str]) -> str:
    return "/" + "/".join(quote(each, safe=_UNESCAPED) for each in segments)


def _resolved(segments: list[str]) -> list[str]:
    if ".." in segments and "" in segments[:-1]:
        raise AmbiguousResource("its path has both a double slash and a '..'")
    kept: list[str] = []
    for segment in segments:
        if segment == "..":
            del kept[-1:]
        elif segment not in ("", "."):
            kept.append(segment)
    return [*kept, ""] if segments[-1] in ("", ".", "..") else kept
