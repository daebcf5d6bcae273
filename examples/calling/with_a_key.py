"""Calls a partner with your .p12 file and its certificate. pretend_bank.py is one to try it on."""

from wsf_bindings import SoapClient

bank = SoapClient("bank.wsdl", key="shop.p12", key_password="changeit", service_cert="bank.crt")
print(bank.Pay(account="NL02 0123", amount="12.50").reference)
