"""What `wsf serve` builds from a wsf.toml, and how it runs."""
