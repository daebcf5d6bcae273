/* A gSOAP echo client and server. Both sign all that they send, and want the same of the other side.
 *
 * Reads key.pem, cert.pem, partner.pem and ca.pem, and these environment variables:
 *   SENDER    its provider ID
 *   URL TEXT  the call to make; with no URL it prints a loopback port and serves there
 *   SOAP_1_2 SHA512 INDENT CHUNKED PREFIXES CIPHER OAEP   how it writes
 */
#include "soapH.h"
#include "echo.nsmap"
#include "wsaapi.h"
#include "wsseapi.h"

#define WSA "http://www.w3.org/2005/08/addressing"
#define WSU "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"

static EVP_PKEY *key;
static X509 *certificate, *partner;

static int cipher(void) {
  const char *name = getenv("CIPHER");
  if (!name) return SOAP_MEC_NONE;
  return SOAP_MEC_ENV | (strstr(name, "gcm") ? SOAP_MEC_AES256_GCM : SOAP_MEC_AES256_CBC)
    | (getenv("OAEP") ? SOAP_MEC_OAEP : 0);
}

static int secure(struct soap *soap) {
  static struct _sbf__Framework framework = {"2.0"};
  static struct _sb__Sender sender;
  int method = getenv("SHA512") ? SOAP_SMD_SIGN_RSA_SHA512 : SOAP_SMD_SIGN_RSA_SHA256;
  sender.providerID = getenv("SENDER");
  soap->header->sbf__Framework = &framework;
  soap->header->sb__Sender = &sender;
  soap_wsse_delete_Security(soap);
  return soap_wsse_set_wsu_id(soap, "wsa5:MessageID wsa5:RelatesTo wsa5:To wsa5:Action sbf:Framework sb:Sender")
    || soap_wsse_set_InclusiveNamespaces(soap, getenv("PREFIXES"))
    || soap_wsse_add_Timestamp(soap, "Time", 60)
    || soap_wsse_add_BinarySecurityTokenX509(soap, "Token", certificate)
    || soap_wsse_add_KeyInfo_SecurityTokenReferenceX509(soap, "#Token")
    || soap_wsse_sign_body(soap, method, key, 0)
    || (cipher() && soap_wsse_add_EncryptedKey(soap, cipher() | SOAP_MEC_ENC, "Key", partner, NULL, NULL, NULL));
}

/* The plugin has checked the signature and its certificate's path, if there was a signature. */
static int check(struct soap *soap, const char *payload) {
  X509 *signer = soap_wsse_get_BinarySecurityTokenX509(soap, NULL);
  if (!signer || X509_cmp(signer, partner))
    return soap_wsse_fault(soap, wsse__FailedAuthentication, "not the partner's certificate");
  if (!soap_wsse_verify_element(soap, "urn:test", payload)
      || !soap_wsse_verify_element(soap, WSU, "Timestamp")
      || !soap_wsse_verify_element(soap, WSA, "Action"))
    return soap_wsse_fault(soap, wsse__FailedCheck, "a part is not signed");
  return soap_wsse_verify_Timestamp(soap);
}

int t__Echo(struct soap *soap, char *text, struct t__EchoResponse *response) {
  if (check(soap, "Echo") || soap_wsa_check(soap)) return soap->error;
  puts("handled");
  response->text = text;
  if (soap_wsa_reply(soap, soap_wsa_rand_uuid(soap), "urn:test:EchoResponse") || secure(soap))
    return soap->error;
  return SOAP_OK;
}

/* wsa5.h declares this operation, for faults that come as requests. */
int SOAP_ENV__Fault(struct soap *soap, char *code, char *string, char *actor, struct SOAP_ENV__Detail *detail,
                    struct SOAP_ENV__Code *Code, struct SOAP_ENV__Reason *Reason, char *Node, char *Role,
                    struct SOAP_ENV__Detail *Detail) {
  return SOAP_NO_METHOD;
}

static int call(struct soap *soap, const char *url) {
  struct t__EchoResponse response;
  if (soap_wsa_request(soap, soap_wsa_rand_uuid(soap), url, "urn:test:Echo") || secure(soap)
      || soap_call_t__Echo(soap, url, NULL, getenv("TEXT"), &response) || check(soap, "EchoResponse"))
    return 1;
  fputs(response.text, stdout);
  return 0;
}

static int serve_once(struct soap *soap) {
  struct sockaddr_in address;
  socklen_t size = sizeof address;
  if (!soap_valid_socket(soap_bind(soap, "127.0.0.1", 0, 1))) return 1;
  getsockname(soap->master, (struct sockaddr *)&address, &size);
  printf("%d\n", ntohs(address.sin_port));
  fflush(stdout);
  return !soap_valid_socket(soap_accept(soap)) || soap_serve(soap);
}

int main(void) {
  if (getenv("SOAP_1_2")) {
    namespaces[0].ns = "http://www.w3.org/2003/05/soap-envelope";
    namespaces[1].ns = "http://www.w3.org/2003/05/soap-encoding";
  }
  /* As generated, it answers in the namespace of WS-Security 1.1 once it has seen that declared. */
  for (struct Namespace *each = namespaces; each->id; each++)
    if (!strcmp(each->id, "wsse")) each->in = NULL;
  struct soap *soap = soap_new1(SOAP_XML_CANONICAL | SOAP_C_UTFSTRING);
  if (getenv("INDENT")) soap_set_omode(soap, SOAP_XML_INDENT);
  if (getenv("CHUNKED")) soap_set_omode(soap, SOAP_IO_CHUNK);
  soap_ssl_init();
  key = PEM_read_PrivateKey(fopen("key.pem", "r"), NULL, NULL, NULL);
  certificate = PEM_read_X509(fopen("cert.pem", "r"), NULL, NULL, NULL);
  partner = PEM_read_X509(fopen("partner.pem", "r"), NULL, NULL, NULL);
  soap->cafile = "ca.pem";
  soap->accept_timeout = soap->recv_timeout = soap->send_timeout = 30;
  soap_register_plugin(soap, soap_wsa);
  soap_register_plugin(soap, soap_wsse);
  soap_wsse_verify_auto(soap, SOAP_SMD_NONE, NULL, 0);
  if (cipher()) soap_wsse_decrypt_auto(soap, cipher(), key, 0);
  if (!(getenv("URL") ? call(soap, getenv("URL")) : serve_once(soap))) return 0;
  soap_print_fault(soap, stderr);
  return 1;
}
