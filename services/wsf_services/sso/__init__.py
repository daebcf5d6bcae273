"""The Single Sign-On Service: the SAML Token Service profile, and ECP."""
