"""wsf init"""

from pathlib import Path
from typing import Annotated

import typer

_CONFIG = """\
[provider]
id = {id}
url = {url}
key = "signing.key"
cert = "signing.pem"

[tls]
key = "tls.key"
cert = "tls.pem"
# The servers that we call are checked against the system's CAs, unless you list others:
# ca = ["their-tls.pem"]

[server]
port = {port}
"""
_IDP = """
[idp]
secret = "secret.key"
"""


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path(),
    url: Annotated[str, typer.Option(help="Where others reach us.")] = "https://localhost:8443",
    provider_id: Annotated[str | None, typer.Option("--id", help="The default is the URL.")] = None,
    idp: Annotated[bool, typer.Option(help="Whether to be an identity provider.")] = True,
) -> None:
    """Make a wsf.toml with new keys and self-signed certificates. Nothing is overwritten."""
    import json
    import secrets
    from urllib.parse import urlsplit

    from wsf import ConfigError
    from wsf.keys.issuing import new_key_pair
    from wsf_cli.files import write_atomically
    from wsf_cli.output import say

    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or 443
    except ValueError:
        host = None
    if not host or not host.isascii() or not url.startswith("https://"):
        raise ConfigError(f"--url: {url} must be like https://soap.example.com:8443")
    signing = new_key_pair(f"{host[:50]} signing")
    tls = new_key_pair(host[:64], hosts=[host, "127.0.0.1"] if host == "localhost" else [host])
    config = _CONFIG.format(
        id=json.dumps(provider_id or url, ensure_ascii=False), url=json.dumps(url), port=port
    )
    files = {
        "signing.key": signing.private_pem(),
        "signing.pem": signing.certificate.pem,
        "tls.key": tls.private_pem(),
        "tls.pem": tls.certificate.pem,
        **({"secret.key": secrets.token_hex(32).encode()} if idp else {}),
        "wsf.toml": (config + (_IDP if idp else "")).encode(),
    }
    if taken := [name for name in files if (folder / name).exists()]:
        raise ConfigError(f"{folder / taken[-1]} exists; name an empty folder")
    for name, data in files.items():
        write_atomically(folder / name, data, private=name.endswith(".key"))
    say(f"Wrote {folder / 'wsf.toml'} and its keys. Give partners signing.pem and tls.pem.")
