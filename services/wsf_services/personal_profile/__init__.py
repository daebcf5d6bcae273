"""Liberty's Personal Profile: a user's names, addresses and the like, for those who may see it."""

from wsf_services.personal_profile.schema import PP, PROFILE
from wsf_services.personal_profile.service import ProfileStorage, add_personal_profile

__all__ = ["PP", "PROFILE", "ProfileStorage", "add_personal_profile"]
