"""Every case, by its section of the performance page, and the bounds that should hold."""

from benchmarks.case import Section, Target
from benchmarks.cases import (
    attachments,
    awaiting,
    clients,
    contracts,
    conversations,
    cxf,
    enforcement,
    identity,
    large,
    peers,
    policies,
    signatures,
    skeleton,
    startup,
    values,
    with_wsf,
    worst,
)

SECTIONS = (
    Section(
        "beside CXF",
        (with_wsf.SIGNED, *policies.CASES, *cxf.CASES),
        Target("Signed with null:X509, to CXF signed", "one-core", ("cxf-signed",), 2.5),
        Target("Signed, to CXF", "wsf-signed", ("cxf-signed",)),
        Target("Signed and encrypted, to CXF", "wsf-encrypted", ("cxf-encrypted",), 2),
        Target("In a conversation, to CXF", "wsf-conversation", ("cxf-conversation",), 2),
        Target("Peak memory, to CXF's", "wsf-memory", ("cxf-memory",)),
    ),
    Section(
        "beside Python",
        (*peers.SIGNED, skeleton.CASE, *conversations.CASES, with_wsf.UNSIGNED, *peers.UNSIGNED),
        Target("null:X509, to the floor", "one-core", ("floor",)),
        Target("null:X509, to the skeleton", "one-core", ("skeleton",)),
        Target(
            "null:X509, to the faster of zeep.wsse and soapbar", "one-core", ("zeep", "soapbar")
        ),
        Target("null:X509, to zeep with cached keys", "one-core", ("zeep-cached",)),
        Target("Signed in a conversation, to null:X509", "conversation", ("one-core",), 1.5),
        Target("Unsigned, to unsigned soapbar", "unsigned", ("soapbar-unsigned",), 0.85),
    ),
    Section(
        "discovery",
        identity.DISCOVERY,
        Target("100,000 principals, to 1,000", "discovery-100k", ("discovery-1k",), 0.8),
    ),
    Section(
        "signatures",
        signatures.CASES,
        Target("Signing, to WSS4J", "sign", ("wss4j-sign",), 1.8),
        Target("Verifying, to WSS4J", "verify", ("wss4j-verify",), 0.65),
        Target("The skeleton's verifying, to WSS4J", "skeleton-verify", ("wss4j-verify",)),
    ),
    Section(
        "all cores",
        (*with_wsf.ON_ALL_CORES, *enforcement.CASES, *clients.CASES),
        Target("SQLite store, to memory", "sqlite", ("x509",), 0.7),
        Target("Redis store, to memory", "redis", ("x509",), 0.7),
        Target("Holder-of-key token, to X509", "holder-of-key", ("x509",), 0.8),
        Target("Bearer token, to unsigned, both over TLS", "tls-bearer", ("tls-unsigned",), 0.6),
        Target("Guarded route, to an open one", "protected", ("unprotected",), 0.7),
        Target("Typed client, to zeep's AsyncClient", "client", ("zeep-client",), 2),
    ),
    Section("latency", (large.LATENCY, identity.LOGINS)),
    Section(
        "memory",
        (*large.SIZES, *worst.CASES, *attachments.CASES, *awaiting.CASES),
        Target("Time for 10 MB of text, to 1 MB", "text-10", ("text-1",), at_most=12),
        Target("Time for 10 MB of elements, to 1 MB", "elements-10", ("elements-1",), at_most=12),
        Target("Memory for the worst message, to its size", "worst-memory", at_most=25),
        Target("Milliseconds of the longest stall", "worst-stall", at_most=100),
        *attachments.TARGETS,
        Target("MB for 10,000 awaited replies", "awaiting", at_most=100),
    ),
    Section(
        "contracts",
        (*contracts.CASES, *values.CASES),
        *contracts.TARGETS,
        Target("Reading a typed value of 1 kB, to zeep", "read-1k", ("zeep-read-1k",), 3),
        Target("Reading a typed value of 1 MB, to zeep", "read-1m", ("zeep-read-1m",), 3),
        Target("Writing a typed value of 1 kB, to zeep", "write-1k", ("zeep-write-1k",), 1.5),
        Target("Writing a typed value of 1 MB, to zeep", "write-1m", ("zeep-write-1m",), 1.5),
    ),
    Section(
        "starting",
        startup.CASES,
        Target("Time of `import wsf`, to `import zeep`", "import-wsf", ("import-zeep",), at_most=1),
        Target("Time of `wsf --help`, to `import zeep`", "wsf-help", ("import-zeep",), at_most=1),
    ),
)
CASES = {case.name: case for section in SECTIONS for case in section.cases}

CHARTED = {
    "Signed, on one core": (
        *("floor", "one-core", "wsf-signed", "cxf-signed"),
        *("zeep-cached", "soapbar", "zeep"),
    ),
    "Signed and encrypted, on one core": (
        *("wsf-encrypted", "cxf-encrypted"),
        *("wsf-conversation", "cxf-conversation"),
    ),
    "Unsigned, on one core": ("bare", "unsigned", "soapbar-unsigned"),
}
