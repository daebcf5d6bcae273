"""Checks a message against a policy. `checking.check` is the way in."""
