"""The contracts that the steps, the two ends and plugins share. Nothing here does any work."""
