"""wsf wsdl show, request and call"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from wsf_cli.options import Catalog, NoPassword, Save, Seconds, ShowPasswords, TokenFile

Location = Annotated[str, Argument(metavar="WSDL", help="A file or a URL.")]
Name = Annotated[str, Argument(metavar="OPERATION", help="As `wsf wsdl show` lists it.")]
Port = Annotated[str | None, Option(metavar="NAME", help="Default: the first SOAP port.")]
TlsCa = Annotated[
    Path | None, Option(metavar="FILE", help="The CA of the server's TLS certificate.")
]
TlsKey = Annotated[
    Path | None, Option(metavar="FILE", help="A TLS client key with its certificate.")
]
TlsKeyPassword = Annotated[
    Path | None, Option(metavar="FILE", help="Default: $WSF_TLS_KEY_PASSWORD, or a prompt.")
]
Connection = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Such as proxy=URL. Repeats.")
]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Where the WSDL's imports may lie.")]
NoValidate = Annotated[bool, Option("--no-validate", help="Do not hold messages to the schemas.")]


def show(
    wsdl: Location,
    port: Port = None,
    tls_ca: TlsCa = None,
    tls_key: TlsKey = None,
    tls_key_password_file: TlsKeyPassword = None,
    connection: Connection = None,
    catalog: Catalog = None,
    folder: Folder = None,
    no_validate: NoValidate = False,
) -> None:
    """List the operations of a WSDL, and say what security it demands."""
    from wsf_cli.partner_calls import arguments, overview

    options = arguments.for_tls(tls_ca, tls_key, tls_key_password_file, connection)
    options |= {"catalog": catalog, "folder": folder, "validate": not no_validate}
    overview.print_overview(arguments.load(wsdl, options), port)


def request(
    wsdl: Location,
    operation: Name,
    xml: Annotated[bool, Option("--xml", help="Print XML instead of JSON.")] = False,
    port: Port = None,
    tls_ca: TlsCa = None,
    tls_key: TlsKey = None,
    tls_key_password_file: TlsKeyPassword = None,
    connection: Connection = None,
    catalog: Catalog = None,
    folder: Folder = None,
    no_validate: NoValidate = False,
) -> None:
    """Print a request to fill in, for `wsf wsdl call`."""
    from wsf_cli.partner_calls import arguments, samples

    options = arguments.for_tls(tls_ca, tls_key, tls_key_password_file, connection)
    options |= {"catalog": catalog, "folder": folder, "validate": not no_validate}
    samples.print_sample(arguments.load(wsdl, options), port, operation, as_xml=xml)


def call(
    context: typer.Context,
    wsdl: Location,
    operation: Name,
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", help="A file with the request in JSON or XML, or - for stdin."),
    ] = None,
    key: Annotated[
        Path | None, Option(metavar="FILE", help="Your private key: .p12, .pfx, PEM or DER.")
    ] = None,
    key_password_file: Annotated[
        Path | None, Option(metavar="FILE", help="Default: $WSF_KEY_PASSWORD, or a prompt.")
    ] = None,
    cert: Annotated[
        Path | None, Option(metavar="FILE", help="Your certificate, if the key's file lacks it.")
    ] = None,
    service_cert: Annotated[
        Path | None, Option(metavar="FILE", help="The partner's certificate.")
    ] = None,
    username: Annotated[str | None, Option(metavar="NAME", help="Your user name.")] = None,
    password_file: Annotated[
        Path | None, Option(metavar="FILE", help="Default: $WSF_PASSWORD, or a prompt.")
    ] = None,
    no_password: NoPassword = False,
    token: TokenFile = None,
    tls_ca: TlsCa = None,
    tls_key: TlsKey = None,
    tls_key_password_file: TlsKeyPassword = None,
    address: Annotated[str | None, Option(metavar="URL", help="Default: the WSDL's.")] = None,
    port: Port = None,
    policy: Annotated[
        str | None,
        Option(
            metavar="MODE",
            help="In place of the WSDL's policy: none, http-basic, password, password-digest, "
            "certificate-over-tls, sign or sign-and-encrypt.",
        ),
    ] = None,
    algorithms: Annotated[
        str | None, Option(metavar="SUITE", help="For a mode that signs, such as Basic256.")
    ] = None,
    timestamp: Annotated[
        bool | None, Option("--timestamp/--no-timestamp", help="Whether a mode sends a Timestamp.")
    ] = None,
    addressing: Annotated[
        str | None, Option(metavar="true|false|2004", help="Default: as the WSDL says.")
    ] = None,
    allow: Annotated[
        list[str] | None, Option(metavar="NAME", help="Relax a check, such as sha1. Repeats.")
    ] = None,
    send: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A send option. Repeats.")
    ] = None,
    connection: Connection = None,
    catalog: Catalog = None,
    folder: Folder = None,
    no_validate: NoValidate = False,
    header: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A SOAP header, in XML. Repeats.")
    ] = None,
    timeout: Seconds = 30,
    save: Save = None,
    show_passwords: ShowPasswords = False,
) -> None:
    """Call an operation, and print the checked reply in the format of the request.

    Exit status: 0 a reply, 1 a fault, 2 bad usage or an unreadable file, 3 no SOAP answer came,
    4 the reply failed a check.
    """
    from wsf import Token
    from wsf_cli.inputs import read_document
    from wsf_cli.partner_calls import arguments, calls, requests
    from wsf_cli.saving import saving_to

    message = requests.read_request(file, context.args)
    options = arguments.for_tls(tls_ca, tls_key, tls_key_password_file, connection)
    options |= {"catalog": catalog, "folder": folder, "validate": not no_validate}
    options |= {
        "key": arguments.key_pair("key", key, key_password_file, cert),
        "service_cert": service_cert,
        "username": username,
        "password": arguments.password_of(username, password_file, is_alone=no_password),
        "token": Token.from_element(read_document(token)) if token else None,
        "address": address,
        "port": port,
        "policy": policy,
        "algorithms": algorithms,
        "timestamp": timestamp,
        "addressing": addressing and arguments.setting(addressing),
        "allow": allow,
        "send": arguments.settings("--send", send),
        "timeout": timeout,
        "wire": saving_to(save, show_passwords=show_passwords),
    }
    headers = [read_document(each) for each in header or ()]
    raise typer.Exit(calls.call_and_show(wsdl, operation, message, headers, options))
