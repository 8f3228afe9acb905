"""NGAP (TS 38.413). Procedures and elements have the numbers of clause 9.4.7."""

from collections.abc import Sequence

from .application_protocol import REQUEST, SUCCESS, Association, Element, container, list_of, octets, pdu
from .encoding import PLMN, absent, bits, number, octet_string, pack
from .events import Bearer
from .nr_rrc import CAUSES

_SLICE = b"\x00\x20"
_GUAMI, _ALLOWED_SLICES = (28, b"\0" + PLMN + b"\x02\x00\x40"), (0, b"\x00\x01")
_CAPABILITIES = (119, bytes.fromhex("1c000e000700038000"))
_NEXT_HOP = (93, b"\x08" + bytes(32))
_HANDOVER_DESIRABLE = (15, b"\x04\x00")


def paging(tmsi: int = 0xDEAD0001) -> bytes:
    return pdu(REQUEST, 24, (115, bytes.fromhex("000800") + number(tmsi, 4)), (103, b"\0" + PLMN + number(1, 3)))


def _sessions(bearers: Sequence[Bearer]) -> list[Bearer]:
    return [bearer for bearer in bearers if bearer.session and bearer.acknowledged]


class Ngap(Association):
    def _ran(self) -> Element:
        return 85, b"\x40" + number(self.ran_id, 2)

    def _core(self, identifier: int = 10) -> Element:
        return identifier, b"\x20" + number(self.core_id, 2)

    def message(self, outcome: int, procedure: int, *elements: Element) -> bytes:
        return pdu(outcome, procedure, self._core(), self._ran(), *elements)

    def _location(self) -> Element:
        return 121, b"\x40" + PLMN + number(self.cell << 4, 5) + PLMN + number(self.cell, 3)

    def _requested(self, bearers: Sequence[Bearer], nas: Sequence[bytes] = ()) -> bytes:
        items = []
        for bearer, message in zip(_sessions(bearers), [*nas, *[b""] * len(bearers)]):
            transfer = container(
                (139, b"\x01\xf0" + self.tunnel(bearer.session, False)),
                (134, b"\0"),
                (136, bytes([0, bearer.flow, 0, 0, 5, 1, 0])),
            )
            items.append(bytes([0x40 if message else 0, bearer.session]) + octets(message) + _SLICE + octets(transfer))
        return list_of(items)

    def _established(self, bearers: Sequence[Bearer], prefix: bytes = b"\x00\x03\xe0", shift: int = 0) -> bytes:
        return list_of(
            [
                bytes([0, b.session]) + octets(prefix + self.tunnel(b.session, True) + number(b.flow << shift, 2))
                for b in _sessions(bearers)
            ]
        )

    def initial(self, nas: bytes, cause: str, tmsi: int | None) -> bytes:
        return pdu(
            REQUEST,
            15,
            self._ran(),
            (38, octets(nas)),
            self._location(),
            (90, bytes([CAUSES.index(cause) << 3])),
            (26, b"" if tmsi is None else b"\x00\x10\x00" + number(tmsi, 4)),
        )

    def uplink(self, nas: bytes) -> bytes:
        return self.message(REQUEST, 46, (38, octets(nas)), self._location())

    def downlink(self, nas: bytes) -> bytes:
        return self.message(REQUEST, 4, (38, octets(nas)))

    def set_up_context(self, bearers: Sequence[Bearer], nas: Sequence[bytes]) -> tuple[bytes, bytes]:
        return (
            self.message(
                REQUEST,
                14,
                _GUAMI,
                (71, self._requested(bearers)),
                _ALLOWED_SLICES,
                _CAPABILITIES,
                (94, bytes(32)),
                (38, octets(b"".join(nas))),
            ),
            self.message(SUCCESS, 14, (72, self._established(bearers))),
        )

    def add(self, bearers: Sequence[Bearer], nas: Sequence[bytes]) -> tuple[bytes, bytes]:
        if not _sessions(bearers):
            return self._modify(bearers[0], nas[0], (135, number(bearers[0].flow << 7, 3)))
        return (
            self.message(REQUEST, 29, (74, self._requested(bearers, nas))),
            self.message(SUCCESS, 29, (75, self._established(bearers))),
        )

    def remove(self, bearers: Sequence[Bearer], nas: Sequence[bytes]) -> tuple[bytes, bytes]:
        if not _sessions(bearers):
            return self._modify(bearers[0], nas[0], (137, number(bearers[0].flow << 9 | 0x80, 3)))
        item = bytes([0, 0, bearers[0].session])
        return (
            self.message(REQUEST, 28, (38, octets(nas[0])), (79, item + octets(b"\x10"))),
            self.message(SUCCESS, 28, (70, item + octets(b"\0"))),
        )

    def _modify(self, bearer: Bearer, nas: bytes, flows: Element) -> tuple[bytes, bytes]:
        return (
            self.message(REQUEST, 26, (64, bytes([0, 0x40, bearer.session]) + octets(nas) + octets(container(flows)))),
            self.message(SUCCESS, 26, (65, bytes([0, 0, bearer.session]) + octets(b"\0"))),
        )

    def release(self, redirected: bool) -> tuple[bytes, bytes]:
        pair = b"\x02" + number(self.core_id, 2) + self._ran()[1]
        cause = number(41 << 6, 2) if redirected else b"\x40"
        return pdu(REQUEST, 41, (114, pair), (15, cause)), self.message(SUCCESS, 41)

    def path_switch(self, bearers: Sequence[Bearer]) -> tuple[bytes, bytes]:
        switched = list_of([bytes([0, b.session]) + octets(b"\0") for b in _sessions(bearers)])
        return (
            pdu(
                REQUEST,
                25,
                self._ran(),
                self._core(100),
                self._location(),
                _CAPABILITIES,
                (76, self._established(bearers, b"\x00\x1f", 1)),
            ),
            self.message(SUCCESS, 25, _NEXT_HOP, (77, switched), _ALLOWED_SLICES),
        )

    def handover(self, target: "Ngap", bearers: Sequence[Bearer], command: bytes) -> list[bytes]:
        """HANDOVER REQUIRED, REQUEST, REQUEST ACKNOWLEDGE, COMMAND and NOTIFY."""
        history = b"\0\0" + PLMN + number(self.cell << 12, 6) + number(self.ran_id & 0xFFF, 2)
        to_target = (101, octets(b"\0" + octets(bytes(2)) + b"\0" + PLMN + number(target.cell << 4, 5) + history))
        # The container holds the RRCReconfiguration without the five bits that choose it in a DL-DCCH message.
        reconfiguration = pack("".join(bits(octet, 8) for octet in command)[5:])
        to_source = (106, octets(b"\0" + octets(pack(absent(4), octet_string(reconfiguration)))))
        node = b"\0" + PLMN + b"\0" + number(target.station << 2, 3) + PLMN + number(target.cell, 3)
        required = list_of([bytes([0, b.session]) + octets(b"\0") for b in _sessions(bearers)])
        requested = list_of([bytes([0, b.session]) + target._requested([b])[3:] for b in _sessions(bearers)])
        return [
            self.message(REQUEST, 12, (29, b"\0"), _HANDOVER_DESIRABLE, (105, node), (61, required), to_target),
            pdu(
                REQUEST,
                13,
                target._core(),
                (29, b"\0"),
                _HANDOVER_DESIRABLE,
                _CAPABILITIES,
                _NEXT_HOP,
                (73, requested),
                _ALLOWED_SLICES,
                to_target,
                _GUAMI,
            ),
            target.message(SUCCESS, 13, (53, target._established(bearers, b"\x00\x07\xc0")), to_source),
            self.message(SUCCESS, 12, (29, b"\0"), to_source),
            target.message(REQUEST, 11, target._location()),
        ]

    def handover_to_eps(self) -> bytes:
        return self.message(SUCCESS, 12, (29, b"\x20"))
