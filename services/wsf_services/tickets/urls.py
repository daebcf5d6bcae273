"""Puts a parameter into a query string, or takes it out, and leaves the rest as it was written."""

from urllib.parse import quote, unquote_plus, urlsplit

TICKET = "ticket"


def without_parameters(query: str, *names: str) -> str:
    kept = (x for x in query.split("&") if x and unquote_plus(x.partition("=")[0]) not in names)
    return "&".join(kept)


def with_parameter(query: str, name: str, value: str) -> str:
    others = without_parameters(query, name)
    return f"{others}{'&' if others else ''}{name}={quote(value, safe='')}"


def url_with(url: str, name: str, value: str) -> str:
    parts = urlsplit(url)
    return as_location(parts._replace(query=with_parameter(parts.query, name, value)).geturl())


def as_location(url: str) -> str:
    """Safe for a header: only what a URL may not hold is escaped."""
    return quote(url, safe="%/:?#[]@!$&'()*+,;=", errors="replace")
