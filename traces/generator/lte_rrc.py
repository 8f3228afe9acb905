"""LTE RRC (TS 36.331), with little but the mandatory members."""

from collections.abc import Sequence

from .encoding import NO_EXTENSION, absent, bits, octet_string, pack, present, sequence_of
from .events import Bearer, Message, Rat
from .security import Suite

CAUSES = ["emergency", "highPriorityAccess", "mt-Access", "mo-Signalling", "mo-Data"]
ARFCN = 300
_MESSAGES = {
    "ul.ccch": (1, ["RRCConnectionReestablishmentRequest", "RRCConnectionRequest"]),
    "dl.ccch": (
        2,
        [
            "RRCConnectionReestablishment",
            "RRCConnectionReestablishmentReject",
            "RRCConnectionReject",
            "RRCConnectionSetup",
        ],
    ),
    "ul.dcch": (
        4,
        [
            "CSFBParametersRequestCDMA2000",
            "MeasurementReport",
            "RRCConnectionReconfigurationComplete",
            "RRCConnectionReestablishmentComplete",
            "RRCConnectionSetupComplete",
            "SecurityModeComplete",
            "SecurityModeFailure",
            "UECapabilityInformation",
            "ULHandoverPreparationTransfer",
            "ULInformationTransfer",
        ],
    ),
    "dl.dcch": (
        4,
        [
            "CSFBParametersResponseCDMA2000",
            "DLInformationTransfer",
            "HandoverFromEUTRAPreparationRequest",
            "MobilityFromEUTRACommand",
            "RRCConnectionReconfiguration",
            "RRCConnectionRelease",
            "SecurityModeCommand",
            "UECapabilityEnquiry",
        ],
    ),
}
# Release 8 in criticalExtensions: by itself, as one of four choices, and as one of eight.
_R8, _R8_OF_4, _R8_OF_8 = "0", "000", "0000"


def _message(name: str, *body: str) -> Message:
    channel, (width, names) = next(entry for entry in _MESSAGES.items() if name in entry[1][1])
    return Message(name, pack("0", bits(names.index(name), width), *body), channel)


def _transaction(name: str, identifier: int, *body: str) -> Message:
    return _message(name, bits(identifier, 2), *body)


def paging(tmsi: int = 0xDEAD0001) -> Message:
    record = NO_EXTENSION * 2 + "0" + bits(1 << 32 | tmsi, 40) + "0"
    return Message("Paging", pack("0", present(True), absent(3), sequence_of([record], 4)), "pcch")


def request(cause: str, tmsi: int | None, random: int) -> Message:
    identity = "1" + bits(random, 40) if tmsi is None else "0" + bits(1, 8) + bits(tmsi, 32)
    return _message("RRCConnectionRequest", _R8, identity, bits(CAUSES.index(cause), 3), "0")


def reject() -> Message:
    return _message("RRCConnectionReject", _R8_OF_4, absent(1), bits(0, 4))


def _drb(bearer: Bearer) -> str:
    if bearer.acknowledged:
        pdcp = present(False, True, False) + "0"
        rlc = bits(0, 2) + bits(15, 6) + bits(5, 3) + bits(4, 4) + bits(3, 3) + bits(16, 5) + bits(12, 6)
    else:  # Twelve bits in PDCP, and ten in RLC.
        pdcp, rlc = present(False, False, True) + "1", bits(1, 2) + "11" + bits(10, 5)
    return (
        NO_EXTENSION
        + present(True, True, True, True, False)
        + bits(bearer.flow, 4)
        + bits(bearer.identity - 1, 5)
        + NO_EXTENSION
        + pdcp
        + "0"
        + NO_EXTENSION
        + rlc
        + bits(bearer.channel(Rat.LTE) - 3, 3)
    )


def _radio_resources(add: Sequence[Bearer], release: Sequence[Bearer] = ()) -> str:
    srbs = [NO_EXTENSION + absent(2) + bits(b.identity - 1, 1) for b in add if not b.session]
    drbs = [_drb(b) for b in add if b.session]
    return (
        NO_EXTENSION
        + present(srbs, drbs, release)
        + absent(3)
        + sequence_of(srbs, 1)
        + sequence_of(drbs, 4)
        + sequence_of([bits(b.identity - 1, 5) for b in release], 4)
    )


