"""Whether a certificate has a path to a CA, and has not been revoked (RFC 5280)."""
