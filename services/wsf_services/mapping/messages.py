"""What a mapping request asks for."""

from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from wsf import Element, Token, verbatim
from wsf.saml import PERSISTENT, TRANSIENT
from wsf.toolkit import IMS, SAMLP2, SEC, action_of

MAPPING_ACTION = action_of(IMS, "IdentityMappingRequest")
MAPPING_REPLY_ACTION = action_of(IMS, "IdentityMappingResponse")


class TokenForm(StrEnum):
    """The kind of token that a mapping returns. Liberty itself names only the first."""

    ASSERTION = "urn:liberty:security:2006-08:IdentityTokenType:SAML20Assertion"
    """A SAML 2.0 assertion."""
    ENCRYPTED_ASSERTION = "urn:wsf:identity-token:EncryptedAssertion"
    """An assertion that is encrypted as a whole."""
    IDENTIFIER = "urn:wsf:identity-token:Identifier"
    """An EncryptedID or, for the provider whose identifier it is, a NameID."""


@dataclass(frozen=True)
class MappingInput:
    """A token to be mapped, so that another provider can tell which user it is about."""

    token: Token
    """The token or identifier by which we know the user."""
    to: str | None = None
    """The provider that is to read the result. With None, the token is renewed as it is."""
    _: KW_ONLY
    form: TokenForm = TokenForm.ASSERTION
    """The kind of token to get back."""
    transient: bool = False
    """Whether to ask for a one-time name, in place of her lasting pseudonym."""
    allow_create: bool = True
    """Whether a pseudonym may be made if she has none at that provider yet."""

    def to_element(self, request_id: str, security_token: Token | None) -> Element:
        """Write it as a MappingInput element, which refers to `security_token` if it is
        the same.
        """
        names = SAMLP2.element(
            "NameIDPolicy",
            Format=TRANSIENT if self.transient else PERSISTENT,
            SPNameQualifier=self.to,
            AllowCreate="true" if self.allow_create else "false",
        )
        policy = SEC.element("TokenPolicy", names, type=self.form.value) if self.to else None
        # A second copy of the message's own token would repeat its ID.
        own_id = self.token.element.get("ID") if self.token == security_token else None
        content = None if own_id else verbatim(self.token.xml)
        token = SEC.element("Token", content, ref=own_id and f"#{own_id}")
        return IMS.element("MappingInput", policy, token, reqID=request_id)
