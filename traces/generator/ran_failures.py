"""The messages of NGAP, S1AP and F1AP that set a base station up, or tell that something went wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

from .application_protocol import FAILURE, REQUEST, SUCCESS, Element, element, list_of, octets, pdu
from .capture_points import F1, Frames
from .encoding import NO_EXTENSION, PLMN, absent, bits, number, pack, present
from .events import Event, Rrc
from .ngap import Ngap
from .s1ap import S1ap

# Causes, as the bits of their choice and value.
Cause = str


def ngap_radio(value: int) -> Cause:
    return bits(0, 3) + NO_EXTENSION + bits(value, 6)


def s1ap_radio(value: int) -> Cause:
    return NO_EXTENSION + ngap_radio(value)


def f1ap_radio(value: int) -> Cause:
    return bits(0, 3) + NO_EXTENSION + bits(value, 4)


NGAP_UNKNOWN_PLMN, S1AP_UNKNOWN_PLMN = "100" "0" "100", "0" "100" "0" "101"
NGAP_SEMANTIC_ERROR, S1AP_SEMANTIC_ERROR = "011" "0" "100", "0" "011" "0" "100"
F1_SUCCESS, F1_FAILURE = 0x40, 0x80  # The choice of an F1AP PDU has no extension bit.
NGAP_NO_TRANSPORT = "001" "0" "0"


def _aligned(*parts: str | bytes) -> bytes:
    """Bits run on from part to part, and octets start at the next boundary."""
    done, waiting = b"", ""
    for part in (*parts, b""):
        if isinstance(part, str):
            waiting += part
        else:
            done, waiting = done + (pack(waiting) if waiting else b"") + part, ""
    return done


def _name(text: str) -> bytes:
    return _aligned(NO_EXTENSION, bits(len(text) - 1, 8), text.encode())


def ng_setup_request(station: int, plmn: bytes = PLMN, tac: int = 1) -> bytes:
    slices = _aligned(number(0, 2), absent(2), NO_EXTENSION, present(True, False), bits(1, 8), number(0xABC, 3))
    area = b"\0\0" + number(tac, 3) + b"\0" + plmn + slices
    node = b"\0" + plmn + b"\x50" + number(station, 4)
    return pdu(REQUEST, 21, (27, node), (82, _name(f"gnb-{station}")), (102, area), (21, b"\x40"))


def ng_setup_answer(cause: Cause = "") -> bytes:
    return pdu(FAILURE, 21, (15, pack(cause))) if cause else pdu(SUCCESS, 21, (1, _name("amf")), (86, b"\xff"))


def s1_setup_request(station: int, plmn: bytes = PLMN, tac: int = 1) -> bytes:
    area = _aligned(b"\0", absent(2), bits(tac, 16), bits(0, 3), plmn)
    node = b"\0" + plmn + b"\0" + number(station << 4, 3)
    return pdu(REQUEST, 17, (59, node), (60, _name(f"enb-{station}")), (64, area), (137, b"\x40"))


def s1_setup_answer(cause: Cause = "") -> bytes:
    return pdu(FAILURE, 17, (2, pack(cause))) if cause else pdu(SUCCESS, 17, (87, b"\xff"))


def f1_setup_request(plmn: bytes = PLMN, tac: int = 1) -> bytes:
    carrier = ("01", absent(2), absent(3), bits(2, 2), number(632628, 3), bits(0, 5), absent(3), number(77, 2))
    bandwidth = (bits(0, 6), absent(2), NO_EXTENSION, bits(1, 2), NO_EXTENSION, bits(8, 5))
    cell = _aligned(
        *(absent(3), NO_EXTENSION, present(True, False, False), absent(2), plmn, bits(1, 36), number(1, 2)),
        *(number(tac, 3), bits(0, 3), absent(2), plmn, *carrier, *bandwidth, b"\0"),
    )
    return pdu(REQUEST, 1, (78, bytes(2)), (42, b"\0\1"), (45, _name("du")), (44, bytes(2) + element(43, cell)))


def f1_setup_answer(cause: Cause = "") -> bytes:
    return pdu(F1_FAILURE, 1, (78, bytes(2)), (0, pack(cause))) if cause else pdu(F1_SUCCESS, 1, (78, bytes(2)))


def ng_reset(cause: Cause) -> bytes:
    return pdu(REQUEST, 20, (15, pack(cause)), (88, b"\0"))


def s1_reset(cause: Cause) -> bytes:
    return pdu(REQUEST, 14, (2, pack(cause)), (92, b"\0"))


# The outcome and procedure of the messages that need only a cause: in NGAP, then in S1AP.
_WITH_CAUSE = {
    "InitialContextSetupFailure": (FAILURE, 14, 9),
    "UEContextReleaseRequest": (REQUEST, 42, 18),
    "ErrorIndication": (REQUEST, 9, 15),
    "NASNonDeliveryIndication": (REQUEST, 19, 16),
    "HandoverPreparationFailure": (FAILURE, 12, 0),
    "HandoverFailure": (FAILURE, 13, 1),
    "HandoverCancel": (REQUEST, 10, 4),
    "PathSwitchRequestFailure": (FAILURE, 25, 3),
}


def with_cause(association: Ngap | S1ap, name: str, cause: Cause, nas: bytes = b"") -> bytes:
    outcome, in_ngap, in_s1ap = _WITH_CAUSE[name]
    if isinstance(association, Ngap):
        return association.message(outcome, in_ngap, (38, octets(nas)), (15, pack(cause)))
    return association.message(outcome, in_s1ap, (26, octets(nas)), (2, pack(cause)))


def handover_required_to_eps(association: Ngap, cause: Cause) -> bytes:
    return association.message(REQUEST, 12, (29, b"\x20"), (15, pack(cause)))


def failed_resource(association: Ngap | S1ap, resource: int, cause: Cause, in_context: bool = False) -> bytes:
    """The answer to the set-up of a session's resources or of an E-RAB, or of a context with them."""
    if isinstance(association, Ngap):
        failed = list_of([bytes([0, resource]) + octets(pack(absent(3), cause))])
        return association.message(SUCCESS, 14 if in_context else 29, (55 if in_context else 58, failed))
    failed = list_of([element(35, pack(absent(3), bits(resource, 4), cause))])
    return association.message(SUCCESS, 9 if in_context else 5, (48 if in_context else 29, failed))


