"""Users' own code: finding it by name, telling when it has changed, and sending it to workers."""

from .shipping import Shipment, import_named, ship

__all__ = ["Shipment", "import_named", "ship"]
