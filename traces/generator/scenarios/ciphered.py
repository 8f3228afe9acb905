"""Ciphered NAS, PDCP and ESP: with the key, without it, and with a wrong one."""

from .. import nas_5gs as nas
from ..capture_points import F1, Core, Mac, NasLog, Together, UserPlane
from ..ims import Ims
from ..nr_ue import NrUe
from ..security import MILENAGE_USIM, TEST_USIM, Algorithm, Suite
from ..sip_transport import SipTransport
from ..trace import Run, Samples, Trace, passes, unsettled
from . import emergency_5gs, emergency_eps, everyday_5gs, everyday_eps
from .emergency_5gs import BOTH_PASS, CALL, FAILED_CHECK, emergency_call
from .emergency_eps import NORMAL_SERVICE, normal_service_call
from .everyday_5gs import ESTABLISHMENT, REGISTRATION
from .everyday_ims import IMS_REGISTRATION

FOLDER = "ciphered"
_IMSI, _K = "001010000000001", MILENAGE_USIM.k.hex()
KEY_FILES = {
    "keys.csv": f"imsi,k,opc,algorithm\n001010000000099,{'ab' * 16},{'cd' * 16},milenage\n"
    f"{_IMSI},{_K},{MILENAGE_USIM.opc.hex()},milenage\n",
    "keys-op.csv": f"imsi,k,op,algorithm\n{_IMSI},{_K},{MILENAGE_USIM.op.hex()},milenage\n",
    "keys-test-usim.csv": f"imsi,k,algorithm\n*,{TEST_USIM.k.hex()},xor\n",
    "keys-wrong.csv": f"imsi,k,opc,algorithm\n{_IMSI},{'ff' * 16},{MILENAGE_USIM.opc.hex()},milenage\n",
}
_CIPHERS = (Algorithm.SNOW3G, Algorithm.AES, Algorithm.ZUC)
_AES = Suite(Algorithm.AES)


def _expect(
    trace: Trace,
    runs: list[Run],
    algorithm: Algorithm = Algorithm.AES,
    keys: str = "keys.csv",
    wrong_key_reason: str = "ciphered",
) -> None:
    """The runs pass with the key. The first is INCONC without it, and with a wrong one."""
    needs = {} if algorithm == Algorithm.AES else {"needs": "ipsec-mb"}
    test = str(runs[0]["test"])
    trace.expect("with the key", *runs, args="--keys " + keys, **needs)
    trace.expect("without a key", unsettled(test, side="capture"))
    trace.expect(
        "with a wrong key",
        unsettled(test, side="capture", reason=wrong_key_reason),
        args="--keys keys-wrong.csv",
        warns=True,
        **needs,
    )


