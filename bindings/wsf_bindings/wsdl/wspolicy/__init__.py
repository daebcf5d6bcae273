"""WS-Policy and WS-SecurityPolicy, read into `SecurityPolicy` values and written from them.

`expressions` brings what is attached to a WSDL into normal form. `messages` reads one alternative,
with `tokens`, `parts` and `suites`, and refuses whatever none of them took. `offers` does that for
each operation of a port. A client then picks in `choosing`, and a service in `enforcing`.
The other way, `publishing` attaches to a WSDL what `writing` makes of a service's `exact` policies.
"""
