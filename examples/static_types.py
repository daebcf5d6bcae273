"""A service and a client that mypy and pyright check. `wsf wsdl types` wrote profile_types.py."""

import asyncio
from datetime import date

import profile_types as profile

from wsf import NULL_X509
from wsf_bindings.testing import Circle
from wsf_bindings.wsdl import DeclaredFault

service = profile.ProfilePortService(mechanisms=[NULL_X509])


@service.operation("Query")
async def query(request: profile.QueryCall) -> profile.QueryResponse:
    if request.value.name != "alice":
        raise DeclaredFault("NotFound", profile.NotFound(name=request.value.name))
    return profile.QueryResponse(email="alice@example.test", since=date(2020, 1, 31))


async def main() -> None:
    circle = Circle()
    client, endpoint = circle.client, circle.endpoint(service)

    api = profile.ProfilePortClient(client, endpoint)
    found = await api.Query(name="alice")
    assert found.email == "alice@example.test"

    missing = None
    try:
        await api.Query(name="bob")
    except DeclaredFault as fault:
        if isinstance(fault.value, profile.NotFound):
            missing = fault.value.name
    assert missing == "bob"


if __name__ == "__main__":
    asyncio.run(main())
