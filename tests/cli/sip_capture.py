"""A capture of one SIP call with a content of the test's choice."""
import struct

PHONE, PROXY = bytes([192, 0, 2, 1]), bytes([192, 0, 2, 2])


def message(start: bytes, headers: bytes, body: bytes) -> bytes:
    return (start + b"\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\r\nFrom: <sip:a@example.org>;tag=1\r\n"
            b"To: <sip:b@example.org>\r\nCall-ID: 100\r\nCSeq: 1 INVITE\r\n" + headers
            + b"Content-Length: %d\r\n\r\n" % len(body) + body)


def record(second: int, source: bytes, destination: bytes, payload: bytes) -> bytes:
    datagram = struct.pack("!HHHH", 5060, 5060, 8 + len(payload), 0) + payload
    packet = struct.pack("!BBHIBBH", 0x45, 0, 20 + len(datagram), 0, 64, 17, 0) + source + destination + datagram
    return struct.pack("<IIII", second, 0, len(packet), len(packet)) + packet


def refused_call(headers: bytes = b"", body: bytes = b"", phrase: bytes = b"Busy Here") -> bytes:
    """An INVITE with these further headers and this body, and a 486 with this phrase."""
    return (struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
            + record(1, PHONE, PROXY, message(b"INVITE sip:b@example.org SIP/2.0", headers, body))
            + record(2, PROXY, PHONE, message(b"SIP/2.0 486 " + phrase, b"", b"")))
