"""wsf call"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from wsf_cli.options import NoPassword, Save, Seconds, ShowPasswords, TokenFile


class ProfileName(StrEnum):
    IDWSF_2_0 = "idwsf2"
    IDWSF_1_1 = "idwsf1"
    PLAIN = "plain"
    PLAIN_2004 = "plain2004"
    BARE = "bare"


class SoapName(StrEnum):
    V1_1 = "1.1"
    V1_2 = "1.2"


# People try these here, and "No such option" would leave them nowhere.
_FLAGS_OF_WSDL_CALL = (
    *("--key", "--key-password-file", "--cert", "--service-cert", "--password-file"),
    *("--tls-ca", "--tls-key", "--address", "--port", "--policy", "--allow"),
)


def _point_to_wsdl_call(value: str | None) -> None:
    if value is not None:
        from wsf import ConfigError

        raise ConfigError(
            "`wsf call` takes its keys and settings from wsf.toml; to give them as flags, use "
            "`wsf wsdl call WSDL OPERATION FILE --key FILE --service-cert FILE`"
        )


def call(
    target: Annotated[str, Argument(metavar="TARGET", help="A URL, or a file with an EPR.")],
    body: Annotated[Path, Argument(metavar="BODY", help="A file with the Body's element.")],
    config: Annotated[Path, Option(metavar="FILE", help="Our keys and partners.")] = Path(
        "wsf.toml"
    ),
    action: Annotated[
        str | None, Option(metavar="URI", help="Default: the element's namespace and name.")
    ] = None,
    mechanism: Annotated[
        str | None, Option(metavar="NAME", help="A URN, or its end: TLS:X509. Needed for a URL.")
    ] = None,
    provider_id: Annotated[
        str | None, Option(metavar="ID", help="The partner that must sign the reply.")
    ] = None,
    token: TokenFile = None,
    username: Annotated[
        str | None, Option(metavar="NAME", help="Its password is read from $WSF_PASSWORD.")
    ] = None,
    digest: Annotated[bool, Option("--digest", help="Send the password as a digest.")] = False,
    no_nonce: Annotated[
        bool, Option("--no-nonce", help="Send the password with no Nonce or Created.")
    ] = False,
    no_password: NoPassword = False,
    hex_password: Annotated[
        bool, Option("--hex-password", help="$WSF_PASSWORD is bytes, in hex.")
    ] = False,
    header: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A header block. Repeats.")
    ] = None,
    profile: Annotated[ProfileName, Option(help="The header rules.")] = ProfileName.IDWSF_2_0,
    soap: Annotated[SoapName, Option(help="The SOAP version.")] = SoapName.V1_1,
    encrypt: Annotated[bool, Option("--encrypt", help="Encrypt the Body.")] = False,
    one_way: Annotated[bool, Option("--one-way", help="Expect no reply.")] = False,
    timeout: Seconds = 30,
    save: Save = None,
    show_passwords: ShowPasswords = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
    misplaced: Annotated[
        str | None,
        Option(*_FLAGS_OF_WSDL_CALL, hidden=True, is_eager=True, callback=_point_to_wsdl_call),
    ] = None,
) -> None:
    """Send a body to a service, and show the checked reply or the fault.

    This needs a wsf.toml. If you have a partner's WSDL and key files, use `wsf wsdl call`.

    Exit status: 0 a reply, 1 a fault, 2 bad usage or an unreadable file, 3 no SOAP answer came,
    4 the reply failed a check.
    """
    import wsf
    from wsf_cli import answers, calling
    from wsf_cli.inputs import read_document
    from wsf_cli.running import run
    from wsf_cli.saving import saving_to

    provider = wsf.Provider.from_config(config)
    endpoint = calling.endpoint_for(
        target,
        provider,
        mechanism,
        provider_id=provider_id,
        token=wsf.Token.from_element(read_document(token)) if token else None,
        username=calling.username_token(
            username, digest=digest, nonce=not no_nonce, alone=no_password, is_hex=hex_password
        ),
        profile=getattr(wsf, profile.name),
        soap_version=soap.value,
        encrypt=encrypt,
    )
    message = calling.read_message(body, action, header or [], one_way=one_way)
    wire = saving_to(save, show_passwords=show_passwords)
    answer = run(lambda: calling.send(provider, endpoint, message, timeout, wire))
    raise typer.Exit(answers.show(answer, as_json=as_json))
