"""The modules that `wsf wsdl types` writes: what checkers make of them, and that they run."""

import re
import runpy
import shutil
import sys
from pathlib import Path
from random import Random
from types import ModuleType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest
from anyio import to_thread

from tests.bindings.wsdl.documents import Doc
from tests.bindings.wsdl.random_instances import Instances, TooDeep
from tests.bindings.wsdl.static.checkers import ROOT, mypy, pyright
from tests.bindings.wsdl.test_production_contracts import LEFT_OUT
from tests.bindings.wsdl.test_value_properties import generated
from tests.support.peers import shared_file
from wsf import Provider
from wsf.xml.writing import detached
from wsf_bindings.wsdl import InvalidValue, Wsdl
from wsf_bindings.wsdl.generated import Object, PortClient
from wsf_bindings.wsdl.stubs.module import write_module
from wsf_bindings.wsdl.stubs.places import type_at

HERE = Path(__file__).parent
each_checker = pytest.mark.parametrize("check", [mypy, pyright])


@pytest.fixture
def load(monkeypatch):
    def as_module(wsdl, name="contract_types"):
        module = ModuleType(name)
        monkeypatch.setitem(sys.modules, name, module)
        exec(compile(write_module(wsdl), name, "exec", dont_inherit=True), vars(module))
        return module

    return as_module


def subclasses(module, base):
    return [x for x in vars(module).values() if isinstance(x, type) and issubclass(x, base)]


def surprises(errors, marked):
    return "\n".join(f"{x}: {errors.get(x, 'missed')}" for x in sorted(errors.keys() ^ marked))


def production_contracts():
    """Those with an operation that can be used, by a name for their module."""
    folder = shared_file("contracts")
    patterns = re.findall(r"^\| `(.*?)`", (folder / "README.md").read_text(), re.MULTILINE)
    for path in (path for pattern in patterns for path in sorted(folder.glob(pattern))):
        publisher = path.relative_to(folder).parts[0]
        wsdl = Wsdl.from_file(path, catalog=dict.fromkeys(LEFT_OUT.get(publisher, ())))
        assert wsdl.operations or publisher in LEFT_OUT or "DoubleIt" in path.name
        if wsdl.operations:
            yield re.sub(r"\W", "_", f"{publisher}_{path.stem}"), wsdl


async def test_a_program_runs_on_the_module(load):
    load(Wsdl.from_file(HERE / "awkward.wsdl"), "awkward_types")
    await runpy.run_path(str(HERE / "right.py"))["main"]()


async def test_the_soap_clients_run_on_the_module(load, servers):
    load(Wsdl.from_file(HERE / "awkward.wsdl"), "awkward_types")
    program = runpy.run_path(str(HERE / "right.py"))
    url = await servers.serve(program["service"], Provider("urn:us"))
    await to_thread.run_sync(program["blocking"], url)
    await program["awaiting"](url)


def test_without_a_checker_a_wrong_name_still_fails(load):
    module = load(Wsdl.from_file(HERE / "awkward.wsdl"))
    with pytest.raises(TypeError, match="unexpected keyword argument 'kard'"):
        module.Gift(name="mug", kard="hello")


@pytest.mark.slow
@each_checker
def test_a_checker_finds_each_mistake_and_nothing_else(check, tmp_path):
    contracts = {
        "awkward_types": HERE / "awkward.wsdl",
        "shop_types": HERE.parent / "contract" / "shop.wsdl",
        "library_types": HERE.parent / "encoded" / "library.wsdl",
    }
    for name, path in contracts.items():
        (tmp_path / f"{name}.py").write_text(write_module(Wsdl.from_file(path)), "utf-8")
    for number, (schema, _) in enumerate(generated(0)):
        (tmp_path / f"random_{number}.py").write_text(write_module(Doc(schema).wsdl), "utf-8")
    examples = [
        ROOT / "examples" / f"{x}.py" for x in ("static_types", "profile_types", "code_first")
    ]
    for path in (HERE / "right.py", HERE / "wrong.py", *examples):
        shutil.copy(path, tmp_path)
    lines = enumerate((HERE / "wrong.py").read_text().splitlines(), 1)
    marked = {("wrong.py", number) for number, line in lines if line.endswith("# wrong")}
    errors = check(tmp_path)
    assert not (found := surprises(errors, marked)), found


