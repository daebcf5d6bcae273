"""The order of the steps, for each header profile."""