def failed_flow(association: Ngap, session: int, flow: int, cause: Cause, accepted: Sequence[int] = ()) -> bytes:
    added = bits(len(accepted) - 1, 6) + "".join(absent(3) + bits(qfi, 6) for qfi in accepted) if accepted else ""
    failed = bits(0, 6) + absent(3) + bits(flow, 6) + cause
    transfer = pack(NO_EXTENSION, present(False, False, accepted, False, True, False), added, failed)
    return association.message(SUCCESS, 26, (65, list_of([bytes([0, session]) + octets(transfer)])))


@dataclass
class F1Message(Event):
    """F1AP that transfers no RRC message by itself."""


@dataclass
class F1WithContexts(F1):
    """Bare F1AP."""

    link: int = 154

    def frames(self, event: Event) -> Frames:
        if isinstance(event, F1Message):
            yield event.data
        else:
            yield from super().frames(event)


def _f1_message(outcome: int, procedure: int, rnti: int, *elements: Element) -> bytes:
    identifier = b"\x40" + number(rnti, 2)
    return pdu(outcome, procedure, (40, identifier), (41, identifier), *elements)


def f1_modification_request(rnti: int, rrc: Rrc | None = None) -> bytes:
    return _f1_message(REQUEST, 7, rnti, (50, octets(rrc.pdcp) if rrc else b""))


def f1_modification_failure(rnti: int, cause: Cause) -> bytes:
    return _f1_message(F1_FAILURE, 7, rnti, (0, pack(cause)))


def f1_failed_bearer(rnti: int, drb: int, cause: Cause) -> bytes:
    item = pack(NO_EXTENSION, present(True, False), NO_EXTENSION, bits(drb - 1, 5), cause)
    return _f1_message(F1_SUCCESS, 7, rnti, (17, b"\0" + element(16, item)))
