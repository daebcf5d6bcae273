"""Finds the programs and files that tests check us against."""

import os
import shutil
from pathlib import Path

import pytest

_SHARED = Path(__file__).resolve().parents[3] / "shared"


def require_program(name, package):
    """The path of a program that the Debian `package` installs."""
    return shutil.which(name) or _missing(name, package)


def require_path(path, package):
    """A file or folder that the Debian `package` installs."""
    return Path(path) if Path(path).exists() else _missing(path, package)


def shared_file(relative):
    """A file of the reference material, which is kept beside the repository."""
    if not _SHARED.is_dir():
        pytest.skip(f"needs {relative} from the folder ../shared, which is absent")
    return _SHARED / relative


def _missing(what, package):
    reason = f"needs {what}: install the Debian package {package}"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
