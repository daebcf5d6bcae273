"""Serves operations that share one action, as all of vSphere's do. The body tells them apart."""

from collections import Counter

from wsf.message.messages import Incoming
from wsf.xml.names import tag_of
from wsf_bindings.wsdl.ports import Operation, Port


def element_of(operation: Operation) -> str:
    return operation.input.body[0].tag if operation.input.body else ""


class SharedActions:
    """Gives each such operation an action of its own, and a request the action that it means."""

    def __init__(self, port: Port) -> None:
        counts = Counter(each.input.action for each in port.operations.values())
        self.actions = {action for action, count in counts.items() if count > 1}
        self._own: dict[tuple[str | None, str], str] = {}

    def own_action(self, operation: Operation) -> str:
        own = f"{operation.input.action}#{operation.name}"
        return self._own.setdefault((operation.input.action, element_of(operation)), own)

    def tell_apart(self, message: Incoming) -> None:
        body = message.envelope.body
        element = tag_of(body[0]) if len(body) else ""
        message.action = self._own.get((message.action, element), message.action)
