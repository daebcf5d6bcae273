"""The IDs of one outgoing message. No ID that we sign may be on two elements."""

from wsf.errors import ConfigError, quoted
from wsf.message.tokens import Token
from wsf.security.seal.fixed_blocks import FIXED_ID_PREFIX, FixedBlock, new_id_prefix, signed_token
from wsf.xml.encryption import ENCRYPTED_DATA

_FIXED_IDS = FIXED_ID_PREFIX.encode()


class MessageIds:
    """`payload` is all that the application gave us, serialized."""

    def __init__(self, payload: list[bytes]) -> None:
        self._payload = payload
        self._count = 0
        # An unsigned message needs neither of these.
        self._prefix: str | None = None
        self._holds_fixed_ids: bool | None = None

    def new(self) -> str:
        self._count += 1
        return f"{self._prefix or self._own_prefix()}{self._count}"

    def _own_prefix(self) -> str:
        """Random, so that no ID in the payload can be the same as one of ours."""
        self._prefix = self._prefix or new_id_prefix()
        return self._prefix

    def count(self, element_id: str) -> int:
        """How often it is the value of an attribute in the payload whose name could be an ID's."""
        spellings = [f"{end}={mark}{element_id}{mark}".encode() for end in "dD" for mark in "\"'"]
        return sum(data.count(each) for data in self._payload for each in spellings)

    def own(self, block: FixedBlock) -> FixedBlock:
        """The payload holds the IDs of our fixed blocks when it carries an earlier message."""
        if self._holds_fixed_ids is None:
            self._holds_fixed_ids = any(each.find(_FIXED_IDS) >= 0 for each in self._payload)
        return block.with_id_prefix(self._own_prefix()) if self._holds_fixed_ids else block

    def of_token(self, token: Token, str_transform: bool) -> FixedBlock:
        block = signed_token(token, str_transform)
        if block.foreign_id is None or not self.count(block.foreign_id):
            return self.own(block)
        if token.element.find(ENCRYPTED_DATA) is None:
            raise ConfigError(
                f"the token's ID {quoted(block.foreign_id)} occurs again in the message, so a "
                "signature could not name it; send the token once"
            )
        # No signature covers the outside of an encrypted token, and some issuers repeat its ID.
        xml, old, new = token.xml, block.foreign_id.encode(), f"{self._own_prefix()}token".encode()
        for pattern in (b'"%b"', b'"#%b"', b"'%b'", b"'#%b'"):
            xml = xml.replace(pattern % old, pattern % new)
        return self.own(signed_token(Token(xml), str_transform))
