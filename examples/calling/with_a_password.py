"""Calls a partner with a user name and password, inside TLS with a private CA."""

import os

from wsf_bindings import SoapClient

password = os.environ["BANK_PASSWORD"]
bank = SoapClient("bank.wsdl", username="alice", password=password, tls_ca="bank-ca.pem")
print(bank.Pay(account="NL02 0123", amount="12.50").reference)
