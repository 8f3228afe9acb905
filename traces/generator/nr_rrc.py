"""NR RRC (TS 38.331), with little but the mandatory members."""

from collections.abc import Sequence

from .encoding import NO_EXTENSION, absent, bits, octet_string, pack, present, sequence_of
from .events import Bearer, Message, Rat
from .security import Suite

CAUSES = ["emergency", "highPriorityAccess", "mt-Access", "mo-Signalling", "mo-Data", "mo-VoiceCall"]
ARFCN = 632628
_MESSAGES = {
    "ul.ccch": (2, ["RRCSetupRequest", "RRCResumeRequest", "RRCReestablishmentRequest"]),
    "dl.ccch": (2, ["RRCReject", "RRCSetup"]),
    "ul.dcch": (
        4,
        [
            "MeasurementReport",
            "RRCReconfigurationComplete",
            "RRCSetupComplete",
            "RRCReestablishmentComplete",
            "RRCResumeComplete",
            "SecurityModeComplete",
            "SecurityModeFailure",
            "ULInformationTransfer",
            "LocationMeasurementIndication",
            "UECapabilityInformation",
        ],
    ),
    "dl.dcch": (
        4,
        [
            "RRCReconfiguration",
            "RRCResume",
            "RRCRelease",
            "RRCReestablishment",
            "SecurityModeCommand",
            "DLInformationTransfer",
            "UECapabilityEnquiry",
            "CounterCheck",
            "MobilityFromNRCommand",
        ],
    ),
    "bcch.dl.sch": (1, ["SystemInformation", "SIB1"]),
    "pcch": (1, ["Paging"]),
}
_FIRST_VERSION = "0"  # Of criticalExtensions.


def _message(name: str, *body: str) -> Message:
    channel, (width, names) = next(entry for entry in _MESSAGES.items() if name in entry[1][1])
    return Message(name, pack("0", bits(names.index(name), width), *body), channel)


def _transaction(name: str, identifier: int, *body: str) -> Message:
    return _message(name, bits(identifier, 2), _FIRST_VERSION, *body)


def sib1(cell: int, emergency_support: bool) -> Message:
    plmn = present(True) + bits(0x001, 12) + "0" + bits(0x01, 8)
    info = NO_EXTENSION + present(True, False) + sequence_of([plmn], 4) + bits(cell, 24) + bits(cell, 36) + "1"
    return _message(
        "SIB1",
        absent(4),
        present(emergency_support, emergency_support),
        absent(5),
        NO_EXTENSION,
        absent(1),
        sequence_of([info], 4),
    )


def capability_enquiry() -> Message:
    return _transaction("UECapabilityEnquiry", 0, absent(2), sequence_of([absent(1) + NO_EXTENSION + bits(0, 2)], 3))


def capability_information() -> Message:
    return _transaction("UECapabilityInformation", 0, absent(3))


def paging(tmsi: int = 0xDEAD0001) -> Message:
    record = NO_EXTENSION + absent(1) + NO_EXTENSION + "0" + bits(0x0040 << 32 | tmsi, 48)
    return _message("Paging", present(True, False, False), sequence_of([record], 5))


def ran_paging(i_rnti: int) -> Message:
    record = NO_EXTENSION + absent(1) + NO_EXTENSION + "1" + bits(i_rnti, 40)
    return _message("Paging", present(True, False, False), sequence_of([record], 5))


def request(cause: str, tmsi: int | None, random: int) -> Message:
    identity = "1" + bits(random, 39) if tmsi is None else "0" + bits(0x40 << 32 | tmsi, 39)
    return _message("RRCSetupRequest", identity, bits(CAUSES.index(cause), 4), "0")


def reject() -> Message:
    return _message("RRCReject", _FIRST_VERSION, absent(3))


def _drb(bearer: Bearer, reestablish: bool) -> str:
    sdap = (
        NO_EXTENSION
        + present(True, False)
        + bits(bearer.session, 8)
        + bits(not bearer.sdap, 1) * 2
        + bits(bearer.acknowledged, 1)
        + sequence_of([bits(bearer.flow, 6)], 6)
    )
    pdcp = (
        NO_EXTENSION
        + present(True, False, False)
        + present(False, True, True, bearer.integrity, False, False)
        + bits(bearer.long_numbers, 1) * 2
        + NO_EXTENSION
        + bits(0, 2)
    )
    return NO_EXTENSION + present(True, reestablish, False, True) + "1" + sdap + bits(bearer.identity - 1, 5) + pdcp


def _radio_bearers(add: Sequence[Bearer], release: Sequence[Bearer] = (), reestablish: bool = False) -> str:
    srbs = [NO_EXTENSION + present(reestablish, False, False) + bits(b.identity - 1, 2) for b in add if not b.session]
    drbs = [_drb(b, reestablish) for b in add if b.session]
    return (
        NO_EXTENSION
        + present(srbs, False, drbs, release, False)
        + sequence_of(srbs, 1)
        + sequence_of(drbs, 5)
        + sequence_of([bits(b.identity - 1, 5) for b in release], 5)
    )


