"""Our messages, held to the grammar of the template's reference instance."""

import re
from datetime import UTC, datetime

from tests.services.dst.wallet import Wallet, xml
from tests.support.peers import shared_file
from wsf.toolkit import LU, local_name
from wsf_services.dst import DeleteItem, ModifyItem, QueryItem

FILES = ("utility-v2.0", "dst-v2.1", "subs-ref-v1.0")
DEFINITION = re.compile(r"^(%\w+|&@\w+):(.*?);\s*?(?=\n[^ \t\n]|\n\n)", re.MULTILINE | re.DOTALL)


def definitions():
    """By prefixed name: the lines of each type and attribute group."""
    found = {}
    for name in FILES:
        text = shared_file(f"liberty/2.0/liberty-idwsf-{name}.sg").read_text()
        prefix = re.search(r"target\((\w+)", text)[1]
        for label, body in DEFINITION.findall(text):
            lines = [each.split()[0] for each in body.splitlines() if each.strip()]
            found[f"{prefix}:{label.lstrip('%&@')}"] = lines
    return found


def expanded(types, name):
    for line in types[name]:
        if included := re.match(r"(?:base\(|&@)([\w:]+)", line):
            yield from expanded(types, included[1])
        else:
            yield re.sub(r"\w+:(?=\w)", "", line).rstrip(":")


def check(types, element):
    name = local_name(element)
    if name in ("Select", "NewData"):  # their content is the service's own
        return
    lines = list(expanded(types, f"{'lu' if name == 'Status' else 'subsref'}:{name}Type"))
    assert LU.holds(element.tag) == (name == "Status")
    attributes = [each[1:] for each in lines if each.startswith("@")]
    assert set(element.attrib) <= {each.rstrip("?") for each in attributes}, name
    if name != "Data":
        model = "".join(re.sub(r"^(\w+)", r"(\1,)", x) for x in lines if not x.startswith("@"))
        assert re.fullmatch(model, "".join(f"{local_name(x)}," for x in element)), name
        for each in element:
            check(types, each)


async def test_each_request_and_response_fits(monkeypatch):
    types, wallet, seen = definitions(), await Wallet.holding(), []
    call, then = wallet.client.call, datetime(2100, 1, 1, tzinfo=UTC)

    async def recording(endpoint, action, body, **options):
        reply = await call(endpoint, action, body, **options)
        seen.extend((body, reply.body))
        return reply

    monkeypatch.setattr(wallet.client, "call", recording)
    await wallet.data.create(xml("<Card><Kind/></Card>"))
    name = ModifyItem("/Wallet/Name", xml("<Name/>"), override=True, not_changed_since=then)
    await wallet.data.modify(name)
    await wallet.data.delete(DeleteItem("/Wallet/Bank", not_changed_since=then))
    await wallet.declines(wallet.data.delete("/Wallet/Bank"), "DoesNotExist")
    since = then.replace(year=2000)
    page = QueryItem("/Wallet", changed_since=since, count=1, offset=0, with_times=True)
    await wallet.data.query(page, "/Wallet/Name")
    assert len(seen) == 10
    for each in seen:
        check(types, each)
