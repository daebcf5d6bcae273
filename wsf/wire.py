"""What crossed the wire, for a person to look at."""

import os
import re
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

MASK = "***masked***"
"""Stands where a password was."""
_SAVED = re.compile(r"(\d+)-request\.xml")


@dataclass(frozen=True, slots=True, kw_only=True)
class Exchange:
    """The bytes of one request and of its response. Nothing in them has been verified.

    Of a multipart message it holds the envelope, with any MTOM content inline as it was signed.
    """

    address: str
    """The URL of the service or, for a reply that a service delivers, where that goes."""
    request: bytes = field(repr=False)
    """The bytes of the request."""
    request_type: str
    """The request's Content-Type."""
    soap_action: str | None = None
    """The request's SOAPAction header, if it had one."""
    response: bytes | None = field(default=None, repr=False)
    """The bytes of the response. It is None if none came, and empty for an acknowledgement."""
    response_type: str | None = None
    """The response's Content-Type."""
    status: int | None = None
    """The response's HTTP status."""

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `001-request.xml` and `001-response.xml`, or the next free number.

        Return the paths. Only the owner may read the files, since they may hold tokens.
        """
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        taken = (int(found[1]) for name in os.listdir(folder) if (found := _SAVED.fullmatch(name)))
        for number in count(max(taken, default=0) + 1):
            try:
                paths = [_create(folder / f"{number:03}-request.xml", self.request)]
                break
            except FileExistsError:  # another process saves here too
                continue
        if self.response:
            paths.append(_create(folder / f"{number:03}-response.xml", self.response, "wb"))
        return paths

    def __str__(self) -> str:
        action = "" if self.soap_action is None else f"\nSOAPAction: {self.soap_action}"
        sent = f"POST {self.address}\nContent-Type: {self.request_type}{action}"
        answer = "(no response)"
        if self.response is not None:
            answer = f"HTTP {self.status}\nContent-Type: {self.response_type}"
            answer += f"\n\n{self.response.decode(errors='replace')}"
        text = f"{sent}\n\n{self.request.decode(errors='replace')}\n\n{answer}"
        # A peer's text must not steer the terminal that shows it.
        return "".join(x if x.isprintable() or x in "\n\t" else ascii(x)[1:-1] for x in text)


def _create(path: Path, data: bytes, mode: str = "xb") -> Path:
    with open(path, mode, opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)
    return path
