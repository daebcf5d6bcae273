"""What a SAML assertion says, as values. `wsf.saml` reads and writes them."""
