"""What one requester may learn."""

from collections.abc import Collection
from dataclasses import dataclass

from wsf import ConfigError
from wsf.saml import Attribute
from wsf_services.directory import Principal
from wsf_services.tickets import TicketKeys

_FORMAT = "urn:oasis:names:tc:SAML:2.0:attrname-format:"


@dataclass(frozen=True, slots=True, kw_only=True)
class Release:
    """What one partner may learn from an `Authority`."""

    attributes: Collection[str] = ()
    """The names of the attributes that it may see."""
    authentications: bool = False
    """Whether it may ask when and how a principal logged in."""
    decisions: bool = False
    """Whether it may ask for authorization decisions."""
    user_names: bool = False
    """Whether it knows principals by their user names. Otherwise it has a pseudonym for each."""
    tickets: TicketKeys | None = None
    """The keys that we share with it, if it may be sent tickets."""

    def __post_init__(self) -> None:
        # `in` on a string would release every attribute whose name is a part of it.
        if isinstance(self.attributes, str):
            raise ConfigError("attributes: give a list of names, not one string")


def released(
    principal: Principal, release: Release, wanted: tuple[Attribute, ...] = ()
) -> tuple[Attribute, ...]:
    """Of the attributes and values `wanted`, or of all, those that may be shown."""
    found = {}
    for each in wanted or map(Attribute, principal.attributes):
        held = principal.attributes.get(each.name, ()) if each.name in release.attributes else ()
        asked = set(each.values)
        if values := tuple(value for value in held if not asked or value in asked):
            name_format = each.format or _FORMAT + ("uri" if ":" in each.name else "basic")
            found[each.name] = Attribute(each.name, values, format=name_format)
    return tuple(found.values())
