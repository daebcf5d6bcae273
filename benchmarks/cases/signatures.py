"""Signing and verifying the same eight parts on one thread, beside WSS4J on a warm JVM."""

import asyncio
import os
import secrets
import shutil
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from unittest.mock import patch

from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from lxml import etree

import wsf
from benchmarks.case import PATH, Bench, BenchmarkFailed, Case, Figure, Take, Unavailable
from benchmarks.cases import echo, skeleton, with_wsf
from benchmarks.server import line_from, start_process
from wsf.message.mechanism import find_mechanism
from wsf.pipeline.steps import Pipeline, Security, open_packet
from wsf.security.check.choices import Choice
from wsf.security.check.freshness import Freshness
from wsf.security.check.header import SECURITY
from wsf.xml.parsing import parse
from wsf_services.echo import ECHO_ACTION

_DRIVER = Path(__file__).with_name("Wss4jTimes.java")
_JARS = [
    Path(f"/usr/share/java/{name}.jar")
    for name in ("wss4j", "xmlsec", "commons-logging", "slf4j-api", "slf4j-nop")
]
_COUNT = 500
_JIT_WARM_UP = 10_000
_PARTS = 8


async def _start_wss4j(bench: Bench) -> asyncio.subprocess.Process:
    if not (shutil.which("javac") and all(map(Path.exists, _JARS))):
        raise Unavailable("this case needs Debian's libwss4j-java and default-jdk-headless")
    key, password = echo.provider_in(bench.folder, "wsc").key, secrets.token_hex(8)
    keystore = bench.folder / "wsc.p12"
    encryption = BestAvailableEncryption(password.encode())
    keystore.write_bytes(
        pkcs12.serialize_key_and_certificates(
            b"key", key.private_key, key.certificate.x509, None, encryption
        )
    )
    classpath = os.pathsep.join(map(str, _JARS))
    return await start_process(bench, "java", "-cp", classpath, _DRIVER, keystore, password)


def _verifier(bench: Bench) -> Callable[[bytes], Awaitable[None]]:
    """The steps that WSS4J also takes: no addressing, and no replay check."""
    provider = echo.provider_in(bench.folder, "wsp")
    choice = Choice([find_mechanism(wsf.NULL_X509)])
    steps = Security(lambda _: choice), Freshness()
    rules = Pipeline(wsf.IDWSF_2_0).rules

    async def verify(data: bytes) -> None:
        packet = wsf.Packet(data)
        message = wsf.Incoming(
            packet=packet,
            envelope=await open_packet(packet, provider.limits),
            channel=wsf.Channel(),
            provider=provider,
            rules=rules,
            now=provider.clock(),
        )
        for step in steps:
            await step.inbound(message)
        if len(message.signed) != _PARTS:
            raise BenchmarkFailed(f"the signature covers {len(message.signed)} parts")

    return verify


def _without_security(envelope: bytes) -> bytes:
    root = parse(envelope)
    etree.strip_elements(root, SECURITY)
    etree.strip_attributes(root, "{*}Id")
    return etree.tostring(root)


async def _start(bench: Bench) -> Take:
    java, verify = await _start_wss4j(bench), _verifier(bench)
    sender = with_wsf.sender_to(bench, echo.WSP + PATH)
    certificate = echo.provider_in(bench.folder, "wsc").key.certificate
    files = bench.folder / "unsigned.xml", bench.folder / "signed.xml"

    async def time_java(count: int) -> tuple[bytes, bytes, list[float]]:
        signed = (await sender.echo()).body
        unsigned = _without_security(signed)
        for file, data in zip(files, (unsigned, signed), strict=True):
            file.write_bytes(data)
        java.stdin.write(f"{count}\t{files[0]}\t{files[1]}\n".encode())
        return unsigned, signed, [float(each) for each in (await line_from(java)).split()]

    async def rates(count: int) -> dict[str, float]:
        unsigned, signed, (signing, verifying) = await time_java(count)
        with patch("wsf.offload._spare_cores", lambda _: 0):
            started = time.perf_counter()
            for _ in range(count):
                await sender.seal(ECHO_ACTION, parse(unsigned)[-1][0])
            between = time.perf_counter()
        for _ in range(count):
            await verify(signed)
        verified = time.perf_counter()
        for _ in range(count):
            skeleton.verify(signed, certificate)
        return {
            "skeleton-verify": count / (time.perf_counter() - verified),
            "verify": count / (verified - between),
            "sign": count / (between - started),
            "wss4j-sign": 1e6 / signing,
            "wss4j-verify": 1e6 / verifying,
        }

    await time_java(bench.scaled(_JIT_WARM_UP))
    return lambda: rates(bench.scaled(_COUNT))


_FIGURES = (
    Figure("sign", "Parse, sign, serialize: wsf", "messages/s"),
    Figure("wss4j-sign", "Parse, sign, serialize: WSS4J", "messages/s"),
    Figure("verify", "Parse, verify: wsf", "messages/s"),
    Figure("skeleton-verify", "Parse, verify: the skeleton", "messages/s"),
    Figure("wss4j-verify", "Parse, verify: WSS4J", "messages/s"),
)
CASES = (Case("signatures", _FIGURES, _start),)
