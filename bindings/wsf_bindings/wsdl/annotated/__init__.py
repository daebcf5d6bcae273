"""Services written as annotated functions and dataclasses.

`reading` finds the `forms` that the annotations stand for, and `document` writes them as a WSDL.
An `Interface` serves that WSDL through a `TypedService`, like any other.
"""
