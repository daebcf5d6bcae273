"""WS-Trust: the messages by which a security token service issues tokens."""
