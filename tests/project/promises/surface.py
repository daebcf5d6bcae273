"""Lists what a program can rely on, as one fact for each line of a JSON object.

At a release: python -m tests.project.promises.surface > tests/project/promises/released.json
"""

import asyncio
import dis
import importlib
import inspect
import json
import re
import tempfile
from dataclasses import MISSING, fields, is_dataclass
from datetime import timedelta
from enum import Enum
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from typer.main import get_command

import wsf
from wsf_cli.app import _build_app
from wsf_cli.sandbox import open_sandbox
from wsf_cli.serving import settings
from wsf_cli.serving.application import open_application

ROOT = Path(wsf.__file__).parents[1]
# Only wsf makes these, or the manual says that the constructor is internal.
MADE_BY_US = {"Incoming", "Outgoing", "Profile", "Reply", "Request"}
# The API reference names all that is public of these.
ONLY_MEMBERS = {"wsf:Inbox": (), "wsf:Outbox": ("running",), "wsf:Profile": ()}
PROTOCOL_METHODS = {"__aenter__", "__aexit__", "__bool__", "__call__", "__iter__"}
EVERY_TABLE = """
[provider]
id = "urn:example"
url = "https://idp.example.test"
key = "key.pem"
[[decryption]]
key = "key.pem"
[proxy]
addresses = "127.0.0.1"
[[partner]]
id = "urn:partner"
certs = "partner.pem"
[idp]
secret = "secret.key"
"""


