"""The bank of examples/calling: the files that it hands out, and a service for them."""

import re
from datetime import date
from pathlib import Path

from cryptography.hazmat.primitives.serialization import PrivateFormat, pkcs12

from tests.support import circle
from wsf_bindings.wsdl import TypedService, Wsdl

EXAMPLES = Path(__file__).parents[2] / "examples" / "calling"
ADDRESS = "https://bank.example/payments"
PASSWORD = "correct horse battery"
PAYMENT = {"account": "NL02 0123", "amount": "12.50"}
KEYS = {"key": "shop.p12", "key_password": "changeit", "service_cert": "bank.crt"}
USER = {"username": "alice", "password": PASSWORD}
WCF = ' xmlns:msc="http://schemas.microsoft.com/ws/2005/12/wsdl/contract"'
OWN_POLICY = None


def write_wsdl(path, policy=OWN_POLICY, address=ADDRESS, *, declaring=""):
    """`policy` has the assertions in place of the example's own. With "", there is none."""
    text = (EXAMPLES / "bank.wsdl").read_text().replace(ADDRESS, address)
    addressing = ' xmlns:wsam="http://www.w3.org/2007/05/addressing/metadata"'
    text = text.replace("<definitions", f"<definitions{addressing}{declaring}")
    if policy is not OWN_POLICY:
        stated = policy and f"<wsp:Policy>{policy}</wsp:Policy>"
        text = re.sub("<wsp:Policy>.*</wsp:Policy>", lambda _: stated, text, flags=re.DOTALL)
    Path(path).write_text(text)
    return Path(path)


def add_port(path, name, policy, address):
    """A further port, with a binding of its own."""
    text = Path(path).read_text()
    other = write_wsdl(path, policy, address).read_text()
    other = other.replace('"Payments"', f'"{name}"').replace("PaymentsBinding", f"{name}Binding")
    binding, port = (re.search(f"<{x} .*</{x}>", other, re.DOTALL)[0] for x in ("binding", "port"))
    text = text.replace("<service ", f"{binding}<service ")
    Path(path).write_text(text.replace("</service>", f"{port}</service>"))


def hand_out(folder):
    locked = PrivateFormat.PKCS12.encryption_builder().kdf_rounds(1).build(b"changeit")
    for name, key in (("shop.p12", circle.key("wsc")), ("tls.p12", circle.tls_key("wsc"))):
        (folder / name).write_bytes(
            pkcs12.serialize_key_and_certificates(
                b"own",
                key.private_key,
                key.certificate.x509,
                [circle.ca().certificate.x509],
                locked,
            )
        )
    (folder / "bank.crt").write_bytes(circle.key("wsp").certificate.pem)
    (folder / "bank-ca.pem").write_bytes(circle.ca().certificate.pem)


def service(path, *, has_users=False, **options):
    """Requests collect in `seen`."""
    served = TypedService(Wsdl.from_file(path), **options)
    served.seen = []

    @served.operation("Pay")
    async def pay(request):
        served.seen.append(request)
        return {"reference": request.value.note or "P-1001", "booked": date(2030, 1, 31)}

    async def is_alice(presented):
        return presented.name == "alice" and presented.matches(PASSWORD)

    if has_users:
        served.password_validator(is_alice)
    return served
