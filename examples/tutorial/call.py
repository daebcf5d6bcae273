from wsf_bindings import SoapClient

greeter = SoapClient(
    "https://localhost:8443/greeter?wsdl",
    key="client/signing.key",
    cert="client/signing.pem",
    service_cert="server/signing.pem",
    tls_ca="server/tls.pem",
)
print(greeter.greet(name="world").result)
