"""Makes the call of `wsf wsdl call`, and prints how it ended."""

from typing import Any

from wsf import CallError, ConfigError, Element, Fault
from wsf.xml.names import WSA, WSA_2004, WSSE, local_name, tag_of
from wsf_bindings import AsyncSoapClient
from wsf_bindings.wsdl import InvalidValue, TypedReply
from wsf_cli import answers
from wsf_cli.output import say
from wsf_cli.partner_calls.arguments import in_flags, speaking_of_flags
from wsf_cli.partner_calls.json_values import print_json
from wsf_cli.partner_calls.requests import WrittenRequest
from wsf_cli.running import run


def call_and_show(
    wsdl: str, name: str, request: WrittenRequest, headers: list[Element], options: dict[str, Any]
) -> int:
    """Return the exit status."""
    headers = [*request.headers, *headers]
    for tag in (x for x in headers if any(own.holds(tag_of(x)) for own in (WSSE, WSA, WSA_2004))):
        raise ConfigError(f"wsf writes the {local_name(tag)} header itself; remove yours")
    try:
        with speaking_of_flags():
            reply = run(lambda: _call(wsdl, name, request, headers, options))
    except InvalidValue as error:
        raise ConfigError(f"{request.source} does not fit {name}: {error}") from None
    except (Fault, CallError) as error:
        if isinstance(error, CallError):
            error.args = (in_flags(str(error)),)
        error.__notes__ = [in_flags(note) for note in getattr(error, "__notes__", ())]
        return answers.show(error, as_json=False)
    if reply is None or request.body is not None:
        return answers.show(reply.reply if reply else None, as_json=False)
    sender = reply.reply.sender
    say(("reply: ", "bold green"), f"signed by {sender}" if sender else "not signed", stderr=True)
    print_json(reply.value)
    return 0


async def _call(
    wsdl: str, name: str, request: WrittenRequest, headers: list[Element], options: dict[str, Any]
) -> TypedReply | None:
    async with AsyncSoapClient(wsdl, **options) as client:
        contract, value = client.wsdl, request.value
        operation = contract._operation(contract._port(options["port"]), name)
        if request.body is not None:
            value = await contract._values_for(operation).read_body(operation.input, request.body)
        if operation.output is not None:
            return await client[name].call(value, _headers=headers)
        await client[name](value, _headers=headers)
        return None
