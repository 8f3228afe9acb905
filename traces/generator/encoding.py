"""Octets, and the bit strings of unaligned PER (X.691), written as text of 0 and 1."""

PLMN = bytes.fromhex("00f110")
NO_EXTENSION = "0"


def number(value: int, size: int) -> bytes:
    return value.to_bytes(size, "big")


def lv(value: bytes, length_size: int = 1) -> bytes:
    return number(len(value), length_size) + value


def tlv(tag: int, value: bytes, length_size: int = 1) -> bytes:
    return bytes([tag]) + lv(value, length_size)


def bcd(digits: str) -> bytes:
    digits += "f" * (len(digits) % 2)
    return bytes.fromhex(digits[::-1])[::-1]


def xor(left: bytes, right: bytes) -> bytes:
    return bytes(a ^ b for a, b in zip(left, right))


def pieces(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def with_length(value: bytes) -> bytes:
    """The length determinant of PER, and the value."""
    return (number(len(value), 1) if len(value) < 128 else number(0x8000 | len(value), 2)) + value


def bits(value: int, width: int) -> str:
    assert 0 <= value < 1 << width
    return format(value, f"0{width}b")


def present(*members: object) -> str:
    """The bit map of a sequence's optional members."""
    return "".join("1" if member else "0" for member in members)


def absent(count: int) -> str:
    return "0" * count


def octet_string(value: bytes) -> str:
    return "".join(bits(octet, 8) for octet in with_length(value))


def sequence_of(items: list[str], count_width: int) -> str:
    """A list of one or more items, or nothing for an optional list that is left out."""
    return bits(len(items) - 1, count_width) + "".join(items) if items else ""


def pack(*parts: str) -> bytes:
    text = "".join(parts)
    text += "0" * (-len(text) % 8)
    return number(int(text, 2), len(text) // 8)
