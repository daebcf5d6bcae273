"""Where imported documents come from: catalogs, the namespaces that we know, and DOCTYPEs."""

import pytest
from aiohttp import web
from lxml import etree

from tests.bindings.wsdl.swap import DOC, XS, doc, received, saved, schema, wsdl_around
from tests.bindings.wsdl.test_loading import answering, site
from tests.support import circle
from tests.support.peers import shared_file
from wsf import NULL_NULL
from wsf.xml.names import DS, WSA
from wsf_bindings.wsdl import TypedService, Wsdl, WsdlError, WsdlUnavailable, describe
from wsf_bindings.wsdl.compiling import compile_schemas
from wsf_bindings.wsdl.components import Components, Name
from wsf_bindings.wsdl.known import KNOWN

URL = "https://schemas.example.test/v1/m.xsd"
MODEL = schema('<xs:element name="n" type="xs:int"/>', "urn:m")


def importing(location):
    attribute = f'schemaLocation="{location}"' if location else ""
    return f'<xs:import namespace="urn:m" {attribute}/>' + doc('<xs:element ref="m:n"/>')


@pytest.fixture
def copies(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    (folder / "m.xsd").write_text(schema('<xs:include schemaLocation="n.xsd"/>', "urn:m"))
    (folder / "n.xsd").write_text(MODEL)
    return folder


@pytest.mark.parametrize(
    ("location", "name", "copy"),
    [
        (URL, URL, "m.xsd"),
        (URL, "https://schemas.example.test/v1/", ""),
        (URL, "urn:m", "m.xsd"),
        (None, "urn:m", "m.xsd"),
        ("/on/their/disk.xsd", "/on/their/disk.xsd", "m.xsd"),
    ],
)
async def test_a_mapping_names_local_copies(tmp_path, copies, location, name, copy):
    path = saved(tmp_path, importing(location))
    wsdl = Wsdl.from_file(path, folder=tmp_path, catalog={name: copies / copy})
    assert (await received(wsdl, "<m:n>7</m:n>")).n == 7


def catalog_in(folder, entries, name="catalog.xml"):
    (folder / name).write_text(
        '<!DOCTYPE catalog PUBLIC "-//OASIS//DTD XML Catalogs V1.1//EN" "catalog.dtd">'
        f'<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">{entries}</catalog>'
    )
    return folder / name


@pytest.mark.parametrize(
    "entries",
    [
        f'<system systemId="{URL}" uri="m.xsd"/>',
        f'<group xml:base="below/"><uri name="{URL}" uri="../m.xsd"/></group>',
        '<public publicId="urn:m" uri="m.xsd"/>',
        '<rewriteSystem systemIdStartString="https://schemas.example.test/v1" rewritePrefix="."/>',
        '<uriSuffix uriSuffix="/v1/m.xsd" uri="m.xsd"/>',
        '<nextCatalog catalog="catalog.xml"/><nextCatalog catalog="next.xml"/>',
    ],
)
async def test_an_oasis_catalog_names_local_copies(tmp_path, copies, entries):
    catalog_in(copies, f'<system systemId="{URL}" uri="m.xsd"/>', "next.xml")
    wsdl = Wsdl.from_file(saved(tmp_path, importing(URL)), catalog=catalog_in(copies, entries))
    assert (await received(wsdl, "<m:n>7</m:n>")).n == 7


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (f'<system systemId="{URL}" uri="http://127.0.0.1:1/"/>', "is not a local file"),
        ('<delegateURI uriStartString="h" catalog="c"/>', "delegateURI entries are not supported"),
        ('<system uri="m.xsd"/>', "system has no systemId"),
        (f'<system systemId="{URL}" uri="gone.xsd"/>', r"cannot read .*gone\.xsd"),
    ],
)
def test_a_wrong_catalog_names_the_cause(tmp_path, copies, entries, cause):
    with pytest.raises(WsdlError, match=cause):
        Wsdl.from_file(saved(tmp_path, importing(URL)), catalog=catalog_in(copies, entries))


async def test_a_fetched_contract_reaches_files_only_through_the_catalog(servers, copies):
    async def load(location):
        url = await site(servers, answering(wsdl_around(importing(location))))
        catalog = {"https://schemas.example.test/v1/": copies}
        return await Wsdl.load(url, circle.wsc(), catalog=catalog)

    wsdl = await load(URL)
    assert wsdl.is_fetched
    assert (await received(wsdl, "<m:n>7</m:n>")).n == 7
    with pytest.raises(WsdlError, match="leads out of"):
        await load("https://schemas.example.test/v1/%2e%2e/m.xsd")
    with pytest.raises(WsdlError, match=r"another origin.*wsf wsdl pull.*`catalog"):
        await load((copies / "m.xsd").as_uri())


def test_every_missing_document_is_named_and_can_be_done_without(tmp_path):
    includes = '<xs:include schemaLocation="gone.xsd"/>'
    path = saved(tmp_path, includes + importing(URL))
    with pytest.raises(WsdlError, match=f"{URL}.*gone.xsd.*No such file.*`catalog") as caught:
        Wsdl.from_file(path)
    assert "widen" not in str(caught.value)
    with pytest.raises(WsdlUnavailable, match=r"gone\.xsd"):
        Wsdl.from_file(path, catalog={URL: None})
    wsdl = Wsdl.from_file(path, catalog={URL: None, "gone.xsd": None})
    assert not wsdl.is_fetched
    assert "'{urn:m}n', which no schema defines" in wsdl.problems["Port.Swap"]


