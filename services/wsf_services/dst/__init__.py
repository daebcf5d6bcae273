"""Liberty's Data Services Template 2.1: a service that keeps a document for each user."""

from wsf_services.dst.access import AccessRule, Grant, Wanted
from wsf_services.dst.client import (
    Data,
    DataClient,
    DeleteItem,
    ModifyItem,
    PartlyDeclined,
    QueryItem,
)
from wsf_services.dst.documents import Documents
from wsf_services.dst.schema import Group, Leaf, Schema
from wsf_services.dst.service import DataService
from wsf_services.dst.storage import MemoryStorage, Storage

__all__ = [
    "AccessRule",
    "Data",
    "DataClient",
    "DataService",
    "DeleteItem",
    "Documents",
    "Grant",
    "Group",
    "Leaf",
    "MemoryStorage",
    "ModifyItem",
    "PartlyDeclined",
    "QueryItem",
    "Schema",
    "Storage",
    "Wanted",
]
