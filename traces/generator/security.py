"""AKA, key derivation, and the algorithms of TS 33.401 annex B. Nothing here is shared with the analyzer."""

import hmac
from dataclasses import dataclass
from enum import IntEnum

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.cmac import CMAC

from .encoding import number, pieces, xor
from .stream_ciphers import WORD, multiply, snow3g, zuc


class Algorithm(IntEnum):
    NULL = 0
    SNOW3G = 1
    AES = 2
    ZUC = 3


@dataclass(frozen=True)
class Suite:
    ciphering: Algorithm = Algorithm.NULL
    integrity: Algorithm = Algorithm.AES


@dataclass(frozen=True)
class Vector:
    rand: bytes
    autn: bytes
    res: bytes
    ck: bytes
    ik: bytes


def _aes(key: bytes, block: bytes) -> bytes:
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(block)


def _rotate(block: bytes, octets: int) -> bytes:
    return block[octets:] + block[:octets]


@dataclass(frozen=True)
class Usim:
    """Milenage (TS 35.206), or without `op` the test algorithm of TS 34.108 8.1.2."""

    k: bytes
    op: bytes = b""

    @property
    def opc(self) -> bytes:
        return xor(_aes(self.k, self.op), self.op)

    def challenge(self, rand: bytes, sqn: bytes, amf: bytes = b"\x80\x00") -> Vector:
        if self.op:
            temp = _aes(self.k, xor(rand, self.opc))
            mac = xor(_aes(self.k, xor(temp, _rotate(xor((sqn + amf) * 2, self.opc), 8))), self.opc)[:8]
            out2, ck, ik = (
                xor(_aes(self.k, xor(_rotate(xor(temp, self.opc), 4 * n), number(1 << n, 16))), self.opc)
                for n in range(3)
            )
            ak, res = out2[:6], out2[8:]
        else:
            res = xor(self.k, rand)
            mac, ak, ck, ik = xor(res, sqn + amf), res[3:9], _rotate(res, 1), _rotate(res, 2)
        return Vector(rand, xor(sqn, ak) + amf + mac, res, ck, ik)


# Test set 1 of TS 35.208.
MILENAGE_USIM = Usim(
    bytes.fromhex("465b5ce8b199b49faa5f0a2ee238a6bc"), bytes.fromhex("cdc202d5123e20f62b6d676ac72cb318")
)
TEST_USIM = Usim(bytes(range(16)))


def derive(key: bytes, function: int, *parameters: bytes) -> bytes:
    """TS 33.220 B.2."""
    return hmac.digest(key, bytes([function]) + b"".join(p + number(len(p), 2) for p in parameters), "sha256")


def _iv(count: int, bearer: int, downlink: bool) -> bytes:
    return number(count, 4) + number(bearer << 27 | downlink << 26, 4)


def cipher(algorithm: Algorithm, key: bytes, count: int, bearer: int, downlink: bool, data: bytes) -> bytes:
    iv, words = _iv(count, bearer, downlink), len(data) // 4 + 1
    if algorithm == Algorithm.SNOW3G:
        return xor(data, snow3g(key, iv * 2, words))
    if algorithm == Algorithm.AES:
        return Cipher(algorithms.AES(key), modes.CTR(iv + bytes(8))).encryptor().update(data)
    return xor(data, zuc(key, iv * 2, words)) if algorithm == Algorithm.ZUC else data


def _snow3g_mac(key: bytes, count: int, bearer: int, downlink: bool, data: bytes) -> bytes:
    field, iv = 1 << 64 | 0x1B, _iv(count, bearer, False)
    stream = snow3g(key, iv + xor(iv, number(downlink << 63 | downlink << 15, 8)), 5)
    p, q = int.from_bytes(stream[:8], "big"), int.from_bytes(stream[8:16], "big")
    value = 0
    for block in pieces(data, 8):
        value = multiply(value ^ int.from_bytes(block.ljust(8, b"\0"), "big"), p, field)
    return xor(number(multiply(value ^ len(data) * 8, q, field), 8), stream[16:])


