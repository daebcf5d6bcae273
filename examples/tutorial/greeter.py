from wsf import Request, policy
from wsf_bindings.wsdl import Interface

api = Interface("urn:example:greeter", "Greeter")


@api.operation()
async def greet(name: str, request: Request) -> str:
    return f"Hello, {name} of {request.sender}"


greeter = api.service(mechanisms=[policy.sign(tls=True)])
