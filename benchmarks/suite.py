"""Every case, and the bounds that must hold between their figures."""

from benchmarks.case import Target
from benchmarks.cases import (
    attachments,
    awaiting,
    clients,
    contracts,
    conversations,
    enforcement,
    identity,
    large,
    peers,
    signatures,
    startup,
    values,
    with_wsf,
    worst,
)

_MODULES = (
    with_wsf,
    conversations,
    peers,
    enforcement,
    identity,
    clients,
    signatures,
    large,
    attachments,
    worst,
    awaiting,
    startup,
    contracts,
    values,
)
CASES = {case.name: case for module in _MODULES for case in module.CASES}

TARGETS = (
    Target("Signed echo, to the faster of zeep.wsse and soapbar", "x509", ("zeep", "soapbar"), 3),
    Target("Signed echo, to zeep with cached keys", "x509", ("zeep-cached",), 1.8),
    Target("Signed echo, to the floor", "x509", ("floor",), 0.5),
    Target("The first of these, with no signing thread", "one-core", ("zeep", "soapbar")),
    Target("The second, with no signing thread", "one-core", ("zeep-cached",)),
    Target("The third, with no signing thread", "one-core", ("floor",)),
    Target("Unsigned echo, to unsigned soapbar", "unsigned", ("soapbar-unsigned",), 1.2),
    Target("Bearer token, to unsigned, both over TLS", "tls-bearer", ("tls-unsigned",), 0.6),
    Target("Holder-of-key token, to X509", "holder-of-key", ("x509",), 0.8),
    Target("In a conversation, to X509 with no signing thread", "conversation", ("one-core",), 1.5),
    Target("Signing, to WSS4J", "sign", ("wss4j-sign",), 1.8),
    Target("Verifying, to WSS4J", "verify", ("wss4j-verify",), 0.8),
    Target("SQLite store, to memory", "sqlite", ("x509",), 0.7),
    Target("Redis store, to memory", "redis", ("x509",), 0.7),
    Target("Discovery at 100,000 principals, to 1,000", "discovery-100k", ("discovery-1k",), 0.8),
    Target("Guarded route, to an open one", "protected", ("unprotected",), 0.7),
    Target("Typed client, to zeep's AsyncClient", "client", ("zeep-client",), 2),
    Target("Reading a typed value of 1 kB, to zeep", "read-1k", ("zeep-read-1k",), 3),
    Target("Reading a typed value of 1 MB, to zeep", "read-1m", ("zeep-read-1m",), 3),
    Target("Writing a typed value of 1 kB, to zeep", "write-1k", ("zeep-write-1k",), 1.5),
    Target("Writing a typed value of 1 MB, to zeep", "write-1m", ("zeep-write-1m",), 1.5),
    Target("Time for 10 MB of text, to 1 MB", "text-10", ("text-1",), at_most=12),
    Target("Time for 10 MB of elements, to 1 MB", "elements-10", ("elements-1",), at_most=12),
    Target("Time of `import wsf`, to `import zeep`", "import-wsf", ("import-zeep",), at_most=1),
    Target("Time of `wsf --help`, to `import zeep`", "wsf-help", ("import-zeep",), at_most=1),
    Target("MB for 10,000 awaited replies", "awaiting", at_most=100),
    *contracts.TARGETS,
    *attachments.TARGETS,
    Target("Memory for the worst message, to its size", "worst-memory", at_most=25),
    Target("Milliseconds of the longest stall", "worst-stall", at_most=100),
)

CHARTED = {
    "Signed both ways": ("floor", "x509", "one-core", "zeep-cached", "zeep", "soapbar"),
    "Unsigned": ("bare", "unsigned", "soapbar-unsigned"),
}
