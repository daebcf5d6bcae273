"""Puts advice in the words of `ClientOptions`, whose user has made no provider or endpoint."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from wsf import CallError, ConfigError

_REWORDED = {
    r"give the provider a `tls_key`": "pass `key` or `tls_key`",
    r"it needs our certificate": "it needs your key and certificate",
    r"give the provider a `key`": "pass `key`",
    r"set `provider_id` to the ID of the partner that signs": (
        "pass the partner's certificate as `service_cert`"
    ),
    r"set `provider_id` to the ID of a partner with an RSA certificate|"
    r"`provider_id` must name a partner with a current RSA certificate in [^;]*": (
        "pass the partner's current RSA certificate as `service_cert`"
    ),
    r" for the partner that `provider_id` names": "",
    r"call it with `profile=wsf\.BARE` \([^)]*\)": "set `addressing` to False",
    r"call it with `profile=wsf\.PLAIN` \([^)]*\)": "set `addressing` to True",
    r"call it with `profile=wsf\.PLAIN_2004` \([^)]*\)": 'set `addressing` to "2004"',
    r"(?<=`allow`) (for|of a `Partner`)[^;]*": "",
    r"it needs a UsernameToken; pass `username`": (
        "it needs a user name; pass `username`, and `password` if you have one"
    ),
    r"a `TokenService` at": "the service at",
    r"pass `token`(?! or)": "pass `token` or `token_service`",
    r"pass a policy from `wsf.policy`": "set `policy`",
    r"add it to (that partner|the partner's `certs`)|(?<=has a new key, )add its certificate": (
        "pass it as `service_cert`"
    ),
    r"is not a signing key of any partner": "is not the one in `service_cert`",
    r"^certs: ": "service_cert: ",
    r"^(key|tls_key)(: .*)give its password": r"\1\2pass its password as `\1_password`",
    r", or `ca` under \[tls\]": "",
    r"give it a `Connection` with `min_tls` or `ciphers`": "set min_tls or ciphers in `connection`",
    r"give them to the provider in a `Connection`|put them in a `Connection` or `session`": (
        'pass `username` and `password`, and set `policy` to "http-basic"'
    ),
    r"^connection: url: a password and TLS settings need an https URL": (
        "HTTP Basic and TLS settings need an https `address`"
    ),
}


@contextmanager
def in_the_users_words() -> Iterator[None]:
    try:
        yield
    except (ConfigError, CallError) as error:
        if error.args and isinstance(message := error.args[0], str):
            for pattern, words in _REWORDED.items():
                message = re.sub(pattern, words, message)
            error.args = (message, *error.args[1:])
        raise