def python_api():
    modules = re.findall(r"^## (\S+)", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    facts = {}
    for module in map(importlib.import_module, modules):
        for name in module.__all__:
            facts |= describe(f"{module.__name__}:{name}", getattr(module, name))
    return facts


def describe(path, thing):
    if not inspect.isclass(thing):
        return {path: _fact(thing)}
    bases = [each.__name__ for each in thing.__mro__[1:-1] if each.__name__[0] != "_"]
    fact = {"bases": bases} if issubclass(thing, BaseException | Enum) else {}
    if getattr(thing, "_is_protocol", False):
        fact["to_implement"] = sorted(name for name in vars(thing) if name[0] != "_")
    elif not issubclass(thing, Enum) and _is_ours(thing.__init__):
        is_internal = path.startswith("wsf:") and thing.__name__ in MADE_BY_US
        fact |= {} if is_internal else _signature(thing)
    return {path: fact} | {f"{path}.{name}": each for name, each in _members(thing).items()}


def _members(kind):
    found = {}
    for base in filter(_is_ours, reversed(kind.__mro__)):
        assigned = _assigned_in(base)
        found |= {name: {} for name in (*assigned, *vars(base).get("__annotations__", ()))}
        found |= {name: _fact(inspect.getattr_static(kind, name)) for name in vars(base)}
    if is_dataclass(kind):
        found |= {each.name: {} for each in fields(kind)}
    if issubclass(kind, Enum):
        found = {name: {"value": repr(each.value)} for name, each in kind.__members__.items()}
    return {name: x for name, x in found.items() if name[0] != "_" or name in PROTOCOL_METHODS}


def _fact(thing):
    if isinstance(thing, classmethod | staticmethod):
        return {"on_class": True} | _signature(thing.__func__, skip=isinstance(thing, classmethod))
    if inspect.isfunction(thing) or hasattr(thing, "cache_info"):
        is_method = next(iter(inspect.signature(thing).parameters), None) == "self"
        return _signature(thing, skip=is_method)
    return {"value": repr(thing)} if isinstance(thing, str | int) else {}


def _signature(function, skip=False):
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    factories = {}
    if is_dataclass(function):
        made = [each for each in fields(function) if each.default_factory is not MISSING]
        factories = {each.name: each.default_factory() for each in made if each.init}
    return {
        "async": inspect.iscoroutinefunction(function),
        "parameters": [
            [each.name, each.kind.name.lower(), _default(each, factories)] for each in parameters
        ],
    }


def _default(parameter, factories):
    value = parameter.default
    if value is parameter.empty:
        return None
    if parameter.name in factories and isinstance(factories[parameter.name], str):
        return "..."  # a new ID each time
    return _shown(factories.get(parameter.name, value))


def _shown(value):
    """An object's own defaults are facts of its class, so here its kind is enough."""
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    if value is None or isinstance(value, str | bytes | int | float | timedelta | dict | list):
        return repr(value)
    return f"<{getattr(value, 'name', type(value).__name__)}>"


def _is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("wsf")


def _assigned_in(kind):
    """The attributes that its methods set on `self`."""
    for method in filter(inspect.isfunction, vars(kind).values()):
        for load, store in pairwise(dis.get_instructions(method)):
            target = (
                load.argval[-1] if isinstance(load.argval, tuple) and load.argval else load.argval
            )
            if store.opname == "STORE_ATTR" and target == "self":
                yield store.argval


def command_line(command=None, path="wsf"):
    command = command or get_command(_build_app())
    facts, parameters = {}, []
    for each in command.params:
        default = None if each.required else str(getattr(each.default, "value", each.default))
        if each.param_type_name == "argument":
            parameters.append(["", "positional_only", default])
            continue
        for flag in (*each.opts, *each.secondary_opts):
            parameters.append([flag, "keyword_only", default])
            choices = _choices(each.type_descriptor.annotation)
            facts[f"command {path} {flag}"] = {"is_switch": each.is_flag, "choices": choices}
    facts[f"command {path}"] = {"parameters": parameters}
    for name, below in getattr(command, "commands", {}).items():
        facts |= command_line(below, f"{path} {name}")
    return facts


def _choices(kind):
    return [each.value for each in kind] if isinstance(kind, type(Enum)) else []


async def served(folder):
    """The keys that `wsf serve` accepts, and the routes of it and of the sandbox."""
    key, facts = wsf.new_key_pair("idp"), {}
    (folder / "key.pem").write_bytes(key.private_pem() + key.certificate.pem)
    (folder / "partner.pem").write_bytes(wsf.new_key_pair("partner").certificate.pem)
    (folder / "secret.key").write_bytes(b"s" * 32)
    (folder / "wsf.toml").write_text(EVERY_TABLE)

    def note_keys(table, keys):
        place = ".".join(re.findall(r"\[(\w+)\]", table._name))
        facts.update({f"setting {place}.{each}".replace(" .", " "): {} for each in keys})

    with patch.object(settings.Table, "accept_only", note_keys):
        async with open_application(settings.Settings(folder / "wsf.toml"), {}) as application:
            facts |= _routes("serve", application.app)
    (folder / "sandbox").mkdir()
    async with open_sandbox(folder / "sandbox") as sandbox:
        for name in ("wsp", "idp"):
            for (provider, is_tls), site in sandbox._sites.items():
                if provider is getattr(sandbox, name):
                    facts |= _routes(f"sandbox {name} {'https' if is_tls else 'http'}", site.app)
    return facts


def _routes(place, app):
    return {f"route {place} {x.method} {x.resource.canonical}": {} for x in app.router.routes()}


def promised():
    """Of a class's members, the API reference promises those that the manual mentions."""
    pages = "\n".join(each.read_text("utf-8") for each in ROOT.glob("docs/*.md"))
    examples = "\n".join(each.read_text("utf-8") for each in ROOT.glob("examples/**/*.py"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", pages, re.DOTALL))
    mentioned = {*re.findall(r"\w+", code), *re.findall(r"\.(\w+)", examples), *PROTOCOL_METHODS}
    facts = {}
    for path, fact in python_api().items():
        member = path.partition(":")[2].partition(".")[2]
        public = ONLY_MEMBERS.get(path.removesuffix(f".{member}"), mentioned)
        if not member or member.isupper() or member in public:
            facts[path] = fact
    with tempfile.TemporaryDirectory() as folder:
        return facts | command_line() | asyncio.run(served(Path(folder)))


if __name__ == "__main__":
    lines = (f"{json.dumps(path)}: {json.dumps(fact)}" for path, fact in sorted(promised().items()))
    print("{", ",\n".join(lines), "}", sep="\n")
