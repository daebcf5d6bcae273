"""Whether a login is still what it was when it was given something.

Every service asks again at each use, so a removal counts at once and in every worker.
"""

from wsf_services.directory import SESSIONS, Directory, Principal


async def login_mark(directory: Directory, name: str) -> str | None:
    """What to keep with a login, for `still_logged_in`. New credentials replace it."""
    # An application's own directory may have no more than the methods that it needs.
    if not hasattr(directory, "identifier"):
        return None
    return await directory.identifier(name, SESSIONS, create=True)


async def still_logged_in(directory: Directory, name: str, mark: str | None) -> Principal | None:
    """With no mark, as in a record from an earlier release, only a removal ends the login."""
    if mark is None:
        return await directory.principal(name)
    return await directory.principal_known_as(mark, SESSIONS)
