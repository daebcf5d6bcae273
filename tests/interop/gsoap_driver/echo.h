// What soapcpp2 generates the echo service from, with the headers of ID-WSF 2.0.
#import "wsa5.h"
#import "wsse.h"

//gsoap sbf schema namespace: urn:liberty:sb
//gsoap sb schema namespace: urn:liberty:sb:2006-08
struct _sbf__Framework { @char *version; };
struct _sb__Sender { @char *providerID; };
mutable struct SOAP_ENV__Header {
  struct _sbf__Framework *sbf__Framework 0;
  struct _sb__Sender *sb__Sender 0;
};

//gsoap t service name: echo
//gsoap t schema namespace: urn:test
//gsoap t schema elementForm: qualified
//gsoap t service method-action: Echo urn:test:Echo
int t__Echo(char *text, struct t__EchoResponse { char *text; } *response);
