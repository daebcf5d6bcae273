"""The Liberty mechanism URNs, named PEER_MESSAGE."""

NULL_NULL = "urn:liberty:security:2003-08:null:null"
TLS_NULL = "urn:liberty:security:2003-08:TLS:null"
CLIENT_TLS_NULL = "urn:liberty:security:2003-08:ClientTLS:null"

NULL_X509 = "urn:liberty:security:2005-02:null:X509"
TLS_X509 = "urn:liberty:security:2005-02:TLS:X509"
CLIENT_TLS_X509 = "urn:liberty:security:2005-02:ClientTLS:X509"

NULL_BEARER = "urn:liberty:security:2005-02:null:Bearer"
TLS_BEARER = "urn:liberty:security:2005-02:TLS:Bearer"
CLIENT_TLS_BEARER = "urn:liberty:security:2005-02:ClientTLS:Bearer"

NULL_SAML = "urn:liberty:security:2005-02:null:SAML"
TLS_SAML = "urn:liberty:security:2005-02:TLS:SAML"
CLIENT_TLS_SAML = "urn:liberty:security:2005-02:ClientTLS:SAML"

NULL_SAMLV2 = "urn:liberty:security:2006-08:null:SAMLV2"
TLS_SAMLV2 = "urn:liberty:security:2006-08:TLS:SAMLV2"
CLIENT_TLS_SAMLV2 = "urn:liberty:security:2006-08:ClientTLS:SAMLV2"
CLIENT_TLS_PEER_SAMLV2 = "urn:liberty:security:2006-08:ClientTLS:peerSAMLV2"
