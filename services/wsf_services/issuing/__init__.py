"""What the identity services share: the sessions of those who logged in, and their tokens."""