def _nas(samples: Samples) -> None:
    for algorithm, keys in zip(_CIPHERS, ("keys.csv", "keys-op.csv", "keys-test-usim.csv")):
        options = {"nas_suite": Suite(algorithm, algorithm), "usim": TEST_USIM if "test" in keys else MILENAGE_USIM}
        ue = emergency_5gs.idle_ue(samples, f"nas-ciphered-nea{algorithm:d}", Core(), **options)
        ue.connect("mo-Data", ue.with_container(ue.service_request()))
        ue.authenticate()
        ue.set_up_context(nas.mm("SERVICE ACCEPT"))
        ue.release_session(1)
        _expect(
            ue.trace,
            [
                passes(test, imsi=ue.imsi)
                for test in (REGISTRATION, ESTABLISHMENT, everyday_5gs.SERVICE, everyday_5gs.RELEASE)
            ],
            algorithm,
            keys,
        )
        ue.trace.idle(40)

        ue = emergency_eps.idle_ue(samples, f"nas-ciphered-eea{algorithm:d}", Core(), **options)
        ue.request_service()
        ue.authenticate()
        ue.connect_pdn(6, "ims")
        _expect(
            ue.trace,
            [passes(test, imsi=ue.imsi) for test in (everyday_eps.ATTACH, everyday_eps.SERVICE, everyday_eps.PDN)],
            algorithm,
            keys,
        )
        ue.trace.idle(40)

    ue = NrUe(samples.new("nas-ciphered-concealed-suci", Core()), nas_suite=_AES)
    ue.conceals_identity = True
    ue.switch_on()
    _expect(ue.trace, [passes(REGISTRATION), passes(ESTABLISHMENT)])

    ue = emergency_5gs.idle_ue(samples, "nas-ciphered-log", NasLog(151), nas_suite=_AES)
    _expect(ue.trace, [passes(REGISTRATION), passes(ESTABLISHMENT)])

    ue = NrUe(samples.new("nas-ciphered-count-wraps", Core()), nas_suite=_AES)
    ue.register()
    for session in (1, 2, 3):
        with ue.uncaptured():
            for _ in range(100):
                ue.receive(nas.mm("CONFIGURATION UPDATE COMMAND", 0xD1))
                ue.send(nas.mm("CONFIGURATION UPDATE COMPLETE"))
        ue.establish_session(session)
    ue.trace.expect("COUNT passes 255, across gaps", *[passes(ESTABLISHMENT)] * 3, args="--keys keys.csv")

    ue = NrUe(samples.new("nas-ciphered-bad-mac", Core()), nas_suite=_AES)
    ue.register()
    ue.wrong_mac_in = "PDU SESSION ESTABLISHMENT ACCEPT"
    ue.establish_session(1)
    ue.wait(20)
    ue.establish_session(2)
    ue.trace.expect(
        "a message whose MAC fails is not judged",
        unsettled(ESTABLISHMENT, reason="is not trusted, because .*MAC"),
        passes(ESTABLISHMENT),
        args="--keys keys.csv",
    )


def _pdcp(samples: Samples) -> None:
    for algorithm in _CIPHERS:
        suite = Suite(algorithm, algorithm)
        bearers = {
            "long_numbers": algorithm == Algorithm.ZUC,
            "sdap": algorithm != Algorithm.SNOW3G,
            "integrity": algorithm != Algorithm.SNOW3G,
        }
        ue = emergency_5gs.idle_ue(
            samples,
            f"pdcp-ciphered-nea{algorithm:d}",
            Mac(149),
            nas_suite=suite,
            radio_suite=suite,
            bearer_options=bearers,
        )
        if algorithm == Algorithm.AES:
            emergency_5gs.failed_authentication_check(ue)
            ue.trace.expect(
                "a failed challenge leaves the keys in place",
                passes(FAILED_CHECK, purposes=BOTH_PASS),
                args="--keys keys.csv",
            )
        else:
            emergency_call(ue)
        ue.trace.idle(40)
        _expect(ue.trace, [passes(CALL)], algorithm)

        ue = emergency_eps.idle_ue(
            samples, f"pdcp-ciphered-eea{algorithm:d}", Mac(147), nas_suite=suite, radio_suite=suite
        )
        normal_service_call(ue)
        ue.trace.idle(40)
        _expect(ue.trace, [passes(NORMAL_SERVICE)], algorithm)

    ue = emergency_5gs.idle_ue(samples, "pdcp-ciphered-f1ap", F1(), radio_suite=_AES)
    ue.trace.expect("F1 carries PDCP", passes(REGISTRATION), passes(ESTABLISHMENT), args="--keys keys.csv")


def _esp(samples: Samples) -> None:
    for algorithm, tcp in (("aes-cbc", True), ("des-ede3-cbc", False)):
        ue = emergency_5gs.idle_ue(samples, "esp-ciphered-" + algorithm, Core())
        emergency_call(ue, transport=SipTransport(tcp=tcp, esp=algorithm))
        ue.trace.idle(40)
        _expect(ue.trace, [passes(CALL)], wrong_key_reason="AUTN")

        ue = emergency_eps.idle_ue(samples, "esp-ciphered-core-hop-" + algorithm, Together(Core(), UserPlane()))
        ue.request_service()
        Ims(ue, ue.drbs[0].session, SipTransport(tcp=not tcp, esp=algorithm), core_hops=True).register()
        ue.trace.expect("the S-CSCF's challenge shows CK and IK", passes(IMS_REGISTRATION, imsi=ue.imsi))


def add_to(samples: Samples) -> None:
    _nas(samples)
    _pdcp(samples)
    _esp(samples)
