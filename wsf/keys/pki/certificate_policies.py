"""The policy rules of a certificate path (RFC 5280, sections 6.1.3 to 6.1.5).

Any policy will do for us, so the one question is whether a CA demands an explicit policy that
the path lacks. For that, the lowest level of the RFC's tree is enough, and it is kept as a set.
"""

from collections.abc import Sequence

from asn1crypto.x509 import PolicyMappings
from cryptography import x509
from cryptography.x509.oid import CertificatePoliciesOID, ExtensionOID

from wsf.keys.certificates import Certificate, UntrustedKey

_ANY = CertificatePoliciesOID.ANY_POLICY.dotted_string
_NO_CONSTRAINTS = x509.PolicyConstraints(2**31, None)


def check_policies(path: Sequence[Certificate]) -> None:
    """`path` starts at the leaf and leaves out the anchor."""
    if not path:
        return
    leaf, *authorities = path
    expected = {_ANY}
    # How many more certificates may pass before each restriction applies.
    until_explicit = until_no_mapping = until_no_any = len(path) + 1
    for ca in reversed(authorities):
        valid = _valid_policies(ca, expected, any_counts=until_no_any > 0 or ca.is_self_issued)
        expected = _mapped(ca, valid, may_map=until_no_mapping > 0)
        step = 0 if ca.is_self_issued else 1
        constraints = ca.extension(x509.PolicyConstraints) or _NO_CONSTRAINTS
        inhibit_any = ca.extension(x509.InhibitAnyPolicy)
        until_explicit = _at_most(until_explicit - step, constraints.require_explicit_policy)
        until_no_mapping = _at_most(until_no_mapping - step, constraints.inhibit_policy_mapping)
        until_no_any = _at_most(
            until_no_any - step, inhibit_any.skip_certs if inhibit_any else None
        )
    own = leaf.extension(x509.PolicyConstraints) or _NO_CONSTRAINTS
    is_required = until_explicit <= 1 or own.require_explicit_policy == 0
    if is_required and not _valid_policies(leaf, expected, any_counts=until_no_any > 0):
        raise UntrustedKey("an explicit policy is required, and none holds along the whole path")


def _valid_policies(certificate: Certificate, expected: set[str], *, any_counts: bool) -> set[str]:
    listed = certificate.extension(x509.CertificatePolicies) or ()
    stated = {each.policy_identifier.dotted_string for each in listed}
    valid = {each for each in stated - {_ANY} if each in expected or _ANY in expected}
    return valid | expected if _ANY in stated and any_counts else valid


def _mapped(ca: Certificate, valid: set[str], *, may_map: bool) -> set[str]:
    """The policies that the next certificate may state, in the CA's own terms."""
    pairs = [
        (mapping["issuer_domain_policy"].dotted, mapping["subject_domain_policy"].dotted)
        for extension in ca.x509.extensions
        if extension.oid == ExtensionOID.POLICY_MAPPINGS
        for mapping in PolicyMappings.load(extension.value.public_bytes())
    ]
    if any(_ANY in pair for pair in pairs):
        raise UntrustedKey(f"{ca} maps anyPolicy, which no CA may do")
    kept = valid - {source for source, _ in pairs}
    return kept | {target for source, target in pairs if may_map and {source, _ANY} & valid}


def _at_most(count: int, limit: int | None) -> int:
    return count if limit is None else min(count, limit)
