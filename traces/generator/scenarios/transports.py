"""What IP, TCP, SCTP and a capture's clock do to messages."""

from ..capture_points import BundlingCore, Core, Sctp, Together, UserPlane
from ..nr_ue import NrUe
from ..sip_transport import SipTransport
from ..trace import Samples, passes, unsettled
from .emergency_5gs import CALL, emergency_call, idle_ue
from .everyday_5gs import REGISTRATION
from .everyday_ims import IMS_CALL, IMS_REGISTRATION, IMS_RELEASE, ims_client
from .framings import NR_PREAMBLE

FOLDER = "transports"
YEAR = 365 * 86400


def _sip(samples: Samples) -> None:
    for name, point, transport, ipv6, why in (
        (
            "tcp-reordered",
            Core(),
            SipTransport(tcp=True, port=6060, segment_size=500, reorders=True),
            False,
            "TCP segments out of order, on the port of X11",
        ),
        (
            "ipv4-fragments",
            Core(tunnel_fragment_size=400),
            SipTransport(port=15060, fragment_size=600, reorders=True),
            False,
            "fragments inside and outside the tunnel, and an unusual port",
        ),
        ("ipv6-fragments", Core(), SipTransport(esp="null", fragment_size=512), True, "fragments of ESP over IPv6"),
    ):
        ue = idle_ue(samples, name, point, ipv6=ipv6)
        emergency_call(ue, transport=transport)
        ue.trace.expect(why, *map(passes, (*NR_PREAMBLE, CALL)), named=False)

    ue = idle_ue(samples, "doubled-packets", Core())
    emergency_call(ue, transport=SipTransport(tcp=True))
    ue.trace.rework = lambda frames: [(time + delay, frame) for time, frame in frames for delay in (0, 5e-6)]
    ue.trace.expect(
        "a capture on all interfaces holds every packet twice", *map(passes, (*NR_PREAMBLE, CALL)), named=False
    )

    ims = ims_client(samples, "core-hops", Together(Core(), UserPlane()))
    ims.core_hops = True
    ims.register()
    ims.answer(ims.invite("sip:friend@ims.example"))
    ims.hang_up()
    ims.ue.trace.expect(
        "each message in the tunnel, after it, and on the next hop",
        *(passes(test, imsi=ims.ue.imsi) for test in (*NR_PREAMBLE, IMS_REGISTRATION, IMS_CALL, IMS_RELEASE)),
        named=False
    )


def _sctp(samples: Samples) -> None:
    for name, point, why in (
        ("sctp-bundles", BundlingCore(), "two UEs in each packet"),
        ("sctp-fragments", Core(sctp=Sctp(fragment_size=60)), "messages in several chunks"),
    ):
        trace, runs = samples.new(name, point), []
        for index in (1, 2):
            ue = NrUe(trace, index)
            ue.switch_on()
            runs += [passes(test, imsi=ue.imsi) for test in NR_PREAMBLE]
        trace.expect(why, *runs, named=False)


def _clocks(samples: Samples) -> None:
    for name, step in (("time-steps-back", -3600), ("time-jumps-years", 45 * YEAR)):
        ue = NrUe(samples.new(name, Core()))
        ue.switch_on()
        ue.trace.rework = lambda frames, step=step: frames[:3] + [(time + step, frame) for time, frame in frames[3:]]
        ue.trace.expect("the clock is set during the registration", *map(passes, NR_PREAMBLE), named=False)


def _late_starts(samples: Samples) -> None:
    ue = NrUe(samples.new("starts-mid-registration", Core()))
    with ue.uncaptured():
        request = ue.request_registration()
    ue.authenticate(request)
    ue.accept_registration()
    ue.establish_session(1)
    ue.trace.idle(40)
    ue.trace.expect("the request inside SECURITY MODE COMPLETE starts no run", passes(NR_PREAMBLE[1]), named=False)
    ue.trace.expect("nothing is judged", tests=[REGISTRATION])

    ue = idle_ue(samples, "starts-mid-call", Core())
    ue.before("PDU SESSION ESTABLISHMENT REQUEST", ue.trace.events.clear)
    emergency_call(ue)
    ue.trace.idle(40)
    ue.trace.expect("the first steps were not captured", unsettled(CALL, side="capture"))


def add_to(samples: Samples) -> None:
    _sip(samples)
    _sctp(samples)
    _clocks(samples)
    _late_starts(samples)
