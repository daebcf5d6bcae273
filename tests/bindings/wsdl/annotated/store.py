"""An interface with every form of value, which records what its functions are given."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum, auto
from typing import Annotated, ClassVar, Literal, NewType
from uuid import UUID

from wsf import FaultCode, Request
from wsf_bindings.wsdl import Interface

Sku = NewType("Sku", str)


class Colour(Enum):
    RED = "red"
    SKY = "sky-blue"


class Size(Enum):
    SMALL = auto()
    LARGE = auto()


@dataclass
class Item:
    name: Sku
    count: Annotated[int, "pieces"] = 1
    parts: list[Item] = field(default_factory=list)

    def __post_init__(self):
        if self.count < 0:
            raise ValueError("a secret")


@dataclass(kw_only=True)
class Gift(Item):
    card: str


@dataclass(kw_only=True)
class Order:
    """It has the name of an operation, which Java's tools must not confuse it with."""

    items: list[Item]
    colour: Colour
    size: Size | None = None
    speed: Literal["slow", "fast"] = "slow"
    price: Decimal
    weight: float
    is_paid: bool
    date: date
    placed: datetime | None = None
    opens: time | None = None
    takes: timedelta | None = None
    key: UUID | None = None
    label: bytes = b""
    note: str | None = "none given"
    marks: list[int | None] = field(default_factory=list)
    previous: Order | None = None


@dataclass
class OrderResponse:
    order: Order


@dataclass
class SoldOut(Exception):
    name: str
    left: int

    def __str__(self):
        return f"only {self.left} left"


@dataclass
class Closed(Exception):
    fault_code: ClassVar[FaultCode] = FaultCode.SERVER
    until: date


def store(**options):
    interface, seen = Interface("http://store.example.test/api", "Store", types=[Gift]), []

    @interface.operation(faults=[SoldOut, Closed])
    async def order(order: Order) -> OrderResponse:
        seen.append(order)
        if order.items[0].name == "coffee":
            raise SoldOut("coffee", 3)
        if order.items[0].name == "late":
            raise Closed(date(2031, 1, 2))
        return OrderResponse(order)

    @interface.operation("CountUp")
    async def count_up(stop: int, start: int = 1) -> list[int]:
        return list(range(start, stop))

    @interface.operation()
    async def ping() -> None:
        seen.append("ping")

    @interface.operation(one_way=True)
    async def notify(text: str, request: Request) -> None:
        seen.append((text, request.action))

    service = interface.service(**options)
    service.seen = seen
    return service
