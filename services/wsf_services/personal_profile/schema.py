"""The fields of version 1.0 of the profile, but for SignKey, EncryptKey and Extension."""

from wsf.toolkit import Namespace
from wsf_services.dst import Group, Leaf, Schema

PP = Namespace("pp", "urn:liberty:id-sis-pp:2003-08")
"""The namespace of Liberty's Personal Profile. Its `uri` is the service type."""


def _translated(name: str, *, many: bool = False) -> tuple[Leaf, Leaf]:
    return Leaf(name, many=many), Leaf(f"L{name}", many=True, localized=True)


def _identifier(name: str, *, many: bool = False) -> Group:
    return Group(name, Leaf("IDValue", required=True), Leaf("IDType", "anyURI"), many=many)


_ANALYZED_NAME = Group(
    "AnalyzedName",
    *(leaf for name in ("PersonalTitle", "FN", "SN", "MN") for leaf in _translated(name)),
    attributes={"nameScheme": "anyURI"},
)
_ADDRESS = Group(
    "Address",
    *_translated("PostalAddress"),
    Leaf("PostalCode"),
    *_translated("L"),
    *_translated("St"),
    Leaf("C"),
)
_LABELS = (*_translated("Nick"), Leaf("LComment"))
_LINKS = ("MugShot", "WebSite", "NamePronounced", "GreetSound", "GreetMeSound")

_ROOT = Group(
    "PP",
    *_translated("InformalName"),
    Group("CommonName", *_translated("CN"), *_translated("AltCN", many=True), _ANALYZED_NAME),
    Group(
        "LegalIdentity",
        *_translated("LegalName"),
        _ANALYZED_NAME,
        _identifier("VAT"),
        _identifier("AltID", many=True),
        Leaf("DOB", "date"),
        Leaf("Gender", "anyURI"),
        Leaf("MaritalStatus", "anyURI"),
    ),
    Group(
        "EmploymentIdentity",
        *_translated("JobTitle"),
        Leaf("O"),
        Leaf("LO", localized=True),
        Leaf("AltO", many=True),
        Leaf("AltLO", many=True, localized=True),
    ),
    Group("AddressCard", Leaf("AddrType", "anyURI", many=True), _ADDRESS, *_LABELS, many=True),
    Group(
        "MsgContact",
        *_LABELS,
        Leaf("MsgType", "anyURI", many=True),
        Leaf("MsgMethod", "anyURI", many=True),
        Leaf("MsgTechnology", "anyURI", many=True, attributes={"msgLimit": "integer"}),
        Leaf("MsgProvider"),
        Leaf("MsgAccount"),
        Leaf("MsgSubaccount"),
        many=True,
    ),
    Group("Facade", *(Leaf(name, "anyURI") for name in _LINKS)),
    Group(
        "Demographics",
        Leaf("DisplayLanguage"),
        Leaf("Language", many=True),
        Leaf("Birthday", "gMonthDay"),
        Leaf("Age", "integer"),
        Leaf("TimeZone"),
    ),
    *_translated("EmergencyContact"),
)
# The profile's schema takes the common attributes into its own namespace.
PROFILE = Schema(PP, _ROOT, common_namespace=PP)
"""The `Schema` of the Personal Profile."""
