"""Ready policies with WS-SecureConversation, and those of WCF's wsHttpBinding."""

from dataclasses import replace
from typing import Literal, TypeAlias, get_args

from wsf.errors import ConfigError
from wsf.message.policy import ContextToken, Peer, Protection, SecurityPolicy, Supporting, When
from wsf.message.policy_parts import BODY, BODY_AND_ADDRESSING, Algorithms
from wsf.message.policy_tokens import Conversation, EphemeralKey, PasswordToken, X509Token
from wsf.policy import ready

Security: TypeAlias = Literal["Message", "TransportWithMessageCredential"]
Credential: TypeAlias = Literal["UserName", "Certificate", "None"]


def conversation(
    bootstrap: SecurityPolicy, *, version: Conversation = "1.3", derived_keys: bool | None = None
) -> SecurityPolicy:
    """Make a policy for a secure conversation (WS-SecureConversation).

    The caller proves itself once under `bootstrap`, and then uses the key that it is given.

    If `bootstrap` leaves its messages to TLS, that key signs each request's Timestamp. Otherwise it
    signs and encrypts every message, by default with `derived_keys`.
    """
    opening = bootstrap.request
    derives = opening.is_signed if derived_keys is None else derived_keys
    token = ContextToken(bootstrap=bootstrap, version=version, derived=version if derives else None)
    reply = Protection(timestamp=When.ALWAYS, layout=opening.layout, algorithms=opening.algorithms)
    if opening.is_signed:
        request = reply = replace(
            reply,
            signer=token,
            signed=BODY_AND_ADDRESSING,
            recipient=token,
            encrypted=BODY,
            encrypts_signatures=opening.encrypts_signatures,
            encrypt_before_signing=opening.encrypt_before_signing,
        )
    else:
        request = replace(reply, tokens=(Supporting(token, endorsing=True),))
    return SecurityPolicy(
        name="urn:wsf:policy:conversation",
        channel=bootstrap.channel,
        request=request,
        reply=reply,
        fault=reply,
    )


def ws_http(
    *,
    security: Security = "Message",
    credential: Credential = "UserName",
    algorithms: Algorithms | str = "Basic256",
    establish_context: bool = True,
    version: Conversation = "2005/02",
) -> SecurityPolicy:
    """Make the policy of WCF's wsHttpBinding, with negotiateServiceCredential off.

    Names and defaults are WCF's, except that its default credential, Windows, is SPNEGO and is not
    supported. The `version` "1.3" is ws2007HttpBinding.
    """
    if credential not in get_args(Credential):
        raise ConfigError(
            f"credential: choose from {', '.join(get_args(Credential))}; Windows needs Kerberos "
            "or SPNEGO, which wsf does not support"
        )
    ready.check_choice("security", security, get_args(Security))
    reply = Protection(timestamp=When.ALWAYS, layout="strict", algorithms=ready.suite(algorithms))
    if security == "Message":
        channel, (request, reply) = Peer.NULL, _in_message(reply, credential, version)
    else:
        channel, request = Peer.TLS, _over_tls(reply, credential)
    policy = SecurityPolicy(channel=channel, request=request, reply=reply, fault=reply)
    policy = conversation(policy, version=version) if establish_context else policy
    return replace(policy, name="urn:wsf:policy:ws-http")


def _in_message(
    usual: Protection, credential: Credential, version: Conversation
) -> tuple[Protection, Protection]:
    key = EphemeralKey(derived=version)
    both = replace(
        usual,
        signer=key,
        signed=BODY_AND_ADDRESSING,
        recipient=key,
        encrypted=BODY,
        encrypts_signatures=True,
    )
    roles = {
        "UserName": (Supporting(PasswordToken("text"), signed=True, encrypted=True),),
        "Certificate": (Supporting(X509Token(), endorsing=True),),
        "None": (),
    }
    confirms = credential != "UserName"
    return replace(both, tokens=roles[credential]), replace(both, confirms_signatures=confirms)


def _over_tls(usual: Protection, credential: Credential) -> Protection:
    if credential == "None":
        raise ConfigError("credential: TransportWithMessageCredential needs one")
    like = ready.password_over_tls() if credential == "UserName" else ready.certificate_over_tls()
    return replace(usual, tokens=like.request.tokens)
