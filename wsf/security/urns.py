"""The Liberty mechanism URNs, named PEER_MESSAGE."""

NULL_NULL = "urn:liberty:security:2003-08:null:null"
TLS_NULL = "urn:liberty:security:2003-08:TLS:null"
CLIENT_TLS_NULL = "urn:liberty:security:2003-08:ClientTLS:null"

NULL_X509 = "urn:liberty:security:2005-02:null:X509"
TLS_X509 = "urn:liberty:security:2005-02:TLS:X509"
CLIENT_TLS_X509 = "urn:liberty:security:2005-02:ClientTLS:X509"