async def test_a_namespace_that_the_contract_defines_needs_no_fetch(tmp_path):
    wsdl = Wsdl.from_file(saved(tmp_path, importing(URL), MODEL))
    assert (await received(wsdl, "<m:n>7</m:n>")).n == 7


@pytest.mark.parametrize(
    "location", ['schemaLocation="http://127.0.0.1:1/a.xsd"', 'schemaLocation="gone.xsd"', ""]
)
async def test_a_standard_namespace_needs_no_fetch(tmp_path, location):
    reference = f'<xs:element ref="a:ReplyTo" xmlns:a="{WSA.uri}"/>'
    path = saved(tmp_path, f'<xs:import namespace="{WSA.uri}" {location}/>{doc(reference)}')
    wsdl, reply_to = Wsdl.from_file(path), f'<ReplyTo xmlns="{WSA.uri}">{{}}</ReplyTo>'
    value = await received(wsdl, reply_to.format("<Address>urn:a</Address>"))
    assert value.ReplyTo.Address._value_1 == "urn:a"
    assert await received(wsdl, reply_to.format("")) is None
    published = describe(TypedService(wsdl, mechanisms=[NULL_NULL]), "http://127.0.0.1/")
    assert b'name="ReplyTo"' in published


async def test_the_publishers_own_copy_of_a_standard_schema_wins(servers):
    own = schema('<xs:element name="KeyName" type="xs:int"/>', DS.uri)
    content = f'<xs:import namespace="{DS.uri}" schemaLocation="ds"/>'
    content += doc(f'<xs:element ref="d:KeyName" xmlns:d="{DS.uri}"/>')

    async def handler(request):
        return web.Response(text=own if request.path == "/ds" else wsdl_around(content))

    wsdl = await Wsdl.load(await site(servers, handler), circle.wsc())
    assert (await received(wsdl, f'<KeyName xmlns="{DS.uri}">7</KeyName>')).KeyName == 7


def test_our_standard_schemas_are_sound():
    components = Components([])
    components.supply(Name("type", f"{{{each}}}any") for each in KNOWN)
    components.set_aside_dangling()
    compile_schemas(components)
    assert len(components.schemas) == len(KNOWN)
    assert not components.broken


@pytest.mark.parametrize(
    "file",
    ["xmldsig-core-schema.xsd", "ws-addr.xsd", "oasis-200401-wss-wssecurity-utility-1.0.xsd"],
)
def test_our_standard_schemas_have_the_published_fields(file):
    def fields(definition):
        found = definition.iterdescendants("{*}element", "{*}attribute")
        names = {(each.get("name") or each.get("ref")).rpartition(":")[2] for each in found}
        return names - {"Id"}  # which wsu puts in a group

    published = etree.parse(shared_file(f"contracts/vsphere-sts/sts_xsd/{file}")).getroot()
    ours = Components([KNOWN[published.get("targetNamespace")].schema()]).definitions
    theirs = Components([published]).definitions
    compared = [name for name, each in theirs.items() if not each.tag.endswith("simpleType")]
    assert len(compared) > 5
    assert {name: fields(ours[name]) for name in compared} == {
        name: fields(theirs[name]) for name in compared
    }


def with_doctype(folder, subset, content):
    doctype = f'<?xml version="1.0"?><!-- a -->\n<!DOCTYPE xs:schema SYSTEM "m.dtd" [{subset}]>'
    return saved(folder, importing("m.xsd"), m=doctype + schema(content, "urn:m"))


async def test_a_schema_may_have_a_doctype_whose_own_entities_count(tmp_path):
    (tmp_path / "m.dtd").write_text("not a DTD, so reading it would fail")
    subset = '<!ENTITY % p ""><!ENTITY number "xs:int"><!ATTLIST schema a CDATA #FIXED "b">'
    wsdl = Wsdl.from_file(with_doctype(tmp_path, subset, '<xs:element name="n" type="&number;"/>'))
    assert (await received(wsdl, "<m:n>7</m:n>")).n == 7


@pytest.mark.parametrize(
    "subset", ['<!ENTITY e SYSTEM "{}/e.xml">', '<!ENTITY % p SYSTEM "{}/m.dtd">%p;', ""]
)
def test_an_external_entity_is_never_read(tmp_path, subset):
    (tmp_path / "e.xml").write_text(f'<xs:element {XS} name="n" type="xs:int"/>')
    (tmp_path / "m.dtd").write_text('<!ENTITY e "">')
    with pytest.raises(WsdlError, match=r"m\.xsd: .*entity, which is never read"):
        Wsdl.from_file(with_doctype(tmp_path, subset.format(tmp_path.as_uri()), "&e;"))


def test_entities_cannot_multiply_a_schema(tmp_path):
    subset = '<!ENTITY e0 "ha">' + "".join(
        f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(8)
    )
    with pytest.raises(WsdlError, match="amplification"):
        Wsdl.from_file(with_doctype(tmp_path, subset, "&e8;"))


@pytest.mark.parametrize("name", ["definitions", "schema"])
def test_a_wsdl_has_no_doctype(tmp_path, name):
    (tmp_path / "a.wsdl").write_text(f"<!DOCTYPE {name}>{wsdl_around(DOC)}")
    with pytest.raises(WsdlError, match="has a DTD"):
        Wsdl.from_file(tmp_path / "a.wsdl")
