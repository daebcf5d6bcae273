"""SOAP over HTTP, with aiohttp."""
