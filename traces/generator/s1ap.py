"""S1AP (TS 36.413). Procedures and elements have the numbers of clause 9.3.6."""

from collections.abc import Callable, Sequence

from .application_protocol import FAILURE, REQUEST, SUCCESS, Association, Element, element, list_of, octets, pdu
from .encoding import PLMN, absent, number, octet_string, pack
from .events import Bearer
from .lte_rrc import CAUSES

_BIT_RATES = (66, bytes.fromhex("1805f5e1006005f5e100"))
_CAPABILITIES = (107, bytes.fromhex("18000c0000"))
_NEXT_HOP = (40, b"\x08" + bytes(32))
_HANDOVER_DESIRABLE = (2, b"\x02\x00")


def paging(tmsi: int = 0xDEAD0001) -> bytes:
    return pdu(
        REQUEST,
        10,
        (80, b"\x00\x40"),
        (43, b"\x00\x10" + number(tmsi, 4)),
        (109, b"\0"),
        (46, list_of([element(47, b"\0" + PLMN + number(1, 2))])),
    )


def _items(identifier: int, bearers: Sequence[Bearer], encode: Callable[[Bearer], bytes]) -> bytes:
    return list_of([element(identifier, encode(bearer)) for bearer in bearers if bearer.session])


def _quality(bearer: Bearer) -> bytes:
    return bytes([0, 5 if bearer.acknowledged else 1, 6])


class S1ap(Association):
    def _ran(self) -> Element:
        return 8, b"\x40" + number(self.ran_id, 2)

    def _core(self, identifier: int = 0) -> Element:
        return identifier, b"\x40" + number(self.core_id, 2)

    def message(self, outcome: int, procedure: int, *elements: Element) -> bytes:
        return pdu(outcome, procedure, self._core(), self._ran(), *elements)

    def _location(self) -> tuple[Element, Element]:
        return (100, b"\0" + PLMN + number(self.cell << 4, 4)), (67, b"\0" + PLMN + number(self.cell, 2))

    def _requested(self, bearer: Bearer) -> bytes:
        return _quality(bearer) + b"\x0f\x80" + self.tunnel(bearer.flow, False)

    def _established(self, bearer: Bearer) -> bytes:
        return bytes([bearer.flow << 1, 0x1F]) + self.tunnel(bearer.flow, True)

    def initial(self, nas: bytes, cause: str, tmsi: int | None) -> bytes:
        return pdu(
            REQUEST,
            12,
            self._ran(),
            (26, octets(nas)),
            *self._location()[::-1],
            (134, bytes([CAUSES.index(cause) << 4])),
            (96, b"" if tmsi is None else b"\x00\x40" + number(tmsi, 4))
        )

    def uplink(self, nas: bytes) -> bytes:
        return self.message(REQUEST, 13, (26, octets(nas)), *self._location())

    def downlink(self, nas: bytes) -> bytes:
        return self.message(REQUEST, 11, (26, octets(nas)))

    def set_up_context(self, bearers: Sequence[Bearer], nas: Sequence[bytes]) -> tuple[bytes, bytes]:
        requested = _items(
            52, bearers, lambda b: bytes([bool(nas) << 6 | b.flow]) + self._requested(b) + octets(b"".join(nas))
        )
        return (
            self.message(REQUEST, 9, _BIT_RATES, (24, requested), _CAPABILITIES, (73, bytes(32))),
            self.message(SUCCESS, 9, (51, _items(50, bearers, self._established))),
        )

    def context_failure(self) -> bytes:
        return self.message(FAILURE, 9, (2, number(26 << 5, 2)))

    def add(self, bearers: Sequence[Bearer], nas: Sequence[bytes]) -> tuple[bytes, bytes]:
        requested = _items(17, bearers, lambda b: bytes([b.flow << 1]) + self._requested(b) + octets(nas[0]))
        return (
            self.message(REQUEST, 5, (16, requested)),
            self.message(SUCCESS, 5, (28, _items(39, bearers, self._established))),
        )

    def remove(self, bearers: Sequence[Bearer], nas: Sequence[bytes]) -> tuple[bytes, bytes]:
        return (
            self.message(
                REQUEST, 7, (33, _items(35, bearers, lambda b: bytes([b.flow << 1, 0x40]))), (26, octets(nas[0]))
            ),
            self.message(SUCCESS, 7, (69, _items(15, bearers, lambda b: bytes([b.flow << 1])))),
        )

    def release(self, redirected: bool) -> tuple[bytes, bytes]:
        pair = b"\x04" + number(self.core_id, 2) + self._ran()[1]
        cause = number(23 << 5, 2) if redirected else b"\x20"
        return pdu(REQUEST, 23, (99, pair), (2, cause)), self.message(SUCCESS, 23)

    def release_request_for_fallback(self) -> bytes:
        return self.message(REQUEST, 18, (2, number(23 << 5, 2)))

    def path_switch(self, bearers: Sequence[Bearer]) -> tuple[bytes, bytes]:
        return (
            pdu(
                REQUEST,
                3,
                self._ran(),
                (22, _items(23, bearers, self._established)),
                self._core(88),
                *self._location(),
                _CAPABILITIES
            ),
            self.message(SUCCESS, 3, _NEXT_HOP),
        )

    def handover(self, target: "S1ap", bearers: Sequence[Bearer], command: bytes) -> list[bytes]:
        """HANDOVER REQUIRED, REQUEST, REQUEST ACKNOWLEDGE, COMMAND and NOTIFY."""
        history = b"\0" + PLMN + number(self.cell << 12, 5) + number(self.ran_id & 0xFFF, 2)
        to_target = (104, octets(b"\0" + octets(bytes(2)) + target._location()[0][1] + history))
        to_source = (123, octets(b"\0" + octets(pack(absent(4), absent(1), octet_string(command)))))
        node = b"\0" + PLMN + b"\0" + number(target.station << 4, 3) + PLMN + number(target.cell, 2)
        requested = _items(
            27, bearers, lambda b: bytes([b.flow << 1, 0x1F]) + target.tunnel(b.flow, False) + _quality(b)
        )
        admitted = _items(20, bearers, lambda b: number(b.flow << 13 | 0x1F0, 3) + target.tunnel(b.flow, True))
        return [
            self.message(REQUEST, 0, (1, b"\0"), _HANDOVER_DESIRABLE, (4, node), to_target),
            pdu(
                REQUEST,
                1,
                target._core(),
                (1, b"\0"),
                _HANDOVER_DESIRABLE,
                _BIT_RATES,
                (53, requested),
                to_target,
                _CAPABILITIES,
                _NEXT_HOP,
            ),
            target.message(SUCCESS, 1, (18, admitted), to_source),
            self.message(SUCCESS, 0, (1, b"\0"), to_source),
            target.message(REQUEST, 2, *target._location()),
        ]

    def handover_to_utran(self) -> bytes:
        return self.message(SUCCESS, 0, (1, b"\x10"))

    def handover_required_to_5gs(self) -> bytes:
        return self.message(REQUEST, 0, (1, b"\x80"), _HANDOVER_DESIRABLE)

    def handover_to_5gs(self) -> bytes:
        return self.message(SUCCESS, 0, (1, b"\x80"))
