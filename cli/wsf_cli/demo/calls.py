"""Calls that succeed."""

from wsf import CLIENT_TLS_X509, TLS_NULL
from wsf_cli.demo.stage import Stage, Step, expect


async def _signed_over_mutual_tls(stage: Stage) -> str:
    reply = await stage.echo(stage.endpoint(CLIENT_TLS_X509))
    expect("the mechanism", reply.body.get("mechanism"), CLIENT_TLS_X509)
    expect("the proved sender", reply.body.get("sender"), stage.sandbox.wsc.id)
    expect("the signer of the reply", reply.sender, stage.sandbox.wsp.id)
    return f"{reply.body.text!r} came back, signed by {reply.sender}"


async def _anonymous(stage: Stage) -> str:
    reply = await stage.echo(stage.endpoint(TLS_NULL))
    expect("the proved sender", reply.body.get("sender"), None)
    return "nothing proved the Sender header, so the handler saw no identity"


STEPS = [
    Step("A signed call over mutual TLS (ClientTLS:X509)", _signed_over_mutual_tls),
    Step("An unsigned call stays anonymous (TLS:null)", _anonymous),
]
