"""Every case, and the ratios that must hold between them."""

from benchmarks import echo, with_wsf, with_zeep
from benchmarks.case import Case, Target

CASES = (
    Case(
        name="x509",
        title="wsf, null:X509",
        app=with_wsf.signed_app,
        messages=with_wsf.signed_messages,
        requests=800,
        audit=echo.check_signature,
    ),
    Case(
        name="zeep",
        title="aiohttp with zeep.wsse",
        app=with_zeep.app,
        messages=with_zeep.messages,
        requests=500,
        audit=echo.check_signature,
    ),
)

TARGETS = (Target("x509", "zeep", 2.0),)

BY_NAME = {case.name: case for case in CASES}
