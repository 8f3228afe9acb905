"""TS 36.508 and 34.229-1, as their tables have them."""

from .. import nas_eps as nas
from ..capture_points import Gsmtap, Point, Radio
from ..events import Rat
from ..ims import SOS, Ims
from ..lte_ue import FIRST_BEARER, LteUe
from ..security import Algorithm, Suite
from ..sip_transport import SipTransport
from ..trace import Samples, passes

FOLDER = "emergency-eps"
NORMAL_SERVICE, LIMITED_SERVICE, REFUSED_CALL = "36.508/4.5A.4", "36.508/4.5A.5", "34.229-1/19.1.3c"
EMERGENCY_BEARER = 6
APN_PICS = "--param pc_IMS=true --param pc_Provide_IMS_as_second_APN=false --param pc_Provide_IMS_APN="


def idle_ue(samples: Samples, name: str, point: Point | None = None, **options: object) -> LteUe:
    ue = LteUe(samples.new(name, point or Radio()), **options)
    ue.switch_on()
    return ue


def _speech_call(ue: LteUe, ims: Ims, location: bool = False) -> Ims:
    invite = ims.invite(SOS, location)
    ims.ring(invite)
    ue.add_speech(ims.session)
    ims.answer(invite)
    ue.wait(2)
    return ims


def _emergency_registration(ue: LteUe, transport: SipTransport | None = None, apn: str = "sos") -> Ims:
    ue.request_service("emergency")
    ue.connect_pdn(EMERGENCY_BEARER, apn)
    ims = Ims(ue, EMERGENCY_BEARER, transport or SipTransport())
    ims.register(emergency=True)
    return ims


def normal_service_call(
    ue: LteUe, transport: SipTransport | None = None, location: bool = False, apn: str = "sos"
) -> Ims:
    """4.5A.4."""
    return _speech_call(ue, _emergency_registration(ue, transport, apn), location)


def limited_service_call(ue: LteUe, authentication: str, apn: str | None = None, tcp: bool = False) -> Ims:
    """4.5A.5. The authentication is "none", "fails" or "succeeds". With an `apn`, the UE gives it when asked."""
    ue.request_attach(True, nas.imei(ue.imei) if authentication == "none" else b"", defer_information=apn is not None)
    if authentication == "succeeds":
        ue.authenticate()
    else:
        if authentication == "fails":
            ue.fail_challenge(20)
        ue.nas_suite = ue.radio_suite = Suite(Algorithm.NULL, Algorithm.NULL)
        ue.secure_nas()
    if apn is not None:
        ue.give_information(apn)
    ue.accept_attach("sos")
    return _speech_call(ue, Ims(ue, FIRST_BEARER, SipTransport(tcp=tcp)))


def ims_registered_ue(samples: Samples, name: str, rat: Rat, point: Point | None = None) -> tuple[LteUe, Ims]:
    """The preamble of 19.1.3c."""
    ue = LteUe(samples.new(name, point or Gsmtap()))
    ue.legacy_rat = rat
    ue.attach("ims")
    ims = Ims(ue, FIRST_BEARER)
    ims.register()
    ue.release()
    return ue, ims


def refused_call(ue: LteUe, branch: str, speech_bearer: bool = False, service: int = nas.EMERGENCY_FALLBACK) -> None:
    """19.1.3c up to CONNECT ACKNOWLEDGE. The branch is a letter of step 8AA, or "" for cell reselection."""
    ims = _emergency_registration(ue)
    invite = ims.invite()
    if speech_bearer:
        ue.add_speech(EMERGENCY_BEARER)
    ims.refuse(invite, 503, {"Retry-After": "60"})
    if branch in ("a", "b", "c"):
        ue.send(nas.esm("PDN DISCONNECT REQUEST", 0, ue.new_pti(), EMERGENCY_BEARER))
    if branch in ("a", "b"):
        ue.wait(1)
        ue.deactivate(EMERGENCY_BEARER, ue.pti, answered=branch == "a")
    if branch:
        ue.send(ue.extended_service_request(service))
        ue.wait(2)
        ue.release(ue.legacy_rat)
    ue.call_in_cs_domain()


