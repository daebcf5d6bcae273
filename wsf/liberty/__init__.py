"""The header rules of Liberty ID-WSF."""
