"""Connects to PostgreSQL by a URL with libpq's parameters. Each is honoured or refused."""

import ssl
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlencode

from sqlalchemy import URL, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from wsf import ConfigError
from wsf.toolkit import quoted

# SQLAlchemy passes these to asyncpg as keywords.
_KEYWORDS = {
    *("host", "port", "user", "password", "database", "servicefile", "ssl", "direct_tls"),
    "prepared_statement_cache_size",
}
# asyncpg reads these from a URL of its own.
_IN_DSN = {
    *("sslmode", "sslcert", "sslkey", "sslpassword", "sslrootcert", "sslcrl", "sslnegotiation"),
    *("ssl_min_protocol_version", "ssl_max_protocol_version", "application_name", "options"),
    *("passfile", "service", "target_session_attrs", "krbsrvname", "gsslib"),
}
_TIMEOUTS = {"timeout", "command_timeout"}
_SYNONYMS = {
    "dbname": "database",
    "connect_timeout": "timeout",
    "fallback_application_name": "application_name",
}
# asyncpg has no such settings, but what it always does meets these values.
_MET_ANYWAY = {
    "channel_binding": ("disable", "prefer"),
    "gssencmode": ("disable", "prefer"),
    "client_encoding": ("utf8", "utf-8"),
    "sslcompression": ("0",),
    "sslsni": ("1",),
    "load_balance_hosts": ("disable",),
}
_READ_ONLY = "25006"


def postgresql_engine(url: URL, wait_seconds: float) -> AsyncEngine:
    if find_spec("asyncpg") is None:
        raise ConfigError("PostgreSQL needs a driver; install wsf with its `postgresql` extra")
    given = dict(url.normalized_query)
    for synonym, name in _SYNONYMS.items():
        if synonym in given:
            given.setdefault(name, given.pop(synonym))
    others = {name: values[-1] for name, values in given.items() if name not in _KEYWORDS}
    for name, value in others.items():
        _check_supported(name, value)
    options: dict[str, object] = {
        name: _seconds(name, others[name]) if name in others else wait_seconds for name in _TIMEOUTS
    }
    options["dsn"] = _dsn({name: others[name] for name in others.keys() & _IN_DSN})
    url = url.set(query={}).update_query_pairs(
        (name, value) for name in given.keys() & _KEYWORDS for value in given[name]
    )
    try:
        engine = create_async_engine(
            url,
            hide_parameters=True,
            pool_pre_ping=True,
            pool_timeout=wait_seconds,
            connect_args=options,
        )
    except (ArgumentError, ValueError) as error:
        raise ConfigError(f"a parameter of the PostgreSQL URL is wrong: {error}") from None
    event.listen(engine.sync_engine, "handle_error", _leave_a_standby)
    return engine


def _check_supported(name: str, value: str) -> None:
    if name in _MET_ANYWAY:
        if value.lower() not in _MET_ANYWAY[name]:
            raise ConfigError(
                f"the PostgreSQL driver supports only {name}={' or '.join(_MET_ANYWAY[name])}"
            )
    elif name not in _IN_DSN | _TIMEOUTS:
        raise ConfigError(
            f"the PostgreSQL driver has no parameter {quoted(name)}; take it out of the URL, or "
            "write a server's setting as options=-cNAME%3DVALUE"
        )


def _seconds(name: str, value: str) -> int | None:
    """As in libpq, zero means no limit."""
    if not value.isdecimal():
        raise ConfigError(f"the {name} in the PostgreSQL URL must be a whole number of seconds")
    return int(value) or None


def _dsn(parameters: dict[str, str]) -> str:
    if parameters.get("sslrootcert") == "system":
        bundle = ssl.get_default_verify_paths().cafile
        if bundle is None or parameters.setdefault("sslmode", "verify-full") != "verify-full":
            raise ConfigError("sslrootcert=system needs sslmode=verify-full, and a system CA file")
        parameters["sslrootcert"] = bundle
    for name in ("sslcert", "sslkey", "sslrootcert", "sslcrl"):
        if name in parameters and not Path(parameters[name]).is_file():
            raise ConfigError(f"the {name} {parameters[name]} in the PostgreSQL URL is not a file")
    return f"postgresql://?{urlencode(parameters)}"


def _leave_a_standby(context: ExceptionContext) -> None:
    """After a failover, only a new connection reaches the new primary."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True
