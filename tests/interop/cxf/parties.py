"""The test circle's members, with every credential that a policy can ask of them."""

from dataclasses import replace

from tests.interop.cxf.settings import Party
from tests.support import circle

USERNAME, PASSWORD = "alice", "correct horse battery"


def client(of="wsp", **changes):
    party = _member("wsc", partner=_certificate(of), username=USERNAME, password=PASSWORD)
    return replace(party, **changes)


def service(**changes):
    trusted = [_certificate("wsc"), _certificate("idp")]
    return replace(_member("wsp", trusted=trusted, users={USERNAME: PASSWORD}), **changes)


def token_service(**changes):
    party = _member("idp", trusted=[_certificate("wsc")], users={USERNAME: PASSWORD})
    return replace(party, **changes)


def _member(name, **more):
    authority = circle.ca().certificate
    return Party(circle.key(name), tls_key=circle.tls_key(name), tls_trusted=[authority], **more)


def _certificate(name):
    return circle.key(name).certificate
