"""Keys that stay in SoftHSM."""

import os
import subprocess
import threading

import pkcs11
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from pkcs11 import MGF, Attribute, Mechanism
from pkcs11.util.ec import decode_ec_private_key, encode_ecdsa_signature
from pkcs11.util.rsa import decode_rsa_private_key

from tests.support.peers import require_path, require_program
from wsf import KeyPair

PIN = "1234"


def open_session(folder):
    """Once in a process, since the library reads its configuration only when it is loaded."""
    library = require_path("/usr/lib/softhsm/libsofthsm2.so", "softhsm2")
    (folder / "tokens").mkdir()
    (folder / "conf").write_text(f"directories.tokendir = {folder / 'tokens'}\n")
    os.environ["SOFTHSM2_CONF"] = str(folder / "conf")
    command = [require_program("softhsm2-util", "softhsm2"), "--init-token", "--free"]
    settings = ["--label", "wsf", "--pin", PIN, "--so-pin", PIN]
    subprocess.run([*command, *settings], check=True, capture_output=True, timeout=60)
    return pkcs11.lib(str(library)).get_token(token_label="wsf").open(rw=True, user_pin=PIN)


class HsmKey:
    """What a user would write. It also notes the threads that used it."""

    _one_at_a_time = threading.Lock()

    def __init__(self, key):
        self._key = key
        self.uses = []

    def sign(self, data, scheme, algorithm=None):
        with self._one_at_a_time:
            self.uses.append(("sign", threading.current_thread()))
            if algorithm is None:
                digest = hashes.Hash(scheme.algorithm)
                digest.update(data)
                signed = self._key.sign(digest.finalize(), mechanism=Mechanism.ECDSA)
                return encode_ecdsa_signature(signed)
            name = algorithm.name.upper()
            if not isinstance(scheme, padding.PSS):
                return self._key.sign(data, mechanism=Mechanism[f"{name}_RSA_PKCS"])
            how = Mechanism[name], MGF[name], algorithm.digest_size
            pss = Mechanism[f"{name}_RSA_PKCS_PSS"]
            return self._key.sign(data, mechanism=pss, mechanism_param=how)

    def decrypt(self, ciphertext, scheme):
        with self._one_at_a_time:
            self.uses.append(("decrypt", threading.current_thread()))
            is_oaep = isinstance(scheme, padding.OAEP)
            mechanism = Mechanism.RSA_PKCS_OAEP if is_oaep else Mechanism.RSA_PKCS
            return self._key.decrypt(ciphertext, mechanism=mechanism)


def moved_into(session, pair):
    """The same key and certificate, and the object that stands for the key."""
    der = pair.private_key.private_bytes(
        serialization.Encoding.DER,
        serialization.PrivateFormat.TraditionalOpenSSL,
        serialization.NoEncryption(),
    )
    is_rsa = isinstance(pair.private_key, rsa.RSAPrivateKey)
    attributes = (decode_rsa_private_key if is_rsa else decode_ec_private_key)(der)
    locked = {Attribute.SENSITIVE: True, Attribute.EXTRACTABLE: False, Attribute.SIGN: True}
    key = HsmKey(session.create_object(attributes | locked))
    return KeyPair(key, pair.certificate), key
