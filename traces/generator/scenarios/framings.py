"""The same procedures, as each kind of capture point shows them."""

from .. import nas_eps
from ..capture_points import EXPORTED_PDU, F1, BareSignalling, Core, Gsmtap, IuCs, Mac, NasLog, Rls, Scat, Together
from ..events import Rat
from ..ims import Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..security import Algorithm, Suite
from ..trace import Samples, fails, passes, unsettled
from . import emergency_5gs, emergency_eps, everyday_5gs, everyday_eps
from .emergency_5gs import BOTH_PASS, CALL, FAILED_CHECK, UE_RELEASE, emergency_call, end_call
from .emergency_eps import NORMAL_SERVICE, REFUSED_CALL, normal_service_call

FOLDER = "framings"
AES = Suite(Algorithm.AES)
NR_PREAMBLE = everyday_5gs.REGISTRATION, everyday_5gs.ESTABLISHMENT


def _emergency_calls(samples: Samples) -> None:
    for name, point, options, why in (
        ("mac-nr-12-bit", Mac(segment_size=300, retransmits=True), {}, "RLC segments out of order, and twice"),
        (
            "mac-nr-18-bit-sdap",
            Mac(149, 400),
            {"bearer_options": {"long_numbers": True, "sdap": True}},
            "18-bit numbers, and an SDAP header",
        ),
        ("scat-ciphered", Scat(), {"nas_suite": AES}, "GSMTAP version 3, with plain copies of ciphered NAS"),
        ("mac-nr-and-n2", Together(Mac(), Core()), {}, "every message is seen on two interfaces"),
        ("mac-nr-ciphered-and-n2", Together(Mac(), Core()), {"radio_suite": AES}, "N2 shows what PDCP hides"),
    ):
        ue = emergency_5gs.idle_ue(samples, name, point, **options)
        end_call(emergency_call(ue), ue, ue_asks=True)
        ue.trace.idle(40)
        ue.trace.expect(why, *(passes(test, imsi=ue.imsi) for test in (*NR_PREAMBLE, CALL, UE_RELEASE)), named=False)

    # The analyzer holds a message for up to a second to wait for its copy, and messages behind it wait too.
    ue = emergency_5gs.idle_ue(samples, "mac-nr-ciphered-and-n2-busy", Together(Mac(), Core()), radio_suite=AES, time=1)
    NrUe(ue.trace, 2, time=ue.time - 0.5, radio_suite=AES).register()
    ue.stop_at("REGISTER")
    emergency_call(ue, cause="mo-Data")
    ue.trace.expect(
        "another UE delays the start of a connection until its RRC is ciphered",
        fails(CALL, "1", reason="mo-Data"),
        named=False,
        others=True,
    )

    ue = emergency_5gs.idle_ue(samples, "scat-and-n2", Together(Scat(), Core()))
    ue.request_service()
    ue.add_speech(1)
    ue.trace.expect(
        "four copies of each NAS message",
        *map(passes, (*NR_PREAMBLE, everyday_5gs.SERVICE, everyday_5gs.MODIFICATION)),
        named=False,
    )

    for name, point, options, why in (
        ("mac-lte-segments", Mac(147, 300, retransmits=True), {}, "RLC segments out of order, and twice"),
        ("gsmtap-phone-ciphered", Gsmtap(nas_copies=True), {"nas_suite": AES}, "plain copies of ciphered NAS"),
        ("mac-lte-and-s1", Together(Mac(), Core()), {}, "every message is seen on two interfaces"),
    ):
        ue = emergency_eps.idle_ue(samples, name, point, **options)
        normal_service_call(ue)
        ue.trace.idle(40)
        ue.trace.expect(why, passes(everyday_eps.ATTACH), passes(NORMAL_SERVICE, imsi=ue.imsi), named=False)

    ue = emergency_5gs.idle_ue(samples, "11.4.1-two-sessions-n2", Core(), sessions=2)
    emergency_5gs.failed_authentication_check(ue)
    ue.trace.expect("the whole test without RRC", passes(FAILED_CHECK, purposes=BOTH_PASS))

    iu = IuCs(nas_eps.bcd("001010000000001"))
    ue, _ = emergency_eps.ims_registered_ue(samples, "19.1.3c-s1-and-iu", Rat.UTRA, Together(Core(), iu))
    emergency_eps.refused_call(ue, "d")
    ue.clear_cs_call(by_network=True)
    ue.trace.expect("the CS call is on Iu", passes(REFUSED_CALL, imsi=ue.imsi))


def _unacknowledged_mode(samples: Samples) -> None:
    for kind, link in ((NrUe, 1), (LteUe, 149)):
        ue = kind(samples.new(f"mac-{kind.rat.value}-sip-on-um", Mac(link, 250)))
        ue.switch_on()
        ue.request_service()
        session = ue.drbs[0].session
        ue.add_speech(session)
        ue.drbs.reverse()
        Ims(ue, session).register()
        ue.trace.expect("SIP in RLC UM segments", passes("24.229/registration", imsi=ue.imsi))


def _signalling_only(samples: Samples) -> None:
    for name, point in (
        ("ngap-dlt152", BareSignalling(152)),
        ("ngap-dlt160", BareSignalling(160)),
        ("f1ap-dlt154", F1(154)),
        ("f1ap-sctp", F1()),
        ("f1ap-and-n2", Together(F1(), Core())),
        ("mac-nr-dlt153", Mac(153)),
        ("mac-nr-exported", Mac(EXPORTED_PDU, 20)),
        ("rls", Rls()),
        ("rls-and-n2", Together(Rls(), Core())),
        ("nas-5gs-dlt151", NasLog(151)),
    ):
        trace, runs = samples.new(name, point), []
        for index in range(1, 2 if isinstance(point, NasLog) else 3):
            ue = NrUe(trace, index, time=index * 0.0253)
            ue.switch_on()
            ue.request_service()
            runs += [passes(test, imsi=ue.imsi) for test in (*NR_PREAMBLE, everyday_5gs.SERVICE)]
        trace.expect("the framing is told from the content", *runs, named=False)

    for name, point in (
        ("s1ap-dlt150", BareSignalling(150)),
        ("mac-lte-exported", Mac(EXPORTED_PDU)),
        ("nas-eps-dlt148", NasLog()),
        ("nas-eps-plain-dlt148", NasLog(plain=True)),
    ):
        ue = emergency_eps.idle_ue(samples, name, point)
        ue.update_tracking_area()
        ue.trace.expect(
            "the framing is told from the content",
            passes(everyday_eps.ATTACH, imsi=ue.imsi),
            passes(everyday_eps.UPDATE, imsi=ue.imsi),
            named=False,
        )

    ue = emergency_eps.idle_ue(samples, "nas-eps-service-request", NasLog())
    ue.request_service()
    ue.connect_pdn(6, "ims")
    ue.wait(30)
    ue.update_tracking_area()
    ue.trace.expect("NAS alone does not show that the bearers came up", unsettled(everyday_eps.SERVICE))


def add_to(samples: Samples) -> None:
    _emergency_calls(samples)
    _unacknowledged_mode(samples)
    _signalling_only(samples)
