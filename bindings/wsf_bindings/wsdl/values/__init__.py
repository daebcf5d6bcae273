"""Turns the elements of a message into Python values, and back.

`compiling` makes a `model` of each type the first time that it is needed. `reading` and `writing`
follow that model, and `encoding` adapts both to rpc/encoded. The values are zeep's `objects`.
"""

from wsf_bindings.wsdl.values.messages import Headers as Headers
from wsf_bindings.wsdl.values.messages import Values as Values
