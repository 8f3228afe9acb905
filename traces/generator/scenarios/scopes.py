"""An identifier means something only within its node, cell or core."""

from dataclasses import replace
from functools import partial

from .. import nas_5gs, nas_eps
from ..capture_points import BareSignalling, Core, Mac
from ..encoding import PLMN, lv, number, tlv
from ..events import UP, Ran, Rrc
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..security import Algorithm, Suite, derive
from ..trace import Run, Samples, Trace, passes, unsettled
from ..ue import CIPHERED_NEW_CONTEXT, NEW_CONTEXT
from .everyday_5gs import ESTABLISHMENT, REGISTRATION

FOLDER = "identities"
AnyUe = NrUe | LteUe
KINDS: tuple[type[AnyUe], ...] = (NrUe, LteUe)
AES = Suite(Algorithm.AES)
KEYS = "--keys keys.csv"


def join(ue: AnyUe) -> Run:
    if isinstance(ue, NrUe):
        ue.register()
        return passes(REGISTRATION, imsi=ue.imsi)
    ue.attach()
    return passes("24.301/attach", imsi=ue.imsi)


def open_session(ue: AnyUe, session: int = 6, name: str = "ims") -> Run:
    if isinstance(ue, NrUe):
        ue.establish_session(session, name)
        return passes(ESTABLISHMENT, imsi=ue.imsi)
    ue.connect_pdn(session, name)
    return passes("24.301/pdn-connectivity", imsi=ue.imsi)


def come_back(ue: AnyUe) -> Run:
    ue.request_service()
    return passes("24.501/service-request" if isinstance(ue, NrUe) else "24.301/service-request", imsi=ue.imsi)


def _take_ran_id(ue: AnyUe) -> None:
    ue.association = replace(ue.association, ran_id=0x101)


def _same_ran_id(samples: Samples) -> None:
    for kind, link in zip(KINDS, (152, 150)):
        for name, delay in (("in-turn", 1.0), ("at-once", 0.0005)):
            trace = samples.new(f"{kind.rat.value}-same-ran-id-{name}", BareSignalling(link))
            ues = [kind(trace), kind(trace, 2, time=delay)]
            ues[1].cell = ues[1].station = 2
            ues[1].before("RRCSetup" if kind is NrUe else "RRCConnectionSetup", partial(_take_ran_id, ues[1]))
            runs = [join(ue) for ue in ues]
            for ue in ues:
                ue.wait(3)
                runs.append(open_session(ue))
            trace.expect("a core's own log, in which two base stations use one RAN number", *runs)


def _same_tmsi(samples: Samples) -> None:
    for kind in KINDS:
        trace = samples.new(f"{kind.rat.value}-same-tmsi-in-two-cores", Core())
        first, second = kind(trace), kind(trace, 2, time=2)
        second.cell = second.station = 2
        runs = [join(first), join(second)]
        for ue in (first, second):
            ue.release()
            ue.wait(5)
            runs.append(come_back(ue))
        # The second UE gets the first one's TMSI, from AMF set 2 or MME code 2.
        cores = (("001000", "002000"), ("800101", "800102"), ("0040", "0080"))
        for event in trace.events:
            for old, new in cores if isinstance(event, Ran) and event.station == 2 else ():
                event.data = event.data.replace(
                    bytes.fromhex(old) + number(second.tmsi or 0, 4), bytes.fromhex(new) + number(first.tmsi or 0, 4)
                )
        trace.expect("each UE comes back to its own core", *runs)


def _split(samples: Samples, trace: Trace, first: int) -> list[str]:
    """Moves the events from `first` on into a second file."""
    later = samples.new(trace.name + "-2", trace.point)
    trace.events, later.events = trace.events[:first], trace.events[first:]
    return [trace.name + ".pcap", later.name + ".pcap"]


