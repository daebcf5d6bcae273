"""Prints what a WSDL offers, and what it takes to call it."""

from wsf import SecurityPolicy
from wsf_bindings.soap_client.needs import asks_for_a_tls_key, needed_by
from wsf_bindings.soap_client.plans import states_a_policy
from wsf_bindings.wsdl import Wsdl, explain_policy
from wsf_bindings.wsdl.ports import Message
from wsf_bindings.wsdl.values.model import ComplexType
from wsf_bindings.wsdl.wspolicy.offers import PortOffers, offers_of
from wsf_cli.output import say

_FLAGS = {
    "key": "--key",
    "service_cert": "--service-cert",
    "username": "--username",
    "token": "--token",
}
_NO_POLICY = """\
The WSDL states no security policy, so the credentials that you give decide:
- --key and --service-cert sign the request, and check the signature of the reply.
- --username sends a user name and password, over https.
- With none of them, messages have no security."""


def print_overview(wsdl: Wsdl, port_name: str | None) -> None:
    port, problems = wsdl._port(port_name), wsdl.problems
    place = f"at {port.address}" if port.address else "with no address (pass --address)"
    say((f"{port.service}, port {port.name}", "bold"), f": SOAP {port.soap_version} {place}")
    if others := [each.name for each in wsdl._ports if each is not port]:
        say(f"Other ports, for --port: {', '.join(others)}")

    say()
    say(("Operations", "bold"))
    for name in (*port.operations, *port.unsupported):
        if problem := problems.get(f"{port.name}.{name}"):
            say(f"  {name} cannot be used: {problem}")
            continue
        operation = port.operations[name]
        reply = f"-> ({_fields(wsdl, operation.output)})" if operation.output else "is one-way"
        say(f"  {name}({_fields(wsdl, operation.input)}) {reply}")

    say()
    say(("Security", "bold"))
    offers = offers_of(wsdl, port)
    if states_a_policy(offers):
        text = "\n".join([explain_policy(wsdl, port=port.name), *_what_to_pass(offers)])
    else:
        has = "have" if offers.profile.has_addressing else "have no"
        text = f"{_NO_POLICY}\nMessages {has} WS-Addressing headers."
    for line in text.splitlines():
        say(f"  {line}".rstrip())


def _fields(wsdl: Wsdl, message: Message) -> str:
    if len(message.body) == 1:
        kind = wsdl._values.blocks.declaration(message.body[0]).type
        if isinstance(kind, ComplexType) and not kind.shape.item:
            return ", ".join(kind.shape.names)
    return ", ".join(block.name for block in message.body)


def _what_to_pass(offers: PortOffers) -> list[str]:
    ways = dict.fromkeys(_flags_for(x.policy) for each in offers.distinct for x in each.terms)
    return ["", f"To call it, pass {'; or '.join(ways)}."] if ways else []


def _flags_for(policy: SecurityPolicy) -> str:
    needed = needed_by(policy, frozenset())
    needed |= {"key"} if asks_for_a_tls_key(policy) else set()
    return " and ".join(flag for name, flag in _FLAGS.items() if name in needed) or "no credentials"
