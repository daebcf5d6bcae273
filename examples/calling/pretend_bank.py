"""Plays the partner, until Ctrl-C. Run it in an empty folder, and with_a_key.py there too.

It writes the files that a partner would send you: bank.wsdl, shop.p12 and bank.crt.
"""

import socket
from datetime import date
from pathlib import Path

from aiohttp import web
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12

from wsf import Partner, Provider, new_key_pair
from wsf_bindings import mount
from wsf_bindings.wsdl import TypedRequest, TypedService, Wsdl

contract = Path(__file__).with_name("bank.wsdl")
if Path("bank.wsdl").resolve() == contract.resolve():
    raise SystemExit("run this in an empty folder, because it writes a bank.wsdl there")
service = TypedService(Wsdl.from_file(contract))


@service.operation("Pay")
async def pay(request: TypedRequest) -> dict:
    return {"reference": "P-1001", "booked": date(2030, 1, 31)}


bank, shop, app = new_key_pair("bank"), new_key_pair("shop"), web.Application()
customer = Partner("urn:shop", certs=shop.certificate)
mount(app, "/payments", service, Provider("urn:bank", key=bank, partners=[customer]))
listener = socket.create_server(("127.0.0.1", 0))
origin = f"http://127.0.0.1:{listener.getsockname()[1]}"

locked = BestAvailableEncryption(b"changeit")
Path("shop.p12").write_bytes(
    pkcs12.serialize_key_and_certificates(
        b"shop", shop.private_key, shop.certificate.x509, None, locked
    )
)
Path("bank.crt").write_bytes(bank.certificate.pem)
Path("bank.wsdl").write_text(contract.read_text().replace("https://bank.example", origin))
print(f"The bank is at {origin}/payments", flush=True)
web.run_app(app, sock=listener, print=None)
