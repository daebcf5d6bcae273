"""SOAP over HTTP, with aiohttp or an ASGI server."""
