"""The sections of wsf.toml that only the command reads."""

from contextlib import AbstractAsyncContextManager
from pathlib import Path

from wsf import Provider
from wsf.keys.key_files import read_bytes
from wsf.stores import Store
from wsf.trust.config.store import StoreSettings
from wsf.trust.config.table import Table, present
from wsf_services.authn import Transform
from wsf_services.directory import Directory
from wsf_services.directory.sql import SqlDirectory
from wsf_services.identity_provider import IdentityProvider, LoginPolicy, Passwords, Secret

_SERVER_KEYS = ("host", "port", "workers", "shutdown_seconds", "services")
_IDP_KEYS = (
    *("secret", "mechanisms", "cram_md5", "password_transforms"),
    *("token_lifetime", "session_lifetime", "release", "allow", "personal_profile"),
)


class Settings:
    def __init__(self, file: Path) -> None:
        self.file = file
        root = Table.load(file)
        self.has_idp = "idp" in root
        self.server, self._idp = root.table("server"), root.table("idp")
        self._store, self._directory = StoreSettings(root, file), root.table("directory")
        self.server.accept_only(_SERVER_KEYS)
        self._idp.accept_only(_IDP_KEYS)
        self._directory.accept_only(("url", "url_env"))
        self.has_personal_profile = bool(self._idp.get("personal_profile", bool))
        self.workers = _whole_number(self.server, "workers", least=1)
        self.port = _whole_number(self.server, "port", least=0, most=65535)

    @property
    def store_is_in_memory(self) -> bool:
        return self._store.is_in_memory

    def services(self) -> dict[str, str]:
        """Each path, and the module:attribute to serve there."""
        table = self.server.table("services")
        return {path: table.require(path, str) for path in table}

    def store(self) -> AbstractAsyncContextManager[Store]:
        return self._store.open()

    def directory(self) -> SqlDirectory:
        with self._directory.locating("url"):
            return SqlDirectory(self._location(self._directory, "directory.sqlite"))

    def passwords(self) -> Passwords:
        table = self._idp
        transforms = [
            Transform(
                each.require("name", str), {key: each.text(key) for key in each if key != "name"}
            )
            for each in table.tables("password_transforms")
        ]
        secret, cram_md5 = self._secret(), bool(table.get("cram_md5", bool))
        with table.locating("password_transforms"):
            return Passwords(secret, transforms=transforms, cram_md5=cram_md5)

    def identity_provider(self, provider: Provider, directory: Directory) -> IdentityProvider:
        table, release = self._idp, self._idp.table("release")
        options = present(
            token_lifetime=table.seconds("token_lifetime"),
            session_lifetime=table.seconds("session_lifetime"),
            release={partner: release.strings(partner) for partner in release},
            authn_allow=table.strings("allow"),
        )
        with table.locating():
            policy = LoginPolicy(self.passwords(), mechanisms=table.strings("mechanisms") or None)
            return IdentityProvider(provider, directory, self._secret(), policy=policy, **options)

    def _secret(self) -> Secret:
        with self._idp.locating("secret"):
            return Secret(read_bytes(self._idp.path("secret")).strip())

    def _location(self, table: Table, default: str) -> str | Path:
        location = table.secret("url") or default
        return location if "://" in location else self.file.parent / location


def _whole_number(table: Table, key: str, *, least: int, most: int | None = None) -> int | None:
    value = table.get(key, int)
    if value is not None and (value < least or (most is not None and value > most)):
        bounds = f"{least} or more" if most is None else f"from {least} to {most}"
        raise table.error(f"{key}: must be {bounds}")
    return value
