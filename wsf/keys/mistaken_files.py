"""Says what a file is, once it has turned out not to be the key or certificate that was wanted."""

import re

PKCS12_OPENING = re.compile(rb"\A\x30(\x80|\x82..|\x83...)\x02\x01\x03", re.DOTALL)

# The first that matches.
_MISTAKES = (
    (rb"\A\s*\Z", "it is empty"),
    (
        rb"\A(\xfe\xed\xfe\xed|\xce\xce\xce\xce)",
        "it is a Java keystore; convert it with `keytool -importkeystore -deststoretype pkcs12`, "
        "or take a certificate out with `keytool -exportcert -rfc`",
    ),
    (
        PKCS12_OPENING.pattern,
        "it is PKCS#12; take its certificates out with `openssl pkcs12 -nokeys`",
    ),
    (rb"\A\s*<", "it is XML or a web page; SAML metadata belongs under a partner's `metadata`"),
    (rb"(\xe2\x80[\x90-\x95])-*BEGIN", "an editor replaced its hyphens with dashes; copy it again"),
    (rb"BEGIN OPENSSH|\APuTTY-", "it is an SSH key; convert it to PKCS#8"),
    (rb"BEGIN TRUSTED", "it has OpenSSL's trust settings; pass it through `openssl x509`"),
    (rb"CERTIFICATE REQUEST-", "it is a signing request; use the certificate that the CA returns"),
    (rb"PUBLIC KEY-", "it is a bare public key"),
)


def mistake_in(data: bytes) -> str | None:
    return next((cause for mark, cause in _MISTAKES if re.search(mark, data, re.DOTALL)), None)
