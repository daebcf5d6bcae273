from pathlib import Path

import anyio
import pytest
import zeep
from aiohttp import web

from tests.bindings.wsdl.swap import DOC, doc, received, saved, schema, wsdl_around
from tests.bindings.wsdl.test_loading import site
from tests.cli.program import assert_one_line_error, wsf
from wsf_bindings.wsdl import Wsdl


async def pull(*arguments):
    return await anyio.to_thread.run_sync(wsf, "wsdl", "pull", *arguments)


@pytest.mark.slow
async def test_pull_saves_a_contract_that_loads_without_its_servers(servers, tmp_path):
    asked = []

    async def other(request):
        asked.append(request.path)
        return web.Response(text=schema('<xs:element name="n" type="xs:int"/>', "urn:m"))

    async def own(request):
        if "wsdl" in request.query:
            return web.Response(text=wsdl_around('<xs:include schemaLocation="?xsd=../../0"/>'))
        imported = f'<xs:import namespace="urn:m" schemaLocation="{elsewhere}/shop-0.xsd"/>'
        return web.Response(
            text="<!-- licence -->" + schema(imported + doc('<xs:element ref="m:n"/>'))
        )

    elsewhere, folder = await site(servers, other), tmp_path / "vendor"
    url = f"{await site(servers, own)}/Shop.svc?wsdl"
    assert_one_line_error(await pull(url, folder), "--origin")
    assert (asked, folder.exists()) == ([], False)

    result = await pull(url, folder, "--origin", elsewhere)
    files = [Path(each) for each in result.stdout.splitlines()]
    assert files == [folder / each for each in ("Shop.wsdl", "Shop-0.xsd", "shop-0-2.xsd")]
    assert "<!-- licence -->" in files[1].read_text()
    assert (await received(Wsdl.from_file(files[0]), "<m:n>7</m:n>")).n == 7
    assert zeep.Client(str(files[0])).get_element("{urn:m}n").name == "n"
    assert len(asked) == 1

    files[2].write_text("edited")
    assert_one_line_error(await pull(url, folder, "--origin", elsewhere), "--force")
    assert files[2].read_text() == "edited"
    assert (await pull(url, folder, "--origin", elsewhere, "--force")).returncode == 0
    assert "urn:m" in files[2].read_text()


@pytest.mark.slow
def test_pull_takes_only_urls(tmp_path):
    assert_one_line_error(wsf("wsdl", "pull", "shop.wsdl", tmp_path), "is not a URL")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "status", "line"),
    [(DOC, 0, "ok      Port.Swap"), ("", 1, "FAILED  Port.Swap: it uses the element '{urn:t}Doc'")],
)
def test_check_lists_what_can_be_used(tmp_path, content, status, line):
    result = wsf("wsdl", "check", saved(tmp_path, content))
    assert result.returncode == status
    assert result.stdout.startswith(line)


@pytest.mark.slow
def test_types_writes_a_module_and_tells_when_it_is_out_of_date(tmp_path):
    module = tmp_path / "doc_types.py"
    command = "wsdl", "types", saved(tmp_path, DOC), "-o", module
    assert wsf(*command).stdout.strip() == str(module)
    assert wsf(*command, "--check").returncode == 0
    before = module.read_text()
    assert "class PortClient(" in before
    assert_one_line_error(wsf(*command, "--check", "--no-validate"), "does not match")
    assert module.read_text() == before


@pytest.mark.slow
def test_types_keeps_a_file_that_it_did_not_write(tmp_path):
    module = tmp_path / "mine.py"
    module.write_text("mine = 1")
    result = wsf("wsdl", "types", saved(tmp_path, DOC), "-o", module)
    assert_one_line_error(result, "was not written by this command")
    assert module.read_text() == "mine = 1"


@pytest.mark.slow
def test_types_says_what_it_leaves_out(tmp_path):
    result = wsf("wsdl", "types", saved(tmp_path, ""), "-o", tmp_path / "doc_types.py")
    assert result.returncode != 0
    assert "left out Port.Swap: it uses the element" in result.stderr
    assert "has no operation that can be used" in result.stderr


@pytest.mark.slow
async def test_pull_writes_only_into_its_folder_and_names_no_local_file(servers, tmp_path):
    async def hostile(request):
        if "wsdl" in request.query:
            return web.Response(text=wsdl_around('<xs:include schemaLocation="?xsd=..%2F..%2Fa"/>'))
        doctype = f'<!DOCTYPE xs:schema SYSTEM "{tmp_path}/secret.dtd">'
        return web.Response(text=doctype + schema(DOC))

    folder = tmp_path / "deep" / "vendor"
    result = await pull(f"{await site(servers, hostile)}/Shop?wsdl", folder)
    files = [each for each in tmp_path.rglob("*") if each.is_file()]
    assert (result.returncode, [each.parent for each in files]) == (0, [folder] * 2)
    assert not any("secret.dtd" in each.read_text() for each in files)
