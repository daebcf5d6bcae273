"""A contract with most of what WSDL can do, and a service for it that records its requests."""

from decimal import Decimal
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import zeep

from wsf_bindings.wsdl import DeclaredFault, TypedResponse, TypedService, Wsdl

FOLDER = Path(__file__).parent / "contract"
TEA = {"name": "thé\r\n", "count": 2}


@cache
def contract():
    return Wsdl.from_file(FOLDER / "shop.wsdl")


def shop(*mechanisms, **options):
    service = TypedService(contract(), mechanisms=mechanisms, **options)
    service.requests = []

    @service.operation("Add")
    async def add(request):
        service.requests.append(request)
        return {"sum": request.value.a + request.value.b}

    if options.get("port") == "New":
        return service

    @service.operation("Order")
    async def order(request):
        service.requests.append(request)
        count = sum(item.count for item in request.value.item)
        if count == 99:
            raise DeclaredFault("SoldOut", {"left": 3}, reason="not that many")
        receipt = {"total": count * Decimal("1.25"), "item": request.value.item}
        return TypedResponse(receipt, headers={"quota": 7})

    @service.operation("Swap")
    async def swap(request):
        service.requests.append(request)
        return {"left": request.value["right"], "right": request.value["left"]}

    @service.operation("Notify")
    async def notify(request):
        service.requests.append(request)

    return service


class OneServer(zeep.Transport):
    """Stock zeep, except that loading from anywhere else fails the test."""

    def __init__(self, url, ca=None):
        super().__init__()
        self.server = urlsplit(url).netloc
        self.session.trust_env = False
        self.session.verify = str(ca) if ca else True

    def load(self, url):
        assert urlsplit(url).netloc == self.server, f"zeep was sent to {url}"
        return super().load(url)


def stock_zeep(url, ca=None, **options):
    return zeep.Client(f"{url}?wsdl", transport=OneServer(url, ca), **options)