def _rlc_bearer(bearer: Bearer, reestablish: bool) -> str:
    served = "1" + bits(bearer.identity - 1, 5) if bearer.session else "0" + bits(bearer.identity - 1, 2)
    size, reassembly = present(True) + bits(bearer.long_numbers or not bearer.acknowledged, 1), bits(7, 5)
    if bearer.acknowledged:
        mode = bits(0, 2) + size + bits(15, 6) + bits(23, 5) + bits(43, 6) + bits(5, 3) + size + reassembly + bits(0, 6)
    else:
        mode = bits(1, 2) + size + size + reassembly
    return (
        NO_EXTENSION
        + present(True, reestablish, True, False)
        + bits(bearer.channel(Rat.NR) - 1, 5)
        + served
        + NO_EXTENSION
        + mode
    )


def _with_sync(cell: int, rnti: int) -> str:
    carrier = NO_EXTENSION + bits(0, 12) + bits(1, 3) + bits(50, 9)
    frequency = (
        NO_EXTENSION
        + present(True)
        + bits(ARFCN, 22)
        + sequence_of([bits(77, 10)], 3)
        + bits(ARFCN - 612, 22)
        + sequence_of([carrier], 3)
    )
    common = (
        NO_EXTENSION
        + present(True, True)
        + absent(10)
        + bits(cell, 10)
        + NO_EXTENSION
        + present(True, False)
        + frequency
        + "0"
        + bits(60, 7)
    )
    return (
        NO_EXTENSION
        + present(False, True)
        + absent(3)
        + NO_EXTENSION
        + present(True, False)
        + common
        + bits(rnti, 16)
        + bits(5, 3)
    )


def _cell_group(
    add: Sequence[Bearer], release: Sequence[Bearer] = (), reestablish: bool = False, sync: str = ""
) -> str:
    return octet_string(
        pack(
            NO_EXTENSION,
            present(add, release, False, False, sync, False, False),
            bits(0, 2),
            sequence_of([_rlc_bearer(b, reestablish) for b in add], 5),
            sequence_of([bits(b.channel(Rat.NR) - 1, 5) for b in release], 5),
            sync,
        )
    )


def setup() -> Message:
    return _transaction("RRCSetup", 0, absent(2), _radio_bearers([Bearer(1)]), _cell_group([Bearer(1)]))


def setup_complete(nas: bytes) -> Message:
    return _transaction("RRCSetupComplete", 0, absent(6), bits(0, 4), octet_string(nas))


def uplink_transfer(nas: bytes) -> Message:
    return _message("ULInformationTransfer", _FIRST_VERSION, present(True, False, False), octet_string(nas))


def downlink_transfer(nas: bytes) -> Message:
    return _transaction("DLInformationTransfer", 0, present(True, False, False), octet_string(nas))


def security_mode_command(suite: Suite) -> Message:
    return _transaction(
        "SecurityModeCommand",
        0,
        absent(2),
        NO_EXTENSION * 2,
        present(True),
        NO_EXTENSION,
        bits(suite.ciphering, 3),
        NO_EXTENSION,
        bits(suite.integrity, 3),
    )


def security_mode_complete() -> Message:
    return _transaction("SecurityModeComplete", 0, absent(2))


def reconfiguration(
    transaction: int,
    add: Sequence[Bearer] = (),
    release: Sequence[Bearer] = (),
    nas: Sequence[bytes] = (),
    target: tuple[int, int] | None = None,
) -> Message:
    """With `target`, a cell and a C-RNTI, it is a handover that re-establishes the bearers in `add`."""
    moves = target is not None
    return _transaction(
        "RRCReconfiguration",
        transaction,
        present(True, False, False, False, True),
        _radio_bearers(add, release, moves),
        present(True, False, nas, moves),
        absent(4),
        _cell_group(add, release, moves, _with_sync(*target) if target else ""),
        sequence_of([octet_string(pdu) for pdu in nas], 5),
        (NO_EXTENSION + absent(1) + "0" + bits(0, 3)) * moves,
    )


def reconfiguration_complete(transaction: int) -> Message:
    return _transaction("RRCReconfigurationComplete", transaction, absent(2))


def release(redirect: Rat | None = None) -> Message:
    eutra = NO_EXTENSION + "1" + absent(1) + bits(300, 18)
    return _transaction("RRCRelease", 0, present(redirect), absent(5), eutra if redirect else "")


def suspend(identity: int) -> Message:
    return _transaction(
        "RRCRelease",
        0,
        present(False, False, True),
        absent(3),
        NO_EXTENSION,
        absent(2),
        bits(identity, 40),
        bits(identity, 24),
        bits(1, 2),
        bits(0, 3),
    )


def resume_request(identity: int) -> Message:
    return _message("RRCResumeRequest", bits(identity, 24), bits(0, 16), bits(CAUSES.index("mo-Data"), 4), "0")


def resume() -> Message:
    return _transaction("RRCResume", 0, absent(6))


def resume_complete() -> Message:
    return _transaction("RRCResumeComplete", 0, absent(5))


def reestablishment_request(rnti: int, cell: int, cause: int = 2) -> Message:
    return _message("RRCReestablishmentRequest", bits(rnti, 16), bits(cell, 10), bits(0, 16), bits(cause, 2), "0")


def reestablishment() -> Message:
    return _transaction("RRCReestablishment", 0, absent(2), bits(0, 3))


def reestablishment_complete() -> Message:
    return _transaction("RRCReestablishmentComplete", 0, absent(2))


def mobility_to_eutra(lte_command: bytes, for_voice: bool = False) -> Message:
    target = NO_EXTENSION + bits(0, 2) + octet_string(lte_command)
    indication = present(True, False) * for_voice
    return _transaction("MobilityFromNRCommand", 0, present(False, False, for_voice), target, indication)
