"""What is not granted cannot be learned, whatever is asked."""

import random
from datetime import timedelta

import pytest

from tests.services.dst.wallet import SCHEMA, W, Wallet, values, xml
from wsf import ConfigError, Fault
from wsf.toolkit import Refusal, Status, format_time, serialize
from wsf_services.dst import Grant, ModifyItem, QueryItem
from wsf_services.dst.selecting import parse_select

pytestmark = pytest.mark.slow

GRANT = Grant(
    "alice",
    read=["/Wallet/Name"],
    write=["/Wallet/Card/Kind", "/Wallet/Bank/Branch", "/Wallet/Tax"],
)
SHOWN = '<Name>A</Name><Card id="a"><Kind>x</Kind>{}</Card><Card id="b"><Kind>y</Kind></Card>'
HIDDEN = '<Card id="c"><Number>x</Number></Card><Bank><Pin>x</Pin></Bank>'
SELECTS = [
    *("/Wallet", "/Wallet/Name", "/Wallet/Card", "/Wallet/Card/Kind", "/Wallet/Card/Number"),
    *(f"/Wallet/Card[@id='{x}']{rest}" for x in "abc" for rest in ("", "/Kind", "/Number")),
    *("/Wallet/Card[Number='x']", "/Wallet/Card[Number='x']/Kind", "/Wallet/Card[Kind='x']/Kind"),
    *("/Wallet/Bank", "/Wallet/Bank/Pin", "/Wallet/Bank/Branch", "/Wallet/Bank[Pin='x']/Branch"),
    *("/Wallet[Bank/Pin='x']/Name", "/Wallet[Card/Number='x']/Tax/Code", "/Wallet/Tax/Code"),
]


def any_request(chance, now):
    select, name = chance.choice(SELECTS), chance.choice(["Query", "Query", "Modify", "Delete"])
    since = format_time(now - timedelta(seconds=chance.randrange(8)))
    leaf, content = select.rpartition("/")[2], f"<Select>{select}</Select>"
    options = [f'notChangedSince="{since}"']
    if name == "Query":
        options = [f'changedSince="{since}"', 'includeCommonAttributes="1"', 'count="1"']
    elif name == "Modify" and leaf.isalpha():
        options.append('overrideAllowed="1"')
        content += f"<NewData><{leaf}>{chance.choice('xy')}</{leaf}></NewData>"
    chosen = " ".join(each for each in options if chance.random() < 0.6)
    return name, f"<{name}Item {chosen}>{content}</{name}Item>"


async def test_two_documents_that_differ_only_in_hidden_parts_give_the_same_answers():
    chance, codes = random.Random(1), set()
    plain, secret = Wallet(), Wallet()
    secret.clock = secret.provider.clock = secret.client.provider.clock = plain.clock
    plain.grant = secret.grant = GRANT
    for turn in range(400):
        plain.clock.advance(seconds=1)
        now = plain.clock()
        if turn % 40 == 0:
            for each, content in (
                (plain, SHOWN.format("")),
                (secret, SHOWN.format("<Number>x</Number>") + HIDDEN),
            ):
                await each.documents.put("alice", xml(f"<Wallet>{content}</Wallet>"), now=now)
        else:
            changes = {"/Wallet/Bank/Pin": [chance.choice("xy")]}
            await secret.documents.update("alice", changes, now=now)
        plain.clock.advance(seconds=1)
        request = any_request(chance, now)
        first, second = await plain.send(*request), await secret.send(*request)
        assert serialize(first) == serialize(second), request
        codes.update(Status.read(first).codes)
    assert codes >= {"OK", "ModifiedSince", "DoesNotExist", "ChangedSinceReturnsAll"}


async def test_a_caller_sees_and_counts_only_what_is_granted():
    wallet = await Wallet.holding()
    wallet.grant = GRANT
    whole, counted = await wallet.data.query("/Wallet", QueryItem("/Wallet/Card", count=0))
    assert (values(whole), counted.remaining) == (["Alice", "debit", "credit"], 2)


@pytest.mark.parametrize("select", ["/Wallet", "/Wallet/Name", "/Wallet/Card", "/Wallet/Bank/Pin"])
async def test_a_change_needs_a_grant_for_all_that_it_could_touch(select):
    wallet = await Wallet.holding()
    wallet.grant = GRANT
    allowed = ModifyItem("/Wallet/Bank/Branch", W.element("Branch", "x"))
    change = wallet.data.modify(allowed, ModifyItem(select, override=True))
    await wallet.declines(change, "ActionNotAuthorized")


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/Wallet/Coin", "the schema has no"),
        ("/Wallet/Card[@id='a']", "without conditions"),
        ("/Wallet/Tax/Office", "grant all of it"),
    ],
)
async def test_a_grant_that_cannot_be_kept_releases_nothing(path, cause):
    wallet = await Wallet.holding()
    with pytest.raises(ConfigError, match=cause):
        wallet.documents.grantable([path])
    wallet.grant = Grant("alice", read=["/Wallet/Name", path])
    with pytest.raises(Fault) as caught:
        await wallet.data.query("/Wallet")
    assert caught.value.name == "Server"


@pytest.mark.parametrize(
    "text",
    [
        *("", "/", "Wallet", "//Pin", "/Wallet/", "/Wallet/*", "/Wallet/..", "/Wallet/Card[1]"),
        *("/Wallet/Name/text()", "/Wallet|/Wallet", "count(/Wallet)", "/Wallet/Card/@id"),
        *("/Wallet[starts-with(Name,'A')]", "/Wallet[Name>'A']", "/Wallet[Name='a' or Name='b']"),
        *("/Wallet[Bank='x']", "/Wallet[@colour='x']", "/x:Wallet", "/other:Wallet"),
        "/Wallet" + "[Name='a']" * 9,
        f"/Wallet[Name='{'a' * 1024}']",
        "/Wallet/Card[@id='\0']",
    ],
    ids=lambda text: ascii(text[:30]),
)
def test_select_is_not_xpath(text):
    with pytest.raises(Refusal) as caught:
        parse_select(text, SCHEMA, {"other": "urn:other"})
    assert caught.value.codes == ("InvalidSelect",)


def test_a_select_may_use_any_prefix_that_is_declared():
    select = parse_select("/p:Wallet/p:Card[@dst:id='a]/b']", SCHEMA, {"p": W.uri})
    assert (select.path, select.steps[1].attributes) == (("Wallet", "Card"), (("id", "a]/b"),))
