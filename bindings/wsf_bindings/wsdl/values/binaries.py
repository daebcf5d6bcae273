"""The one place where the content of an xs:base64Binary element is read and written."""

import base64
from typing import Any

from wsf import Attachment, Element


class Binaries:
    """Keeps the content in the element, as base64. A subclass may keep it elsewhere."""

    def read(self, element: Element, text: str) -> Any:
        """Return the value of `element`, whose text is `text`. Raises `ValueError`."""
        return base64.b64decode(text)

    def write(self, element: Element, value: Any) -> None:
        """Put `value` into the empty `element`. A string is base64 already. Raises `TypeError`."""
        element.text = value if isinstance(value, str) else base64.b64encode(value).decode()

    def refer_to(self, attachment: Attachment) -> str:
        """Return the text of a swaRef. Raises `TypeError`."""
        raise TypeError("nothing can be attached here")


INLINE = Binaries()
