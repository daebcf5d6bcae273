import asyncio
import sqlite3
from dataclasses import replace
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.idp import PASSWORD, cheap_passwords, entry
from wsf import ConfigError, StoreError
from wsf_services.directory import SESSIONS, Credentials, Principal, ScramKeys, Share, tables
from wsf_services.directory.sql import SqlDirectory
from wsf_services.dst import Documents
from wsf_services.dst.nodes import load
from wsf_services.personal_profile import PP, PROFILE

ALICE = Principal("ålice", {"role": ("a", "b")})
CREDENTIALS = Credentials(
    password_hash="h", scram=ScramKeys(b"\0", b"1", b"2", 4096), cram_secret=b"3"
)


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def location(request, tmp_path):
    is_sqlite = request.param == "sqlite"
    return (
        tmp_path / "d.sqlite" if is_sqlite else request.getfixturevalue("postgresql").new_database()
    )


@pytest.fixture
async def filled(location):
    async with SqlDirectory(location) as directory:
        await directory.add_principal(ALICE, CREDENTIALS)
        await directory.add_principal(Principal("bob"))
        yield directory


async def test_principals_credentials_and_keys_are_kept(filled):
    await filled.set_login_keys(ALICE.name, [b"key"])
    assert await filled.principal(ALICE.name) == await filled.principal_with_key(b"key") == ALICE
    assert [await filled.credentials(each) for each in (ALICE.name, "bob")] == [
        CREDENTIALS,
        Credentials(),
    ]
    for name in ("ÅLICE", "", "a\0", "' OR 1=1 --"):
        assert (await filled.principal(name), await filled.credentials(name)) == (None, None)
    for change, cause in [
        (filled.add_principal(ALICE), "already"),
        (filled.add_principal(Principal(" x")), "no user name"),
        (filled.set_login_keys("bob", [b"key"]), "already logs in"),
        (filled.remove_principal("carol"), "no user 'carol'"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            await change


async def test_identifiers_are_pairwise_stable_and_the_same_for_all_who_race(filled, location):
    assert await filled.identifier(ALICE.name, "urn:a", create=False) is None
    assert await filled.identifier("nobody", "urn:a", create=True) is None
    async with SqlDirectory(location) as second:
        racers = (
            each.identifier(ALICE.name, "urn:a", create=True) for each in [filled, second] * 5
        )
        [at_a] = set(await asyncio.gather(*racers))
    assert at_a != await filled.identifier(ALICE.name, "urn:b", create=True)
    assert await filled.principal_known_as(at_a, "urn:a") == ALICE
    assert await filled.principal_known_as(at_a, "urn:b") is None

    session = await filled.identifier(ALICE.name, SESSIONS, create=True)
    await filled.set_credentials(ALICE.name, Credentials())
    assert await filled.principal_known_as(session, SESSIONS) is None
    assert await filled.principal_known_as(at_a, "urn:a") == ALICE
    await filled.remove_principal(ALICE.name)
    await filled.add_principal(ALICE)
    assert await filled.principal_known_as(at_a, "urn:a") is None


async def test_entries_keep_their_order_associations_and_owner(filled):
    first, second, common = entry(id="z"), entry(id="a"), entry("urn:other", id="all")
    await filled.save_entries([first, second], for_names=[ALICE.name])
    await filled.save_entries([common], for_everyone=True)
    await filled.save_entries([first := replace(first, abstract="new"), entry("urn:thief", id="a")])
    assert await filled.services_of(ALICE.name) == [first, second, common]
    await filled.dissociate(ALICE.name, ["z"])
    await filled.delete_entries(["a"])
    assert await filled.services_of(ALICE.name) == await filled.services_of("bob") == [common]
    assert await filled.entries(first.provider_id) == [first]


async def test_a_failed_or_cancelled_write_is_all_or_nothing(filled):
    with pytest.raises(StoreError):
        await filled.save_entries([entry(id="x")], for_names=["nobody"])
    assert await filled.entries() == []
    for turns in range(0, 40, 4):
        writing = asyncio.ensure_future(
            filled.save_entries([entry(id=f"{turns}{n}.") for n in range(3)])
        )
        for _ in range(turns):
            await asyncio.sleep(0.0002)
        writing.cancel()
        await asyncio.gather(writing, return_exceptions=True)
        assert len(await filled.entries()) % 3 == 0
    await filled.add_principal(Principal("still writable"))


async def test_the_migrations_build_the_declared_schema_even_when_started_together(location):
    async def start():
        async with SqlDirectory(location) as directory, directory._database.reading() as connection:
            return await connection.run_sync(
                lambda c: compare_metadata(MigrationContext.configure(c), tables.metadata)
            )

    assert await asyncio.gather(start(), start(), start()) == [[], [], []]


def restored(tmp_path, *changes, version=1):
    with sqlite3.connect(tmp_path / "old.sqlite") as connection:
        connection.executescript(
            Path(__file__).with_name(f"directory-{version}.sql").read_text() + "".join(changes)
        )
    connection.close()
    return SqlDirectory(tmp_path / "old.sqlite")


@pytest.mark.parametrize("version", [1, 3])
async def test_a_directory_of_each_version_opens_whole(tmp_path, version):
    async with restored(tmp_path, version=version) as directory:
        credentials = await directory.credentials("alice")
        assert await cheap_passwords().verify(credentials, PASSWORD)
        assert (cheap_passwords().recover(credentials), credentials.scram.iterations) == (
            PASSWORD,
            4096,
        )
        alice = Principal("alice", {"role": ("a", "b")})
        assert await directory.principal_known_as("pseudonym", "urn:a") == alice
        assert await directory.principal_with_key(b"key") == alice
        assert await directory.services_of("alice") == [entry(id="echo", abstract="Echo")]


async def test_a_directory_from_a_later_release_is_left_alone(tmp_path):
    with pytest.raises(ConfigError, match="later wsf"):
        await restored(tmp_path, "UPDATE alembic_version SET version_num = '99';").__aenter__()


@pytest.mark.parametrize("location", ["mysql://a:hunter2@127.0.0.1/b", "://"])
def test_an_unknown_database_is_refused_without_its_password(location):
    with pytest.raises(ConfigError, match="postgresql://") as raised:
        SqlDirectory(location)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"role": "admin"}, "not one string"),
        ({"age": [7]}, "text"),
        ({"role": ["a\x01"]}, "text"),
        ({"ro\0le": ["a"]}, "text"),
        ({"role": ["\udc80"]}, "text"),
    ],
)
async def test_attributes_that_no_token_could_carry_are_refused(directory, attributes, cause):
    await directory.add_principal(ALICE)
    for change in (
        directory.add_principal(Principal("bob", attributes)),
        directory.set_attributes(ALICE.name, attributes),
    ):
        with pytest.raises(ConfigError, match=cause):
            await change
    assert (await directory.names(), await directory.principal(ALICE.name)) == ([ALICE.name], ALICE)


