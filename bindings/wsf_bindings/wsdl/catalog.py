"""The user's word on where the local copies of imported documents are."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

from wsf import Element, Limits, XmlError
from wsf.errors import quoted
from wsf.xml.names import Namespace, local_name
from wsf.xml.reading import attribute
from wsf_bindings.wsdl.documents import parse_document
from wsf_bindings.wsdl.errors import WsdlError
from wsf_bindings.wsdl.sources import read_file

FilePath: TypeAlias = str | PathLike[str]
CatalogSource: TypeAlias = Mapping[str, FilePath | None] | FilePath | None

_OASIS = Namespace("catalog", "urn:oasis:names:tc:entity:xmlns:xml:catalog")
# The attribute that each kind of entry matches by.
_WHOLE = {"system": "systemId", "uri": "name", "public": "publicId"}
_PREFIX = {"rewriteSystem": "systemIdStartString", "rewriteURI": "uriStartString"}
_SUFFIX = {"systemSuffix": "systemIdSuffix", "uriSuffix": "uriSuffix"}


class Catalog:
    """From a mapping, or from a file in the format of OASIS XML Catalogs 1.1."""

    def __init__(self, source: CatalogSource, limits: Limits) -> None:
        self._whole: dict[str, Path | None] = {}
        self._prefixes: dict[str, Path | None] = {}
        self._suffixes: dict[str, Path] = {}
        if isinstance(source, Mapping):
            for name, copy in source.items():
                path = None if copy is None else Path(copy).resolve()
                is_prefix = name.endswith("/") and (path is None or path.is_dir())
                (self._prefixes if is_prefix else self._whole)[name] = path
        elif source is not None:
            self._read(Path(source).resolve(), limits, set())

    def __getitem__(self, name: str) -> Path | None:
        """The copy of a location or namespace, or None to go without it. Raises `KeyError`."""
        if name in self._whole:
            return self._whole[name]
        if prefix := max(filter(name.startswith, self._prefixes), key=len, default=""):
            folder = self._prefixes[prefix]
            return folder and _inside(folder, name.removeprefix(prefix))
        return self._suffixes[max(filter(name.endswith, self._suffixes), key=len, default="")]

    def for_namespace(self, namespace: str) -> Path | None:
        """Only a whole name matches: a namespace that looks like a URL is no place in a folder."""
        return self._whole[namespace]

    def _read(self, file: Path, limits: Limits, seen: set[Path]) -> None:
        seen.add(file)
        root = parse_document(str(file), read_file(str(file), limits), limits)
        if root.tag != _OASIS.tag("catalog"):
            raise WsdlError(f"{file} holds {quoted(root.tag)}, not an OASIS XML catalog")
        try:
            for entry in root.iter(_OASIS.tag("*")):
                self._add(entry, file)
            following = [_path(x, "catalog", file) for x in root.iter(_OASIS.tag("nextCatalog"))]
        except (XmlError, ValueError) as error:
            raise WsdlError(f"{file}: {error}") from error
        for path in following:
            if path not in seen:
                self._read(path, limits, seen)

    def _add(self, entry: Element, file: Path) -> None:
        kind = local_name(entry)
        if kind in _WHOLE:
            self._whole.setdefault(attribute(entry, _WHOLE[kind]), _path(entry, "uri", file))
        elif kind in _PREFIX:
            folder = _path(entry, "rewritePrefix", file)
            self._prefixes.setdefault(attribute(entry, _PREFIX[kind]), folder)
        elif kind in _SUFFIX:
            self._suffixes.setdefault(attribute(entry, _SUFFIX[kind]), _path(entry, "uri", file))
        elif kind not in ("catalog", "group", "nextCatalog"):
            raise XmlError(f"{kind} entries are not supported; list the copies in this catalog")


def _path(entry: Element, name: str, file: Path) -> Path:
    written = attribute(entry, name)
    url = urlsplit(urljoin(urljoin(file.as_uri(), entry.base or ""), written.replace("\\", "/")))
    if url.scheme != "file" or url.netloc:
        raise XmlError(f"{quoted(written)} is not a local file")
    return Path(url2pathname(url.path)).resolve()


def _inside(folder: Path, rest: str) -> Path:
    path = (folder / url2pathname(rest).lstrip("/")).resolve()
    if not path.is_relative_to(folder):
        raise WsdlError(f"{quoted(rest)} leads out of {folder}, which the catalog names for it")
    return path