def _normal_service(samples: Samples) -> None:
    ue = idle_ue(samples, "4.5A.4-ue-hangs-up")
    normal_service_call(ue).hang_up()
    ue.deactivate(EMERGENCY_BEARER + 1)
    ue.trace.expect("follows the table", passes(NORMAL_SERVICE, imsi=ue.imsi))
    for test in ("C.20", "C.22", "C.32"):
        ue.trace.expect("a called procedure by itself", passes("34.229-1/" + test))

    ue = idle_ue(samples, "4.5A.4-network-hangs-up")
    normal_service_call(ue, SipTransport(tcp=True), location=True, apn="sos.mnc001.mcc001.gprs").hang_up(
        by_network=True
    )
    ue.deactivate(EMERGENCY_BEARER + 1)
    ue.trace.expect("a PIDF-LO, SIP over TCP, and an APN with its operator identifier", passes(NORMAL_SERVICE))
    ue.trace.expect("the release by itself", passes("34.229-1/C.33"))


def _limited_service(samples: Samples) -> None:
    ue = LteUe(samples.new("4.5A.5-imei", Radio()))
    limited_service_call(ue, "none")
    ue.trace.expect("an IMEI: no authentication, and null algorithms", passes(LIMITED_SERVICE))
    ue.trace.expect("condition A6 of the INVITE", passes("34.229-1/C.22"), args="--param registered=no")
    ue.trace.expect("the call hides the attach", passes(LIMITED_SERVICE), named=False)

    ue = LteUe(samples.new("4.5A.5-authenticated", Radio()))
    limited_service_call(ue, "succeeds", apn="ims", tcp=True)
    ue.trace.expect("branch 5a2a, and an APN in step 9a2", passes(LIMITED_SERVICE), args=APN_PICS + "true")
    ue.trace.expect(
        "table 4.5A.5.4-6 allows it whatever the PICS say", passes(LIMITED_SERVICE), args=APN_PICS + "false"
    )

    ue = LteUe(samples.new("4.5A.5-mac-failure", Radio()))
    limited_service_call(ue, "fails", apn="")
    ue.trace.expect("branch 5a2b, and no APN in step 9a2", passes(LIMITED_SERVICE), args=APN_PICS + "false")


def _refused_calls(samples: Samples) -> None:
    for rat in (Rat.UTRA, Rat.GERAN):
        for index, branch in enumerate(("a", "b", "c", "d", "")):
            ue, ims = ims_registered_ue(samples, f"19.1.3c-{branch or 'reselection'}-{rat.value}", rat)
            refused_call(
                ue,
                branch,
                speech_bearer=branch == "b",
                service=nas.MO_FALLBACK if branch == "c" else nas.EMERGENCY_FALLBACK,
            )
            if rat == Rat.UTRA and branch == "a":
                ue.update_routing_area()
                ims.register_again()
            ue.wait(5)
            ue.clear_cs_call(by_network=index % 2 == 0)
            if rat == Rat.GERAN:
                if index < 2:
                    ue.update_location()
                ue.update_routing_area(attach=index % 2 == 1)
            ue.trace.expect(
                f"branch 8AA{branch}" if branch else "cell reselection",
                passes(REFUSED_CALL, purposes={"TP1": "PASS"}),
                args=f"--param px_RATComb_Tested=EUTRA_{rat.name}" * (index % 2 == 0),
            )
            if rat == Rat.UTRA and branch == "a":
                ue.trace.expect("the re-registration by itself", passes("34.229-1/C.46"))
            if branch == "d":
                ue.trace.expect(
                    "the 503 is no failed call",
                    passes("24.301/attach"),
                    passes("24.229/registration"),
                    passes(REFUSED_CALL),
                    named=False,
                )


def add_to(samples: Samples) -> None:
    _normal_service(samples)
    _limited_service(samples)
    _refused_calls(samples)
