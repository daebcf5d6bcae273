"""Seals a message by a policy. `sealing.seal` is the way in."""
