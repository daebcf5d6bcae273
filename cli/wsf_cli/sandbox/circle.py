"""The sandbox's circle of trust on disk: a CA, and a folder with a wsf.toml for each provider.

Each file is written whole, and only if it is missing or has lapsed. So a start that was cut short
is finished by the next, and a user's changes to a wsf.toml stay.
"""

import secrets
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import rsa

from wsf import Certificate, ConfigError, KeyPair
from wsf.clock import system_clock
from wsf.keys.certificates import key_id
from wsf.keys.issuing import new_key_pair
from wsf.keys.key_files import load_certificates, load_private_key
from wsf_cli.files import write_atomically
from wsf_cli.sandbox.state import HOST, Sandbox

_SENDER = "may_send = true\nmay_issue = false"
_ISSUER = "may_send = false\nmay_issue = true"
_SERVICE = "may_send = false\nmay_issue = false"

# Whom each provider trusts, and as what.
_TRUST = {
    "wsc": {"wsp": _SERVICE, "idp": _ISSUER},
    "wsp": {"wsc": _SENDER, "idp": _ISSUER},
    "idp": {"wsc": _SENDER, "wsp": _SENDER},
}

_OWN_SETTINGS = """\
[provider]
id = "https://{name}.example.test"
key = "signing.key"
cert = "signing.pem"

[tls]
key = "tls.key"
cert = "tls.pem"
ca = "../ca.pem"
client_ca = "../ca.pem"
"""

_PARTNER_SETTINGS = """
[[partner]]
id = "https://{name}.example.test"
certs = "../{name}/signing.pem"
tls_certs = "../{name}/tls.pem"
{rights}
"""


def prepare_circle(folder: Path) -> None:
    ca = kept_key_pair(folder / "ca", "wsf sandbox CA", issuer=None)
    kept_key_pair(folder / "user" / "tls", "alice", issuer=ca)
    for path, size in ((folder / "user" / "password", 12), (folder / "idp" / "secret.key", 32)):
        if not path.exists():
            write_atomically(path, secrets.token_hex(size).encode(), private=True)
    for name, partners in _TRUST.items():
        kept_key_pair(folder / name / "signing", f"{name}.example.test", issuer=ca)
        kept_key_pair(folder / name / "tls", f"{name} TLS", issuer=ca, hosts=(HOST, "localhost"))
        config = folder / name / "wsf.toml"
        if not config.exists():
            text = _OWN_SETTINGS.format(name=name) + "".join(
                _PARTNER_SETTINGS.format(name=partner, rights=rights)
                for partner, rights in partners.items()
            )
            write_atomically(config, text.encode())


async def describe_circle(sandbox: Sandbox) -> None:
    sandbox.manifest.update(
        ca="ca.pem",
        wsc={
            "provider_id": sandbox.wsc.id,
            "key": "wsc/signing.key",
            "cert": "wsc/signing.pem",
            "tls_key": "wsc/tls.key",
            "tls_cert": "wsc/tls.pem",
        },
        wsp={"provider_id": sandbox.wsp.id, "cert": "wsp/signing.pem"},
        idp={"provider_id": sandbox.idp.id, "key": "idp/signing.key", "cert": "idp/signing.pem"},
    )


def kept_key_pair(
    stem: Path, name: str, *, issuer: KeyPair | None, hosts: tuple[str, ...] = ()
) -> KeyPair:
    key_file, cert_file = stem.with_suffix(".key"), stem.with_suffix(".pem")
    key = _read_key(key_file) if key_file.exists() else None
    if cert_file.exists():
        certificate = load_certificates(cert_file)[0]
        # We write the key first, so a certificate without its key is not ours to replace.
        if key is None or certificate.key_id != key_id(key.public_key()):
            raise ConfigError(
                f"{key_file} does not hold the key of {cert_file}; delete the certificate to get "
                "a new one, or name another folder"
            )
        if _is_good(certificate, issuer):
            return KeyPair(key, certificate)
    pair = new_key_pair(name, issuer=issuer, is_ca=issuer is None, hosts=hosts, key=key)
    if key is None:
        write_atomically(key_file, pair.private_pem(), private=True)
    write_atomically(cert_file, pair.certificate.pem)
    return pair


def _read_key(path: Path) -> rsa.RSAPrivateKey:
    key, _ = load_private_key(path, None)
    if not isinstance(key, rsa.RSAPrivateKey):
        raise ConfigError(f"{path} is not an RSA key; name another folder")
    return key


def _is_good(certificate: Certificate, issuer: KeyPair | None) -> bool:
    try:
        certificate.x509.verify_directly_issued_by(
            (issuer.certificate if issuer else certificate).x509
        )
    except (ValueError, InvalidSignature):
        return False
    return certificate.is_valid_at(system_clock())
