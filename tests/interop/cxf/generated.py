"""Seeded contracts that combine the assertions of WS-SecurityPolicy, written as a partner would."""

import random
from dataclasses import dataclass

from tests.bindings.wsdl.policies.ends import WSA, sp
from tests.interop.cxf import contracts

TICKET = f'<e:Ticket xmlns:e="{contracts.NAMESPACE}">ticket-1</e:Ticket>'
_TICKET_PART = f'<sp:Header Name="Ticket" Namespace="{contracts.NAMESPACE}"/>'
_CBC = ("Basic128", "Basic192", "Basic256", "TripleDes")
SUITES = (
    *(f"{x}{y}{z}" for x in _CBC for y in ("", "Sha256") for z in ("", "Rsa15")),
    *(f"Basic{bits}GCM" for bits in (128, 192, 256)),
)
_REFERENCES = ("IssuerSerial", "KeyIdentifier", "Thumbprint")


@dataclass(frozen=True, kw_only=True)
class Case:
    binding: str  # "transport", "asymmetric", "held" (by an assertion's key) or "symmetric"
    suite: str = "Basic256"
    layout: str = "Strict"
    soap: str = "1.1"
    addressing: bool = False
    is_mutual: bool = False
    flags: frozenset[str] = frozenset()  # assertions of the binding
    confirms: bool = False
    derives: bool = False
    reference: str = "Thumbprint"
    shows_certificate: bool = True
    user: str | None = None  # "text", "digest", or an assertion's confirmation
    user_role: str = ""  # the words before "SupportingTokens"
    saml: str = "2.0"
    endorser_role: str | None = None
    signed: frozenset[str] = frozenset({"body"})
    encrypted: frozenset[str] = frozenset()

    @property
    def transport(self):
        return "http" if self.binding != "transport" else "mutual-tls" if self.is_mutual else "tls"

    @property
    def confirmation(self):
        if self.binding == "held":
            return "holder-of-key"
        return None if self.user in ("text", "digest") else self.user

    @property
    def proves_sender(self):
        has_key = self.endorser_role is not None or self.confirmation == "holder-of-key"
        return has_key or self.is_mutual or self.binding == "asymmetric"

    def write(self, folder):
        endpoint = self._binding() + self._supporting() + self._options()
        path = folder / "echo.wsdl"
        return contracts.write_contract(path, endpoint, self._parts(), soap=self.soap)

    def _binding(self):
        suite = sp(self.suite)
        if self.suite.endswith("GCM"):
            suite = f'<c:{self.suite} xmlns:c="http://cxf.apache.org/custom/security-policy"/>'
        common = [sp("AlgorithmSuite", suite), sp("Layout", sp(self.layout))]
        common += map(sp, ("IncludeTimestamp", *sorted(self.flags)))
        if self.binding == "transport":
            https = sp("HttpsToken", sp("RequireClientCertificate") * self.is_mutual)
            return sp("TransportBinding", sp("TransportToken", https), *common)
        if self.binding == "symmetric":
            key = self._certificate(False, sp("RequireDerivedKeys") * self.derives)
            return sp("SymmetricBinding", sp("ProtectionToken", key), *common)
        own = self._assertion() if self.binding == "held" else self._own_certificate()
        keys = sp("InitiatorToken", own), sp("RecipientToken", self._certificate(False))
        return sp("AsymmetricBinding", *keys, *common)

    def _supporting(self):
        written = ""
        if self.user is not None:
            form = sp("HashPassword") * (self.user == "digest")
            password = sp("UsernameToken", form, include="AlwaysToRecipient")
            token = self._assertion() if self.confirmation else password
            written += sp(f"{self.user_role}SupportingTokens", token)
        if self.endorser_role is not None:
            written += sp(f"{self.endorser_role}SupportingTokens", self._own_certificate())
        return written

    def _options(self):
        options = [sp(f"MustSupportRef{each}") for each in (*_REFERENCES, "EncryptedKey")]
        wss = sp("Wss11", *options, sp("RequireSignatureConfirmation") * self.confirms)
        return wss + "<wsam:Addressing><wsp:Policy/></wsam:Addressing>" * self.addressing

    def _parts(self):
        whole = {
            "body": "<sp:Body/>",
            "header": _TICKET_PART,
            "addressing": f'<sp:Header Namespace="{WSA}"/>',
        }
        written = ""
        for name, chosen in (("Signed", self.signed), ("Encrypted", self.encrypted)):
            if listed := "".join(xml for part, xml in whole.items() if part in chosen):
                written += f"<sp:{name}Parts>{listed}</sp:{name}Parts>"
        for name, xpath, is_chosen in (
            ("SignedElements", "//e:Ticket", "element" in self.signed),
            ("EncryptedElements", "//e:secret", "element" in self.encrypted),
            ("ContentEncryptedElements", "//e:secret", "content" in self.encrypted),
        ):
            written += f"<sp:{name}><sp:XPath>{xpath}</sp:XPath></sp:{name}>" * is_chosen
        return written

    def _own_certificate(self):
        return self._certificate(self.shows_certificate)

    def _certificate(self, is_included, *more):
        reference = "" if is_included else sp(f"Require{self.reference}Reference")
        include = "AlwaysToRecipient" if is_included else "Never"
        return sp("X509Token", *more, reference, sp("WssX509V3Token10"), include=include)

    def _assertion(self):
        kind = {"1.1": "WssSamlV11Token11", "2.0": "WssSamlV20Token11"}[self.saml]
        return sp("SamlToken", sp(kind), include="AlwaysToRecipient")


def case(seed):
    chance = random.Random(seed)
    pick = chance.choice

    def maybe(odds=0.5):
        return chance.random() < odds

    def some(*names):
        return frozenset(name for name in names if maybe(0.3))

    binding = ("asymmetric", "symmetric", "transport", "asymmetric", "symmetric", "held")[seed % 6]
    in_message, addressing = binding != "transport", maybe()
    is_mutual = not in_message and maybe(0.4)
    endorser = pick(("Endorsing", "SignedEndorsing")) if binding != "held" and maybe(0.4) else None
    users = [None, "text", "digest", "bearer", "holder-of-key"]
    if is_mutual or binding == "asymmetric" or (in_message and endorser):
        users.append("sender-vouches")
    user = None if binding == "held" else pick(users)
    is_signed = user == "sender-vouches" or maybe()
    role = "Signed" * is_signed + "Endorsing" * (user == "holder-of-key") + "Encrypted" * maybe(0.3)
    signed = {"body", *some("header", "element", *["addressing"] * addressing)}
    encrypted = {*some("header"), pick(("body", "body", "element", "content", None))} - {None}
    flags = some("EncryptBeforeSigning", "EncryptSignature", "ProtectTokens")
    return Case(
        binding=binding,
        suite=SUITES[seed % len(SUITES)],
        layout=pick(("Strict", "Lax", "LaxTsFirst", "LaxTsLast")),
        soap=pick(("1.1", "1.2")),
        addressing=addressing,
        is_mutual=is_mutual,
        flags=flags if in_message else frozenset(),
        confirms=maybe(0.3),
        derives=binding == "symmetric" and maybe(),
        reference=pick(_REFERENCES),
        shows_certificate=maybe(0.7),
        user=user,
        user_role=role if user else "",
        saml=pick(("1.1", "2.0")),
        endorser_role=endorser,
        signed=frozenset(signed if in_message else ()),
        encrypted=frozenset(encrypted if in_message else ()),
    )
