"""Throwaway keys and providers. Each key is made once, when first asked for."""

from datetime import UTC, datetime, timedelta
from functools import cache

from cryptography.hazmat.primitives.asymmetric import ec

from wsf import Partner, Provider
from wsf.keys.issuing import new_key_pair

WSC = "https://wsc.example.test"
WSP = "https://wsp.example.test"
IDP = "https://idp.example.test"
OTHER = "https://other.example.test"


def now():
    return datetime.now(UTC)


def ec_key():
    return ec.generate_private_key(ec.SECP256R1())


@cache
def ca():
    return new_key_pair("Test CA", is_ca=True)


@cache
def key(name):
    """An RSA signing key."""
    return new_key_pair(name, issuer=ca())


@cache
def tls_key(name):
    return new_key_pair(f"{name} tls", issuer=ca(), hosts=["127.0.0.1", "localhost"], key=ec_key())


@cache
def expired_key():
    day = timedelta(days=1)
    return new_key_pair("expired", issuer=ca(), not_before=now() - 9 * day, not_after=now() - day)


def partner(name, **options):
    keys = {"certs": key(name).certificate, "tls_certs": tls_key(name).certificate}
    return Partner(f"https://{name}.example.test", **(keys | options))


def provider(name, *partners, **options):
    keys = {"key": key(name), "tls_key": tls_key(name), "tls_ca": ca().certificate}
    return Provider(f"https://{name}.example.test", partners=partners, **(keys | options))


def wsc(**options):
    return provider("wsc", partner("wsp"), **options)


def wsp(**options):
    issuer = partner("idp", may_send=False, may_issue=True)
    return provider("wsp", partner("wsc"), partner("other"), issuer, **options)


class Clock:
    def __init__(self, start=None):
        self.time = start or now()

    def __call__(self):
        return self.time

    def advance(self, **amount):
        self.time += timedelta(**amount)
