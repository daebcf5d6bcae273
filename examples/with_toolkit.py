"""A service and its client, written with the toolkit as the built-in ones are."""

import asyncio
from datetime import UTC, datetime, timedelta

from service import two_providers

from wsf import TLS_X509, Client, Element, Endpoint, Request, Service
from wsf.toolkit import (
    Declined,
    Namespace,
    Status,
    action_of,
    check_size,
    child,
    format_time,
    parse_time,
    reading_reply,
    text_of,
)
from wsf_bindings import InProcess

DUE = {"Emma": datetime(2030, 1, 1, tzinfo=UTC)}
LOANS = Namespace("loans", "urn:example:loans")
loans = Service(LOANS.uri, mechanisms=[TLS_X509])


@loans.action(action_of(LOANS, "Renew"), element=LOANS.tag("Renew"))
async def renew(request: Request) -> Element:
    check_size(request.body, most_elements=10)
    book = text_of(child(request.body, LOANS.tag("Book")))
    if book not in DUE:
        return LOANS.element("RenewResponse", Status.of("Failed", "NotFound").to_element())
    due = LOANS.element("Due", format_time(DUE[book] + timedelta(weeks=2)))
    return LOANS.element("RenewResponse", Status("OK").to_element(), due)


async def ask_to_renew(client: Client, endpoint: Endpoint, book: str) -> datetime:
    request = LOANS.element("Renew", LOANS.element("Book", book))
    reply = await client.call(endpoint, action_of(LOANS, "Renew"), request)
    with reading_reply(reply, "RenewResponse") as body:
        status = Status.read(body)
        if not status.has_code("OK"):
            raise Declined("the loan was not renewed", status.codes)
        return parse_time(text_of(child(body, LOANS.tag("Due"))))


async def main() -> None:
    library, reader = two_providers()
    network = InProcess()
    network.mount("https://shop.example/loans", loans, library)
    endpoint = Endpoint("https://shop.example/loans", TLS_X509, provider_id=library.id)
    due = await ask_to_renew(network.client(reader), endpoint, "Emma")
    assert due == datetime(2030, 1, 15, tzinfo=UTC)


if __name__ == "__main__":
    asyncio.run(main())
