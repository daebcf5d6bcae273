"""SignatureConfirmation: a reply repeats the signature values of the request that it answers."""

from wsf.errors import XmlError
from wsf.message.messages import Incoming
from wsf.security import faults
from wsf.xml.reading import decode_base64


def check_confirmations(reply: Incoming) -> None:
    """One with no Value says that the request was not signed."""
    confirmations = reply.security.confirmations
    if reply.request is None or not confirmations:
        return
    try:
        values = [decode_base64(each.get("Value", ""), each) for each in confirmations]
    except XmlError as error:
        raise faults.invalid_security(str(error)) from error
    if sorted(values) != sorted(reply.request.signature_values or [b""]):
        raise faults.failed_check("its SignatureConfirmation is for another request")
