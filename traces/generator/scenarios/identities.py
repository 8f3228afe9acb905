"""Which UE a message belongs to, when identifiers are reused, shared, concealed or changed."""

from .. import nas_5gs as nas
from ..capture_points import Core, Mac
from ..encoding import tlv
from ..ims import Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..security import Algorithm, Suite
from ..trace import Samples, fails, passes
from .everyday_5gs import ESTABLISHMENT, REGISTRATION, SERVICE
from .everyday_eps import ATTACH, PDN
from .everyday_ims import IMS_REGISTRATION

FOLDER = "identities"


def _identifiers(samples: Samples) -> None:
    for name, point in (("reused-ran-ids-and-teids", Core()), ("reused-rntis", Mac())):
        trace, runs = samples.new(name, point), []
        for index in (1, 2):
            ue = NrUe(trace, index, time=index * 5, reuses_identifiers=True)
            ue.register()
            ue.establish_session(1, "ims")
            ims = Ims(ue, 1)
            ims.accept_register(ims.send_register())
            runs += [passes(test, imsi=ue.imsi) for test in (REGISTRATION, ESTABLISHMENT, IMS_REGISTRATION)]
        trace.expect("the second UE gets the identifiers of the first, with no release between", *runs, named=False)

    trace = samples.new("two-phones-one-imsi", Core())
    first = NrUe(trace)
    second = NrUe(trace, 2, time=0.0153, imsi=first.imsi)
    first.switch_on()
    second.stop_at("SECURITY MODE COMMAND", lambda: second.receive(nas.mm("AUTHENTICATION REJECT")))
    second.register()
    trace.expect(
        "each connection is judged by itself",
        passes(REGISTRATION, imsi=first.imsi),
        passes(ESTABLISHMENT),
        fails(REGISTRATION, imsi=first.imsi, reason="AUTHENTICATION REJECT"),
        named=False,
    )

    ue = NrUe(samples.new("concealed-suci", Core()))
    ue.conceals_identity = True
    ue.switch_on()
    ue.trace.expect("the IMSI is not shown", passes(REGISTRATION, imsi=None), passes(ESTABLISHMENT), named=False)

    ue = NrUe(samples.new("guti-change", Core()))
    ue.register()
    ue.receive(nas.mm("CONFIGURATION UPDATE COMMAND", 0xD1, tlv(0x77, nas.guti(ue.new_tmsi()), 2)))
    ue.send(nas.mm("CONFIGURATION UPDATE COMPLETE"))
    ue.release()
    ue.request_service()
    ue.trace.expect("the UE comes back under its new GUTI", passes(SERVICE, imsi=ue.imsi))


def _mobility(samples: Samples) -> None:
    for kind in (NrUe, LteUe):
        for name, point, suite, moves in (
            ("core-handovers", Core(), Suite(), [lambda: ue.hand_over(through_core=True), lambda: ue.hand_over()]),
            ("radio-moves", Mac(), Suite(), [lambda: ue.hand_over(), lambda: ue.reestablish()]),
            ("radio-moves-ciphered", Mac(), Suite(Algorithm.AES), [lambda: ue.hand_over(), lambda: ue.reestablish()]),
        ):
            ue = kind(samples.new(f"{kind.rat.value}-{name}", point), radio_suite=suite)
            if isinstance(ue, NrUe):
                ue.register()
                ue.establish_session(1, "ims")
                tests, request, connect = [REGISTRATION, ESTABLISHMENT], ESTABLISHMENT, ue.establish_session
                moves += [ue.suspend_and_resume] * isinstance(point, Mac)
            else:
                ue.attach("ims")
                tests, request, connect = [ATTACH], PDN, ue.connect_pdn
            names = ["handover", "path-switch"] if isinstance(point, Core) else ["reestablishment", "resume"]
            prefix = ("38" if kind is NrUe else "36") + (".413/" if isinstance(point, Core) else ".331/")
            tests += [prefix + name for name in names if name != "resume" or kind is NrUe]
            ims = Ims(ue, ue.drbs[0].session)
            for session, move in enumerate(moves, 6):
                register = ims.send_register()
                move()
                ims.accept_register(register)
                connect(session, "internet")
                tests += [IMS_REGISTRATION, request]
            ue.trace.expect(
                "SIP and NAS go on after each move",
                *(passes(test, imsi=ue.imsi) for test in tests),
                named=False,
                args="--keys keys.csv" * bool(suite.ciphering),
            )


def add_to(samples: Samples) -> None:
    _identifiers(samples)
    _mobility(samples)