def _zuc_mac(key: bytes, count: int, bearer: int, downlink: bool, data: bytes, length: int) -> bytes:
    iv, words = _iv(count, bearer, False), (length + 31) // 32 + 2
    stream = int.from_bytes(zuc(key, iv + xor(iv, number(downlink << 63 | downlink << 15, 8)), words), "big")
    mac = stream
    for bit in range(length + 1):
        if bit == length or data[bit // 8] & 0x80 >> bit % 8:
            mac ^= stream >> 32 * (words - 1) - bit
    return number(mac & WORD, 4)


def integrity(algorithm: Algorithm, key: bytes, count: int, bearer: int, downlink: bool, data: bytes) -> bytes:
    if algorithm == Algorithm.SNOW3G:
        return _snow3g_mac(key, count, bearer, downlink, data)
    if algorithm == Algorithm.AES:
        cmac = CMAC(algorithms.AES(key))
        cmac.update(_iv(count, bearer, downlink) + data)
        return cmac.finalize()[:4]
    return _zuc_mac(key, count, bearer, downlink, data, len(data) * 8) if algorithm == Algorithm.ZUC else bytes(4)


@dataclass(frozen=True)
class Protection:
    """The keys of one stratum, from their parent key (TS 33.401 A.7, TS 33.501 A.8)."""

    suite: Suite
    parent: bytes
    function: int
    distinguisher: int

    def _key(self, offset: int, algorithm: Algorithm) -> bytes:
        return derive(self.parent, self.function, bytes([self.distinguisher + offset]), bytes([algorithm]))[16:]

    def cipher(self, count: int, bearer: int, downlink: bool, data: bytes) -> bytes:
        return cipher(self.suite.ciphering, self._key(0, self.suite.ciphering), count, bearer, downlink, data)

    def mac(self, count: int, bearer: int, downlink: bool, data: bytes) -> bytes:
        return integrity(self.suite.integrity, self._key(1, self.suite.integrity), count, bearer, downlink, data)


def esp(algorithm: str, vector: Vector, spi: int, sequence: int, protocol: int, payload: bytes) -> bytes:
    """Transport mode with HMAC-SHA-1-96, and the key expansion of TS 33.203 annex I."""
    size = {"null": 4, "des-ede3-cbc": 8, "aes-cbc": 16}[algorithm]
    padding = -(len(payload) + 2) % size
    body = payload + bytes([*range(1, padding + 1), padding, protocol])
    if algorithm != "null":
        block = algorithms.AES(vector.ck) if size == 16 else algorithms.TripleDES(vector.ck + vector.ck[:8])
        iv = derive(vector.rand, 0, number(spi, 4), number(sequence, 4))[:size]
        body = iv + Cipher(block, modes.CBC(iv)).encryptor().update(body)
    packet = number(spi, 4) + number(sequence, 4) + body
    return packet + hmac.digest(vector.ik + bytes(4), packet, "sha1")[:12]


def check_published_vectors() -> None:
    """TS 35.208 set 1, TS 33.401 annex C, and the test data of UEA2 and 128-EEA3."""
    h = bytes.fromhex
    vector = MILENAGE_USIM.challenge(h("23553cbe9637a89d218ae64dae47bf35"), h("ff9bb4d0b607"), h("b9b9"))
    assert vector.autn + vector.res == h("55f328b43577b9b94a9ffac354dfafb3 a54211d5e3ba50bf")
    assert vector.ck + vector.ik == h("b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441")
    for function, algorithm, key, count, bearer, downlink, data, result in (
        (cipher, 1, "5acb1d644c0d51204ea5f1451010d852", 0xFA556B26, 3, True, "ad9c441f890b38c4", "ba0f31300334c56b"),
        (cipher, 2, "d3c5d592327fb11c4035c6680af8c6d1", 0x398A59B4, 21, True, "981ba6824c1bfb1a", "e9fed8a63d155304"),
        (cipher, 3, "173d14ba5003731d7a60049470f00a29", 0x66035492, 15, False, "6cf65340735552ab", "a6c85fc66afb8533"),
        (integrity, 1, "2bd6459f82c5b300952c49104881ff48", 0x38A6F056, 31, False, "3332346263393861373479", "731f1165"),
        (integrity, 2, "d3c5d592327fb11c4035c6680af8c6d1", 0x398A59B4, 26, True, "484583d5afe082ae", "b93787e6"),
    ):
        assert function(Algorithm(algorithm), h(key), count, bearer, downlink, h(data)) == h(result), result
    message = h(
        "983b41d47d780c9e1ad11d7eb70391b1de0b35da2dc62f83e7b78d6306ca0ea07e941b7be9"
        "1348f9fcb170e2217fecd97f9f68adb16e5d7d21e569d280ed775cebde3f4093c5388100"
    )
    assert _zuc_mac(h("c9e6cec4607c72db000aefa88385ab0a"), 0xA94059DA, 10, True, message, 577) == h("fae8ff0b")
