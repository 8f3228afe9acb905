"""The key streams of SNOW 3G (TS 35.216) and ZUC (TS 35.222), with their S-boxes computed from the definitions."""

import struct
from functools import cache, reduce
from operator import xor

WORD = 0xFFFFFFFF


def multiply(a: int, b: int, polynomial: int) -> int:
    """The product in the binary field that the polynomial defines."""
    product, top = 0, 1 << polynomial.bit_length() - 1
    while b:
        product ^= a * (b & 1)
        a, b = a << 1, b >> 1
        if a & top:
            a ^= polynomial
    return product


def _power(base: int, exponent: int, polynomial: int) -> int:
    if exponent == 0:
        return 1
    return multiply(
        _power(multiply(base, base, polynomial), exponent // 2, polynomial), base if exponent % 2 else 1, polynomial
    )


def _rotate(value: int, count: int, width: int = 32) -> int:
    return (value << count | value >> width - count) & (1 << width) - 1


_RIJNDAEL = [reduce(xor, (_rotate(_power(x, 254, 0x11B), n, 8) for n in range(5)), 0x63) for x in range(256)]
_DICKSON = [reduce(xor, (_power(x, n, 0x169) for n in (1, 9, 13, 15, 33, 41, 45, 47, 49)), 0x25) for x in range(256)]


@cache
def _alpha(octet: int, exponents: tuple[int, ...]) -> int:
    return int.from_bytes(bytes(multiply(octet, _power(2, n, 0x1A9), 0x1A9) for n in exponents), "big")


def _mix(word: int, box: list[int], polynomial: int) -> int:
    s = [box[octet] for octet in word.to_bytes(4, "big")]
    mixed = (multiply(s[i] ^ s[i - 1], 2, polynomial) ^ s[i - 1] ^ s[i - 2] ^ s[i - 3] for i in range(4))
    return int.from_bytes(bytes(mixed), "big")


def snow3g(key: bytes, iv: bytes, words: int) -> bytes:
    k = list(struct.unpack(">4I", key))[::-1]
    s = ([word ^ WORD for word in k] + k) * 2
    for position, word in zip((9, 10, 12, 15), struct.unpack(">4I", iv)):
        s[position] ^= word
    r1 = r2 = r3 = 0
    stream = b""
    for clock in range(33 + words):
        output = (s[15] + r1) & WORD ^ r2
        r1, r2, r3 = (r2 + (r3 ^ s[5])) & WORD, _mix(r1, _RIJNDAEL, 0x11B), _mix(r2, _DICKSON, 0x169)
        if clock > 32:
            stream += struct.pack(">I", output ^ s[0])
        feedback = (
            s[0] << 8 & WORD
            ^ _alpha(s[0] >> 24, (23, 245, 48, 239))
            ^ s[2]
            ^ s[11] >> 8
            ^ _alpha(s[11] & 0xFF, (16, 39, 6, 64))
        )
        s = s[1:] + [feedback ^ (output if clock < 32 else 0)]
    return stream


def _zuc_s0(x: int) -> int:
    middle = x >> 4 ^ int("9f0eff2a040c7539"[x & 15], 16)
    low = x & 15 ^ int("8d6570c4b1eaf392"[middle], 16)
    return _rotate((middle ^ int("26a60daf33d509cd"[low], 16)) << 4 | low, 5, 8)


def _zuc_s1(x: int) -> int:
    inverse = _power(x, 254, 0x18B)
    rows = (0xED, 0xDB, 0xB7, 0x7E, 0xE3, 0xD6, 0xBC, 0x79)
    return 0x55 ^ sum((row & inverse).bit_count() % 2 << bit for bit, row in enumerate(rows))


_ZUC_BOXES = [[box(x) for x in range(256)] for box in (_zuc_s0, _zuc_s1)] * 2
_ZUC_CONSTANTS = (
    0x44D7,
    0x26BC,
    0x626B,
    0x135E,
    0x5789,
    0x35E2,
    0x7135,
    0x09AF,
    0x4D78,
    0x2F13,
    0x6BC4,
    0x1AF1,
    0x5E26,
    0x3C4D,
    0x789A,
    0x47AC,
)


def _zuc_round(word: int, rotations: tuple[int, ...]) -> int:
    linear = reduce(xor, (_rotate(word, n) for n in rotations), word)
    return int.from_bytes(bytes(box[octet] for box, octet in zip(_ZUC_BOXES, linear.to_bytes(4, "big"))), "big")


def zuc(key: bytes, iv: bytes, words: int) -> bytes:
    prime = 2**31 - 1
    s = [k << 23 | d << 8 | v for k, d, v in zip(key, _ZUC_CONSTANTS, iv)]
    r1 = r2 = 0
    stream = b""
    for clock in range(33 + words):
        x0 = s[15] >> 15 << 16 | s[14] & 0xFFFF
        x1, x2, x3 = ((s[high] & 0xFFFF) << 16 | s[low] >> 15 for high, low in ((11, 9), (7, 5), (2, 0)))
        output = ((x0 ^ r1) + r2) & WORD
        w1, w2 = (r1 + x1) & WORD, r2 ^ x2
        r1 = _zuc_round(w1 << 16 & WORD | w2 >> 16, (2, 10, 18, 24))
        r2 = _zuc_round(w2 << 16 & WORD | w1 >> 16, (8, 14, 22, 30))
        if clock > 32:
            stream += struct.pack(">I", output ^ x3)
        feedback = (s[15] << 15) + (s[13] << 17) + (s[10] << 21) + (s[4] << 20) + s[0] * 257
        s = s[1:] + [(feedback + (output >> 1 if clock < 32 else 0)) % prime or prime]
    return stream
