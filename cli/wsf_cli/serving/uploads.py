"""Lets requests that have begun to arrive finish: aiohttp stops reading when it shuts down."""

import anyio
from aiohttp import StreamReader, web
from aiohttp.typedefs import Handler

from wsf_bindings.http.body import abandon_if_compressed

_POLL_SECONDS = 0.05


class Uploads:
    def __init__(self, app: web.Application) -> None:
        self._bodies: set[StreamReader] = set()
        self._is_stopping = False
        app.middlewares.append(self._watch)

    async def finish(self, seconds: float) -> None:
        self._is_stopping = True
        with anyio.move_on_after(seconds):
            while not all(each.is_eof() for each in self._bodies):  # noqa: ASYNC110 - only at exit
                await anyio.sleep(_POLL_SECONDS)

    @web.middleware
    async def _watch(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self._bodies.add(request.content)
        try:
            response = await handler(request)
        finally:
            self._bodies.discard(request.content)
            abandon_if_compressed(request)  # also on the routes that read no body
        if self._is_stopping:  # or a busy connection would never run out of requests
            response.force_close()
        return response
