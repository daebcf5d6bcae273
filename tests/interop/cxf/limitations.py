"""The generated contracts that CXF cannot follow, each with what it does wrong."""

_BEFORE, _SIGNATURES = "EncryptBeforeSigning", "EncryptSignature"


MISSES_A_CIPHERTEXT = "No ENCRYPTED element found matching one of the XPaths"
"""It says this of its own messages too, if an XPath names something below the Body's child.

When the Security header has changed while it was checked, CXF replaces that child with a copy,
and so no longer knows the elements that it decrypted there. Decrypting a token or a signature is
such a change. So is joining a text that the parser read in two pieces, which depends on where in
the message a long value happens to lie.
"""


def as_a_service(case):
    if case.derives and "ProtectTokens" in case.flags:
        return "it cannot sign a reply that protects the token of a derived key"
    return _in_either_role(case)


def as_a_client(case):
    if case.endorser_role and not case.shows_certificate:
        return "it makes no endorsement with a certificate that is not included"
    if case.user == "holder-of-key" and (case.binding != "transport" or case.endorser_role):
        return "an assertion endorses nothing in a message binding, or beside a certificate"
    has_password = case.user in ("text", "digest")
    if case.binding == "transport" and case.layout == "LaxTsLast" and has_password:
        return "it can put a password after the Timestamp that is to come last"
    return _in_either_role(case)


def _in_either_role(case):
    if _BEFORE in case.flags:
        if "header" in case.encrypted and case.signed & {"header", "element"}:
            return "it cannot sign a header that it has encrypted, or see that one is signed"
        if not case.encrypted:
            return "it fails when it is to encrypt first, and there is no part to encrypt"
    return None
