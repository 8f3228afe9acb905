"""IP, UDP, TCP, SCTP and GTP-U packets, with their checksums."""

import struct

from .encoding import number, pieces

TCP, UDP, ESP, SCTP = 6, 17, 50, 132
GTP_PORT = 2152


def checksum(data: bytes) -> bytes:
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF
    return number(0xFFFF - total, 2)


def ip(
    source: bytes, destination: bytes, protocol: int, payload: bytes, identification: int = 0, fragment: int = 0
) -> bytes:
    if len(source) == 16:
        return struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64) + source + destination + payload
    head = struct.pack(">BBHHHBB", 0x45, 0, 20 + len(payload), identification, fragment, 64, protocol)
    return head + checksum(head + source + destination) + source + destination + payload


def fragments(
    source: bytes, destination: bytes, protocol: int, payload: bytes, identification: int, size: int
) -> list[bytes]:
    if len(payload) <= size:
        return [ip(source, destination, protocol, payload, identification)]
    packets = []
    for index, piece in enumerate(pieces(payload, size)):
        offset, more = index * size, (index + 1) * size < len(payload)
        if len(source) == 16:
            packets.append(
                ip(source, destination, 44, struct.pack(">BBHI", protocol, 0, offset | more, identification) + piece)
            )
        else:
            packets.append(ip(source, destination, protocol, piece, identification, more << 13 | offset // 8))
    return packets


def _summed(source: bytes, destination: bytes, protocol: int, head: bytes, rest: bytes) -> bytes:
    return (
        head + checksum(source + destination + struct.pack(">HH", protocol, len(head + rest) + 2) + head + rest) + rest
    )


def udp(source: bytes, destination: bytes, ports: tuple[int, int], payload: bytes) -> bytes:
    return _summed(source, destination, UDP, struct.pack(">HHH", *ports, 8 + len(payload)), payload)


def udp_packet(
    source: bytes, destination: bytes, ports: tuple[int, int], payload: bytes, identification: int = 0
) -> bytes:
    return ip(source, destination, UDP, udp(source, destination, ports, payload), identification)


def tcp(
    source: bytes,
    destination: bytes,
    ports: tuple[int, int],
    sequence: int,
    acknowledged: int,
    flags: int,
    payload: bytes,
) -> bytes:
    head = struct.pack(">HHIIBBH", *ports, sequence, acknowledged, 0x50, flags, 0xFFFF)
    return _summed(source, destination, TCP, head, bytes(2) + payload)


def sctp_chunk(
    tsn: int, stream_sequence: int, protocol: int, payload: bytes, first: bool = True, last: bool = True
) -> bytes:
    return (
        struct.pack(">BBHIHHI", 0, first << 1 | last, 16 + len(payload), tsn, 1, stream_sequence, protocol)
        + payload
        + bytes(-len(payload) % 4)
    )


def sctp(ports: tuple[int, int], tag: int, chunks: bytes) -> bytes:
    head, crc = struct.pack(">HHI", *ports, tag), 0xFFFFFFFF
    for octet in head + bytes(4) + chunks:
        crc ^= octet
        for _ in range(8):
            crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
    return head + struct.pack("<I", crc ^ 0xFFFFFFFF) + chunks


def gtp(teid: int, packet: bytes, session_container: bytes = b"") -> bytes:
    extension = b"\0\0\0\x85\x01" + session_container + b"\0" if session_container else b""
    return struct.pack(">BBHI", 0x34 if extension else 0x30, 0xFF, len(extension + packet), teid) + extension + packet


def ethernet(packet: bytes) -> bytes:
    return bytes.fromhex("00005e005301 00005e005302") + (b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00") + packet