@pytest.mark.slow
@each_checker
def test_a_checker_knows_each_production_contract(check, tmp_path, load):
    """For each operation, a misspelt name and a field too many."""
    lines, marked = [], set()
    for name, wsdl in production_contracts():
        (tmp_path / f"{name}.py").write_text(write_module(wsdl), "utf-8")
        client = subclasses(load(wsdl), PortClient)[0]
        lines.append(f"import {name}")
        for operation in wsdl._port(client._at[1]).operations:
            lines += [
                f"async def use_{len(lines)}(api: {name}.{client.__name__}) -> None:",
                f"    print(api.{operation})",
                f"    print(api.{operation}x)",
                f"    await api.{operation}(misspelt=1)",
            ]
            marked |= {("use.py", len(lines) - 1), ("use.py", len(lines))}
    (tmp_path / "use.py").write_text("\n".join(lines))
    errors = check(tmp_path)
    assert len(marked) > 200
    assert not (found := surprises(errors, marked)), found


class Judge:
    """Says whether a value that was read is what the module's annotations claim."""

    def __init__(self, module):
        self.module, model = module, module.WSDL._values.blocks.model
        self.classes = {type_at(model, x._at[1]): x for x in subclasses(module, Object)}

    def hints(self, kind):
        return get_type_hints(kind, vars(self.module), {})

    def fits(self, value, hint):
        origin, arguments = get_origin(hint), get_args(hint)
        if hint is Any:
            return True
        if origin in (Union, UnionType):
            return any(self.fits(value, each) for each in arguments)
        if origin is Literal:
            return value in arguments
        if origin is list:
            return isinstance(value, list) and all(self.fits(x, arguments[0]) for x in value)
        if is_typeddict(hint):
            keys = self.hints(hint)
            is_whole = isinstance(value, dict) and hint.__required_keys__ <= value.keys()
            return is_whole and all(self.fits(value[x], keys[x]) for x in value)
        if not isinstance(value, origin or hint):
            return False
        if isinstance(value, Object):
            self.check(value)
        return True

    def check(self, value):
        hints = self.hints(self.classes[type(value)._kind])
        for name in filter(hints.__contains__, value):
            assert self.fits(value[name], hints[name]), (
                type(value),
                name,
                value[name],
                hints[name],
            )


@pytest.mark.parametrize("seed", range(2))
def test_the_annotations_hold_for_generated_schemas(seed, load):
    count = 0
    for schema, elements in generated(seed):
        module = load(Doc(schema).wsdl)
        [block] = module.WSDL._port(None).operations["Swap"].input.body
        judge = Judge(module)
        for element in elements:
            value = module.WSDL._values.read(block, element)
            assert judge.fits(value, judge.hints(module.SwapCall)["value"]), schema
            count += 1
    assert count > 100


@pytest.mark.slow
def test_the_annotations_hold_for_production_contracts(load):
    count = 0
    for name, original in production_contracts():
        module = load(original)
        wsdl, judge = module.WSDL, Judge(module)
        assert wsdl.operations == original.operations, name
        instances = Instances(wsdl._components.schemas, Random(name))
        operations = (x for port in wsdl._ports for x in port.operations.values())
        for block in dict.fromkeys(x for each in operations for x in each.blocks if not x.encoding):
            for _ in range(3):
                try:
                    element = detached(instances.make(block.declaration, block.tag))
                    value = wsdl._values.read(block, element)
                except (InvalidValue, TooDeep):
                    continue
                if isinstance(value, Object):
                    judge.check(value)
                    count += 1
    assert count > 500


def test_the_module_among_the_examples_is_current():
    written = write_module(Wsdl.from_file(ROOT / "examples" / "profile.wsdl"))
    assert (ROOT / "examples" / "profile_types.py").read_text("utf-8") == written