def _mac_files(samples: Samples) -> None:
    for kind in KINDS:
        rat = kind.rat.value
        trace = samples.new(f"{rat}-same-rnti-in-two-files", Mac(149))
        first, second = kind(trace, reuses_identifiers=True), kind(trace, 2, time=0.035, reuses_identifiers=True)
        runs = [join(first), open_session(first)]
        count = len(trace.events)
        runs += [join(second), open_session(second)]
        trace.expect("two base stations, one C-RNTI", *runs, args="--merge", files=_split(samples, trace, count))

        ue = kind(samples.new(f"{rat}-rotated-mac-files", Mac(149)), radio_suite=AES)
        runs = [join(ue)]
        count = len(ue.trace.events)
        runs.append(open_session(ue))
        files = _split(samples, ue.trace, count)
        ue.trace.expect("the next file goes on with the connection", *runs, args="--merge " + KEYS, files=files)

        ue = kind(samples.new(f"{rat}-handover-between-mac-files", Mac(149)), radio_suite=AES)
        runs, source = [join(ue)], ue.rnti
        ue.hand_over()
        runs.append(open_session(ue))
        count = next(at for at, event in enumerate(ue.trace.events) if isinstance(event, Rrc) and event.rnti > source)
        files = _split(samples, ue.trace, count)
        ue.trace.idle(40)
        ue.trace.expect("the target cell has a file of its own", *runs, args="--merge " + KEYS, files=files)

        ue = kind(samples.new(f"{rat}-both-ends-of-the-air", Mac(149)))
        runs = [join(ue), open_session(ue)]
        other_end = samples.new(ue.trace.name + "-2", Mac(149))
        other_end.events = [replace(event, time=event.time + 0.003) for event in ue.trace.events]
        files = [ue.trace.name + ".pcap", other_end.name + ".pcap"]
        ue.trace.expect("the UE and the base station log one connection", *runs, args="--merge", files=files)


def _setup_after_reestablishment(samples: Samples) -> None:
    for kind in KINDS:
        ue = kind(samples.new(f"{kind.rat.value}-setup-after-reestablishment", Mac()), nas_suite=AES, radio_suite=AES)
        runs = [join(ue)]
        ue.wait(3)
        request = ue.rrc.request("mo-Data", ue.tmsi, 0)
        ue.edit(request.name, request.data, ue.rrc.reestablishment_request(ue.rnti, ue.cell).data)
        runs += [come_back(ue), open_session(ue)]
        ue.trace.expect("radio security starts afresh", *runs, args=KEYS)


def _mapped_guti(samples: Samples) -> None:
    """TS 23.003 2.10.2, and the keys of TS 33.501 A.14.1 and A.15.1."""
    nr = NrUe(samples.new("guti-mapped-to-eps", Core()), nas_suite=AES)
    nr.switch_on()
    lte = LteUe(nr.trace, time=nr.time + 2, nas_suite=AES)
    lte.nas_protection, lte.nas_counts, lte.nas_bearer = nr.nas_protection, list(nr.nas_counts), nr.nas_bearer
    guti = b"\xf6" + PLMN + b"\x02\x00\x40" + number(nr.tmsi or 0, 4)
    lte.connect("mo-Signalling", nas_eps.emm("TRACKING AREA UPDATE REQUEST", (8 | nr.ksi) << 4, lv(guti)))
    counts, lte.nas_bearer = lte.nas_counts, 0
    lte.start_nas_security(derive(nr.root_key, 0x73, number(nr.nas_counts[UP], 4)))
    lte.nas_counts = counts
    lte.receive(nas_eps.emm("TRACKING AREA UPDATE ACCEPT", 0, tlv(0x50, nas_eps.guti(lte.new_tmsi() + 8))))
    lte.send(nas_eps.emm("TRACKING AREA UPDATE COMPLETE"))
    nr.trace.expect("the keys follow the UE", passes("24.301/tau", imsi=nr.imsi), open_session(lte), args=KEYS)
    nr.trace.expect("without a key", unsettled("24.301/tau", side="capture"))

    lte = LteUe(samples.new("guti-mapped-to-5gs", Core()), nas_suite=AES)
    lte.switch_on()
    nr = NrUe(lte.trace, time=lte.time + 2, nas_suite=AES)
    guti = b"\xf2" + PLMN + b"\x80\x01\x01" + number(lte.tmsi or 0, 4)
    nr.connect("mo-Signalling", nas_5gs.registration_request(nas_5gs.MOBILITY, nas_5gs.NO_KEY, guti))
    nr.start_nas_security(derive(lte.root_key, 0x75, number(lte.nas_counts[UP], 4)))
    nr.receive(nas_5gs.security_mode_command(8 | lte.ksi, AES), NEW_CONTEXT)
    nr.send(nas_5gs.mm("SECURITY MODE COMPLETE"), CIPHERED_NEW_CONTEXT)
    nr.accept_registration()
    nr.trace.expect("the keys follow the UE", passes(REGISTRATION, imsi=nr.imsi), open_session(nr), args=KEYS)


def add_to(samples: Samples) -> None:
    _same_ran_id(samples)
    _same_tmsi(samples)
    _mac_files(samples)
    _setup_after_reestablishment(samples)
    _mapped_guti(samples)
