"""Ready-made Liberty services and their clients."""
