"""Reads and writes sp:AlgorithmSuite."""

import re
from dataclasses import replace
from typing import Any

from wsf.errors import quoted
from wsf.policy import Algorithms
from wsf.policy.suites import SUITES
from wsf_bindings.wsdl.wspolicy.assertions import Assertion, Unmet, inside, is_true
from wsf_bindings.wsdl.wspolicy.nodes import Node, nesting
from wsf_bindings.wsdl.wspolicy.vocabulary import CXF, OWN, SP, SP_VERSIONS, in_any

_TAGS = in_any((*SP_VERSIONS, CXF), *SUITES)
_MICROSOFT = "http://schemas.microsoft.com/ws/"
_JAVA_NAME = re.compile(r"(SHA(?:1|256|384|512))withRSA(andMGF1|/PSS)?", re.IGNORECASE)
_EXACT = {
    "digest": OWN.tag("digest"),
    "signature_digest": OWN.tag("signatureDigest"),
    "cipher": OWN.tag("cipher"),
    "key_transport": OWN.tag("keyTransport"),
}
_PSS = OWN.tag("pss")


def read_suite(assertion: Assertion) -> Algorithms:
    with inside(assertion) as inner:
        named = inner.take_tags(*_TAGS)
        inner.has("XPath10")
    if not named:
        raise Unmet("its AlgorithmSuite names no suite")
    # Some contracts list several where they mean a choice.
    suite, element = SUITES[named[0].name], assertion.element
    is_from_wcf = any(uri.startswith(_MICROSOFT) for uri in element.nsmap.values())
    chosen: dict[str, Any] = {"signature_digest": suite.digest if is_from_wcf else "sha1"}
    if (method := element.get("signatureAlgorithm")) is not None:  # Metro's extension
        if (parts := _JAVA_NAME.fullmatch(method.strip())) is None:
            raise Unmet(f"it asks for the signature algorithm {quoted(method)}, which wsf lacks")
        chosen = {"signature_digest": parts[1].lower(), "pss": bool(parts[2])}
    chosen |= {name: element.get(tag) for name, tag in _EXACT.items() if tag in element.attrib}
    if is_true(element.get(_PSS)):
        chosen["pss"] = True
    suite = replace(suite, **chosen)
    return (
        replace(suite, signature_digest=None) if suite.signature_digest == suite.digest else suite
    )


def write_suite(algorithms: Algorithms, *, encrypts: bool) -> Node:
    """The nearest suite that other stacks know, with attributes for where ours differs."""
    exact = replace(algorithms, signature_digest=algorithms.signature_digest or algorithms.digest)
    size = {"aes128": "Basic128", "aes192": "Basic192", "aes256": "Basic256"}
    name = size.get(exact.cipher.partition("-")[0], "TripleDes")
    if encrypts and exact.cipher.endswith("gcm"):
        name, namespace = f"{name}GCM", CXF  # CXF has these with SHA-1 and OAEP only
    else:
        name += "Sha256" * (exact.digest != "sha1") + "Rsa15" * (exact.key_transport == "rsa-1.5")
        namespace = SP
    written = nesting("AlgorithmSuite", Node(namespace.tag(name)))
    # Stacks disagree on the signature of a Sha256 suite, so there we always say which we mean.
    named = replace(SUITES[name], signature_digest="sha1" if "Sha256" not in name else None)
    for field, tag in _EXACT.items():
        if getattr(exact, field) != getattr(named, field):
            written = written.having(tag, getattr(exact, field))
    return written.having(_PSS, "true") if exact.pss else written
