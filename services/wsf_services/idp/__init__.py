"""What the identity services share. The public names are in `wsf_services.identity_provider`."""
