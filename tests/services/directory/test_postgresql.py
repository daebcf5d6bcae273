"""The directory's URL, with the parameters that hosted databases hand out."""

import shutil
import socket

import pytest
from sqlalchemy import text

from tests.support import daemons
from wsf import StoreError, WsfError, new_key_pair
from wsf_services.directory import Principal
from wsf_services.directory.sql import SqlDirectory

pytestmark = pytest.mark.slow


async def value_of(directory, query):
    async with directory._database.reading() as connection:
        return await connection.scalar(text(query))


async def test_parameters_reach_the_server(postgresql):
    url, _, name = postgresql.new_database().rpartition("/")
    query = (
        f"dbname={name}&application_name=idp&options=-cstatement_timeout%3D7s&connect_timeout=5"
        "&channel_binding=prefer&gssencmode=disable&target_session_attrs=read-write&ssl=prefer"
    )
    async with SqlDirectory(f"{url}?{query}") as directory:
        asked = ("SHOW application_name", "SHOW statement_timeout", "SELECT current_database()")
        assert [await value_of(directory, each) for each in asked] == ["idp", "7s", name]
    for query in ("sslmode=require", "ssl=require", "target_session_attrs=standby"):
        with pytest.raises(StoreError):
            await SqlDirectory(f"{url}/{name}?{query}").__aenter__()


async def test_the_servers_certificate_is_checked_against_sslrootcert(tmp_path):
    own, other = (new_key_pair(each, hosts=["127.0.0.1"]) for each in "ab")
    (tmp_path / "own.pem").write_bytes(own.certificate.pem)
    (tmp_path / "other.pem").write_bytes(other.certificate.pem)

    class WithTls(daemons.PostgreSql):
        def prepare(self):
            super().prepare()
            data = self.folder / "data"
            for name, pem in {"crt": own.certificate.pem, "key": own.private_pem()}.items():
                (file := data / f"server.{name}").touch(0o600)
                file.write_bytes(pem)
                shutil.chown(file, data.owner())
            with (data / "postgresql.conf").open("a") as config:
                config.write("ssl = on\n")

    with WithTls() as server:
        url = f"{server.new_database()}?sslmode=verify-full&sslrootcert={tmp_path}"
        async with SqlDirectory(f"{url}/own.pem") as directory:
            assert await value_of(
                directory, "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
            )
        with pytest.raises(StoreError, match="certificate verify failed"):
            await SqlDirectory(f"{url}/other.pem").__aenter__()


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("channel_binding=require", "only channel_binding=disable or prefer"),
        ("keepalives_idle=5", "no parameter 'keepalives_idle'"),
        ("connect_timeout=soon", "whole number"),
        ("sslmode=maybe", "sslmode"),
        ("sslmode=require&ssl_min_protocol_version=9", "TLS version"),
        ("sslmode=require&sslrootcert=system", "needs sslmode=verify-full"),
        ("sslrootcert=missing.pem", "missing.pem .* not a file"),
        ("port=x", "port"),
    ],
)
async def test_a_parameter_that_cannot_be_honoured_is_refused(query, cause):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        url = f"postgresql://wsf:hunter2@127.0.0.1:{held.getsockname()[1]}/d?{query}"
        with pytest.raises(WsfError, match=cause) as raised:
            await SqlDirectory(url).__aenter__()
    assert "hunter2" not in str(raised.value)


async def test_a_connection_that_has_turned_read_only_is_dropped(postgresql):
    async with SqlDirectory(postgresql.new_database()) as directory:
        async with directory._database.writing() as connection:
            await connection.execute(text("SET default_transaction_read_only = on"))
        with pytest.raises(StoreError, match="read-only"):
            await directory.add_principal(Principal("alice"))
        await directory.add_principal(Principal("alice"))