def setup() -> Message:
    return _transaction("RRCConnectionSetup", 0, _R8_OF_8, absent(1), _radio_resources([Bearer(1)]))


def setup_complete(nas: bytes) -> Message:
    return _transaction("RRCConnectionSetupComplete", 0, _R8_OF_4, absent(2), bits(0, 3), octet_string(nas))


def uplink_transfer(nas: bytes) -> Message:
    return _message("ULInformationTransfer", _R8_OF_4, absent(1), bits(0, 2), octet_string(nas))


def downlink_transfer(nas: bytes) -> Message:
    return _transaction("DLInformationTransfer", 0, _R8_OF_4, absent(1), bits(0, 2), octet_string(nas))


def security_mode_command(suite: Suite) -> Message:
    return _transaction(
        "SecurityModeCommand",
        0,
        _R8_OF_4,
        absent(1),
        NO_EXTENSION,
        NO_EXTENSION,
        bits(suite.ciphering, 3),
        NO_EXTENSION,
        bits(suite.integrity, 3),
    )


def security_mode_complete() -> Message:
    return _transaction("SecurityModeComplete", 0, _R8, absent(1))


def capability_enquiry() -> Message:
    return _transaction("UECapabilityEnquiry", 0, _R8_OF_4, absent(1), sequence_of([NO_EXTENSION + bits(0, 3)], 3))


def capability_information() -> Message:
    return _transaction("UECapabilityInformation", 0, _R8_OF_8, absent(1), bits(0, 4))


def _mobility_control(cell: int, rnti: int) -> str:
    prach, pusch, cyclic_prefix = absent(1) + bits(0, 10), bits(0, 21), "0"
    return (
        NO_EXTENSION
        + present(True)
        + absent(3)
        + bits(cell, 9)
        + absent(1)
        + bits(ARFCN, 16)
        + bits(5, 3)
        + bits(rnti, 16)
        + NO_EXTENSION
        + absent(9)
        + prach
        + pusch
        + cyclic_prefix
    )


def reconfiguration(
    transaction: int,
    add: Sequence[Bearer] = (),
    release: Sequence[Bearer] = (),
    nas: Sequence[bytes] = (),
    target: tuple[int, int] | None = None,
) -> Message:
    """With `target`, a cell and a C-RNTI, it is a handover."""
    same_key_chain = NO_EXTENSION + "0" + absent(1) + "0" + bits(0, 3)
    return _transaction(
        "RRCConnectionReconfiguration",
        transaction,
        _R8_OF_8,
        present(False, target, nas, True, target, False),
        _mobility_control(*target) if target else "",
        sequence_of([octet_string(pdu) for pdu in nas], 4),
        _radio_resources(() if target else add, release),
        same_key_chain if target else "",
    )


def reconfiguration_complete(transaction: int) -> Message:
    return _transaction("RRCConnectionReconfigurationComplete", transaction, _R8, absent(1))


def release(redirect: Rat | None = None) -> Message:
    carrier = {
        None: "",
        Rat.GERAN: NO_EXTENSION + bits(1, 3) + bits(20, 10) + "0" + bits(0, 2) + bits(0, 5),
        Rat.UTRA: NO_EXTENSION + bits(2, 3) + bits(10700, 14),
    }[redirect]
    return _transaction("RRCConnectionRelease", 0, _R8_OF_4, present(redirect), absent(2), bits(1, 2), carrier)


def cell_change_order() -> Message:
    geran = NO_EXTENSION + absent(2) + bits(0, 6) + bits(20, 10) + "0"
    return _transaction("MobilityFromEUTRACommand", 0, _R8_OF_4, absent(1), "1", "1", bits(4, 3), geran)


def reestablishment_request(rnti: int, cell: int, cause: int = 2) -> Message:
    return _message(
        "RRCConnectionReestablishmentRequest", _R8, bits(rnti, 16), bits(cell, 9), bits(0, 16), bits(cause, 2), "00"
    )


def reestablishment() -> Message:
    return _transaction(
        "RRCConnectionReestablishment", 0, _R8_OF_8, absent(1), _radio_resources([Bearer(1)]), bits(0, 3)
    )


def reestablishment_complete() -> Message:
    return _transaction("RRCConnectionReestablishmentComplete", 0, _R8, absent(1))


def reestablishment_reject() -> Message:
    return _message("RRCConnectionReestablishmentReject", _R8, absent(1))
