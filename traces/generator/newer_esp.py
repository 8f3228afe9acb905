"""ESP with the later algorithms of TS 33.203 annex I: AES-GCM, AES-GMAC and HMAC-SHA-256."""

import hmac

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from .encoding import number
from .security import Vector, derive


def newer_esp(
    integrity: str, cipher: str, downlink: bool, vector: Vector, spi: int, sequence: int, protocol: int, payload: bytes
) -> bytes:
    head, keys = number(spi, 4) + number(sequence, 4), vector.ck + vector.ik
    padding = -(len(payload) + 2) % (16 if cipher == "aes-cbc" else 4)
    body = payload + bytes([*range(1, padding + 1), padding, protocol])
    iv: bytes = derive(vector.rand, 0, head)[:16]
    if cipher == "aes-cbc":
        packet: bytes = head + iv + Cipher(algorithms.AES(vector.ck), modes.CBC(iv)).encryptor().update(body)
        return packet + hmac.digest(derive(keys, 0x5A, b"HMAC-SHA2-256-128"), packet, "sha256")[:16]
    iv = iv[:8]
    if integrity == "aes-gmac":
        nonce = derive(keys, 0x58, b"AES_GMAC_SALT")[-4:] + iv
        return head + iv + body + bytes(AESGCM(vector.ik).encrypt(nonce, b"", head + iv + body))
    salt = int.from_bytes(derive(keys, 0x59, b"AES_GCM_SALT")[-4:], "big")
    if cipher == "aes-gcm-us":
        salt ^= downlink  # Over UDP each side sends as a client, so the role's bit stays 0.
    return head + iv + bytes(AESGCM(vector.ck).encrypt(number(salt, 4) + iv, body, head))
