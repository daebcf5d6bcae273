"""wsf metadata"""

import sys

from wsf_cli.options import DEFAULT_CONFIG, Config


def metadata(config: Config = DEFAULT_CONFIG) -> None:
    """Print our SAML 2.0 metadata."""
    from wsf import Provider, write_metadata
    from wsf_cli.serving.settings import Settings

    settings, provider = Settings(config), Provider.from_config(config)
    if settings.has_idp:
        sys.stdout.buffer.write(
            settings.identity_provider(provider, settings.directory()).metadata()
        )
    else:
        sys.stdout.buffer.write(write_metadata(provider))
