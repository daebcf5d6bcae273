"""The same call as in with_a_key.py, awaited."""

import asyncio

from wsf_bindings import AsyncSoapClient

bank = AsyncSoapClient(
    "bank.wsdl", key="shop.p12", key_password="changeit", service_cert="bank.crt"
)


async def main() -> None:
    receipt = await bank.Pay(account="NL02 0123", amount="12.50")
    print(receipt.reference)


asyncio.run(main())
