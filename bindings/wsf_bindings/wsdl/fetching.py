"""Gathers a contract: from a file, which blocks, or from a URL."""

from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

import aiohttp
import anyio
from anyio import to_thread

from wsf import Limits, Provider
from wsf.limits import DEFAULT_LIMITS
from wsf_bindings.wsdl.catalog import Catalog, CatalogSource, FilePath
from wsf_bindings.wsdl.errors import WsdlError, WsdlUnavailable
from wsf_bindings.wsdl.gathering import Gathering
from wsf_bindings.wsdl.sources import Files, Origins, is_url, read_file


def gather_file(
    path: FilePath, folder: FilePath | None, catalog: CatalogSource, limits: Limits
) -> Gathering:
    file = Path(path).resolve()
    files = Files(file.parent) if folder is None else Files(Path(folder), is_confined=True)
    gathering = Gathering(str(file), Catalog(catalog, limits), files, limits)
    for wanted in gathering:
        gathering.add(wanted, wanted.location, read_file(wanted.location, limits))
    return gathering


async def gather_url(
    url: str,
    provider: Provider | None,
    *,
    timeout: float,
    catalog: CatalogSource = None,
    session: aiohttp.ClientSession | None = None,
    other_origins: Sequence[str] = (),
) -> Gathering:
    """Without a provider, the system's CAs and the default limits apply."""
    if "@" in url.split("/")[2]:  # every message here names the URL
        raise WsdlError("the WSDL's URL holds credentials; put them in a `Connection` or `session`")
    limits, urls = provider.limits if provider else DEFAULT_LIMITS, [url, *other_origins]
    copies = await to_thread.run_sync(Catalog, catalog, limits)
    with anyio.move_on_after(timeout):
        async with AsyncExitStack() as stack:
            if session is None:
                session = await stack.enter_async_context(aiohttp.ClientSession())
            origins = Origins(urls, session, provider, limits)
            gathering = Gathering(url, copies, Files(), limits, origins)
            for wanted in gathering:
                if is_url(location := wanted.location):
                    location, packet = await origins.read(location)
                else:
                    packet = await to_thread.run_sync(read_file, location, limits)
                await to_thread.run_sync(gathering.add, wanted, location, packet)
            return gathering
    raise WsdlUnavailable(f"{url} and its imports did not arrive in {timeout:g} s; raise `timeout`")
