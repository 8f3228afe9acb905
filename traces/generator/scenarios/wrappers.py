"""The same two UEs inside each link layer, tunnel and mirror."""

from functools import partial

from .. import internet, wrappers
from ..capture_points import EXPORTED_PDU, Core, UserPlane
from ..ims import FRIEND, Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..sip_transport import SipTransport
from ..trace import Frame, Samples, Trace, passes, unsettled
from ..wrappers import Wrap, Wrapped
from .everyday_5gs import ESTABLISHMENT, REGISTRATION
from .everyday_eps import ATTACH
from .everyday_ims import IMS_CALL, IMS_REGISTRATION, IMS_RELEASE, ims_client

FOLDER = "wrappers"
_KNOWN: list[tuple[str, int, Wrap, str]] = [
    ("tzsp", 1, wrappers.tzsp, "a router's mirror, with tags"),
    ("erspan3", 1, wrappers.erspan3, "with the platform's subheader"),
    ("erspan3-ip", 1, partial(wrappers.erspan3, subheader=False, bare_ip=True), "a mirror of IP packets"),
    ("geneve-ip", 1, wrappers.geneve, "with an option, and IP inside"),
    ("geneve-ethernet", 1, partial(wrappers.geneve, bare_ip=False), "with an option, and Ethernet inside"),
    ("pseudowire", 1, wrappers.pseudowire, "Ethernet over MPLS, with a control word"),
    ("pseudowire-bare", 1, partial(wrappers.pseudowire, control_word=False), "its first byte looks like IPv4"),
    ("vn-tag", 1, wrappers.vn_tag, "a switch's tag before the Ethernet type"),
    ("pktap", 258, wrappers.pktap, "macOS"),
    ("pktap-dlt149", 149, wrappers.pktap, "macOS, under a user link type"),
    ("ppp", 9, wrappers.ppp, "with the address and control bytes"),
    ("ppp-compressed", 9, partial(wrappers.ppp, start=b""), "without them, and a protocol of one byte"),
    ("ppp-with-direction", 204, partial(wrappers.ppp, start=b"\x01\x00"), "a byte for the direction comes first"),
    ("exported-gtp", EXPORTED_PDU, wrappers.bare_pdus, "tunnels without addresses"),
]
_LEFT_TO_WIRESHARK: list[tuple[str, int, Wrap, str]] = [
    ("wireless-lan", 127, wrappers.wireless_lan, "a link type"),
    ("backbone-bridge", 1, wrappers.backbone_bridge, "an Ethernet type"),
    ("ether-ip", 1, wrappers.ether_ip, "an IP protocol"),
    ("l2tp", 1, wrappers.l2tp, "a UDP port"),
    ("vxlan-gpe", 1, wrappers.vxlan_gpe, "a UDP port"),
    ("exported-vlan", EXPORTED_PDU, lambda frame: wrappers.exported("vlan", b"\0\x01" + frame[12:]), "a dissector"),
]


def _both_technologies(trace: Trace, why: str) -> None:
    nr, lte = NrUe(trace, 1), LteUe(trace, 2, time=2)
    lte.station = 2
    nr.register()
    nr.establish_session(1, "ims")
    Ims(nr, 1).register()
    lte.attach("ims")
    Ims(lte, lte.drbs[0].session).register()
    trace.expect(
        why,
        *(passes(test, imsi=nr.imsi) for test in (REGISTRATION, ESTABLISHMENT, IMS_REGISTRATION)),
        *(passes(test, imsi=lte.imsi) for test in (ATTACH, IMS_REGISTRATION)),
        named=False,
    )


def _over_sctp(frames: list[Frame]) -> list[Frame]:
    result = []
    for index, (time, frame) in enumerate(frames):
        source, destination = frame[26:30], frame[30:34]
        tsn = sum(earlier[26:30] == source for _, earlier in frames[:index])
        sctp = internet.sctp((5060, 5060), source[3], internet.sctp_chunk(tsn, tsn, 0, frame[42:]))
        result.append((time, internet.ethernet(internet.ip(source, destination, internet.SCTP, sctp))))
    return result


def _hep_over_tcp(frames: list[Frame]) -> list[Frame]:
    result, sequence = [], 1
    for time, frame in frames:
        packet = wrappers.hep(frame, 3)[42:]
        for part in (packet[:100], packet[100:]):
            segment = internet.tcp(wrappers.PROBE, wrappers.COLLECTOR, (49152, 9061), sequence, 1, 0x18, part)
            result.append((time, wrappers.in_ip(internet.TCP, segment)))
            sequence += len(part)
    return result


def _call(ims: Ims, why: str) -> None:
    ims.register()
    ims.answer(ims.invite(FRIEND))
    ims.hang_up()
    ims.ue.trace.expect(why, *map(passes, (IMS_REGISTRATION, IMS_CALL, IMS_RELEASE)), named=False)


def _sip_alone(samples: Samples) -> None:
    for version in (1, 2, 3):
        point = Wrapped(UserPlane(), partial(wrappers.hep, version=version))
        _call(ims_client(samples, f"hep{version}", point), "a SIP server's mirror")
    for name, rework, why in (
        ("hep3-tcp", _hep_over_tcp, "the mirror's packets span segments"),
        ("sip-over-sctp", _over_sctp, "RFC 4168"),
    ):
        ims = ims_client(samples, name, UserPlane())
        ims.ue.trace.rework = rework
        _call(ims, why)

    for tcp in (False, True):
        ims = ims_client(samples, f"bytes-after-the-body-{'tcp' if tcp else 'udp'}", UserPlane())
        ims.transport.tcp = tcp
        ims.ue.edit("REGISTER", b"\r\n\r\n", b"\r\n\r\n\0\r\no=- 0 0 IN IP4 192.0.2.1\r\n")
        _call(ims, "a message ends where its Content-Length says")


def _esp(samples: Samples) -> None:
    for name, integrity, cipher in (
        ("gmac", "aes-gmac", "null"),
        ("gcm", "null", "aes-gcm"),
        ("gcm-us", "null", "aes-gcm-us"),
        ("sha256", "hmac-sha2-256-128", "aes-cbc"),
    ):
        for system in ("5gs", "eps"):
            trace = samples.new(f"esp-{name}-{system}", Core())
            ue: NrUe | LteUe = NrUe(trace) if system == "5gs" else LteUe(trace)
            ue.switch_on()
            ue.request_service()
            transport = SipTransport(tcp=system == "eps" and name != "gcm-us", esp=cipher, integrity=integrity)
            Ims(ue, ue.drbs[0].session, transport).register()
            ue.trace.idle(140)
            if cipher == "null":
                ue.trace.expect("plain text behind an IV", passes(IMS_REGISTRATION))
                continue
            ue.trace.expect("with the key", passes(IMS_REGISTRATION), args="--keys keys.csv")
            ue.trace.expect("without a key", unsettled(IMS_REGISTRATION, side="capture"))


def add_to(samples: Samples) -> None:
    for name, link, wrap, why in _KNOWN:
        _both_technologies(samples.new(name, Wrapped(Core(), wrap, link)), why)
    for name, link, wrap, why in _LEFT_TO_WIRESHARK:
        _both_technologies(samples.new(name, Wrapped(Core(), wrap, link)), why + " that is left to Wireshark")
    _sip_alone(samples)
    _esp(samples)