async def test_a_version_1_entry_for_everyone_becomes_the_operators(tmp_path):
    common = "INSERT INTO entries SELECT 2, 'all', provider_id, '', contexts, 1 FROM entries;"
    async with restored(tmp_path, common) as directory:
        await directory.save_entries([entry(id="new")], for_names=["alice"])
        assert [(each.id, each.by_operator) for each in await directory.services_of("alice")] == [
            ("echo", False),
            ("all", True),
            ("new", True),
        ]


async def test_services_come_in_the_order_in_which_the_principal_got_them(filled):
    await filled.save_entries([entry(id=each) for each in "abc"])
    for each in "cab":
        await filled.associate("bob", [each])
    await filled.save_entries([entry(id="c", abstract="same"), entry(id="a", service_type="urn:x")])
    assert [each.id for each in await filled.services_of("bob")] == list("cba")


async def test_a_stored_profile_opens_whole(tmp_path):
    async with restored(tmp_path, version=3) as directory:
        root = await Documents(PROFILE, directory.profiles).get("alice")
        assert (list(root.itertext()), root[1].get(PP.tag("id"))) == (["Ålice", "Oxford"], "home")
        document = load(await directory.profiles.load("alice"))
        assert document.last_change(("PP", "InformalName")) == 1_700_000_000_000
        assert document.last_change(("PP", "CommonName")) == 1_700_000_000_001
        share = Share(read=("/PP",), write=("/PP/Facade",))
        assert await directory.profiles.shares("alice") == {"urn:a": share}


async def test_of_writers_who_race_for_a_profile_one_wins(filled, location):
    async with SqlDirectory(location) as second:
        for round_ in range(2):
            old, racers = await filled.profiles.load("bob"), [filled, second] * 3
            won = await asyncio.gather(
                *(x.profiles.swap("bob", old, f"{round_}.{n}") for n, x in enumerate(racers))
            )
            assert won.count(True) == 1
            assert await second.profiles.load("bob") == f"{round_}.{won.index(True)}"


async def test_a_profile_and_its_shares_go_with_their_user(filled):
    profiles, share = filled.profiles, Share(read=("/PP",))
    for name in (ALICE.name, "bob"):
        assert await profiles.swap(name, None, name)
        await profiles.set_share(name, "urn:a", share)
    await filled.remove_principal("bob")
    assert not await profiles.swap("bob", None, "late")
    with pytest.raises(ConfigError, match="no user"):
        await profiles.set_share("bob", "urn:a", share)
    await filled.add_principal(Principal("bob"))
    assert (await profiles.load("bob"), await profiles.shares("bob")) == (None, {})
    assert await profiles.load(ALICE.name) == ALICE.name
    assert [await profiles.share(ALICE.name, x) for x in ("urn:a", "urn:b")] == [share, None]
