"""The answering end: services, routing, faults, and replies that go elsewhere."""
