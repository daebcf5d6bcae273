"""Writes a Python module that tells a type checker what a contract holds.

`module` joins the `classes` of the types to the clients and services of `operations`. The result
runs on `wsf_bindings.wsdl.generated`.
"""
