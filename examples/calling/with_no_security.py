"""Calls a partner that asks for nothing, and handles what can go wrong."""

from wsf import CallError, Fault
from wsf_bindings import SoapClient

bank = SoapClient("bank.wsdl")
try:
    print(bank.Pay(account="NL02 0123", amount="12.50").reference)
except Fault as fault:
    print("The bank refused:", fault.reason)
except CallError as error:
    print("It may have been paid:" if error.outcome_unknown else "It was not sent:", error)
