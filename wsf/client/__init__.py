"""The calling end: calls, retries, and replies that come later."""
