"""The procedures of TS 24.301, played by a UE on LTE, and its calls on 2G and 3G."""

from . import lte_rrc, nas_cs
from . import nas_eps as nas
from .encoding import PLMN, lv, tlv
from .events import DOWN, UP, CircuitSwitched, Message, Rat
from .s1ap import S1ap
from .security import derive
from .ue import CIPHERED_NEW_CONTEXT, NEW_CONTEXT, Ue

FIRST_BEARER = 5


class LteUe(Ue):
    rat, rrc, association_type = Rat.LTE, lte_rrc, S1ap
    nas_bearer, algorithm_key_function, handover_key_function = 0, 0x15, 0x13
    legacy_rat = Rat.UTRA

    def request_attach(self, emergency: bool = False, identity: bytes = b"", defer_information: bool = False) -> None:
        request = nas.attach_request(
            nas.EMERGENCY_ATTACH if emergency else nas.COMBINED_ATTACH,
            identity or nas.imsi(self.imsi),
            nas.pdn_request(self.new_pti(), emergency, defer_information),
        )
        self.connect("emergency" if emergency else "mo-Signalling", request)

    def identify(self) -> None:
        self.receive(nas.emm("IDENTITY REQUEST", 1))
        self.send(nas.emm("IDENTITY RESPONSE", lv(nas.imsi(self.imsi))))

    def fail_challenge(self, cause: int) -> None:
        self.receive(nas.authentication_request(0, self.new_vector()))
        self.send(nas.emm("AUTHENTICATION FAILURE", cause, tlv(0x30, self.random("AUTS")[:14]) * (cause == 21)))

    def authenticate(self) -> None:
        vector, ksi = self.new_vector(), (self.ksi + 1) % 8
        self.receive(nas.authentication_request(ksi, vector))
        self.send(nas.emm("AUTHENTICATION RESPONSE", lv(vector.res)))
        self.secure_nas(ksi, derive(vector.ck + vector.ik, 0x10, PLMN, vector.autn[:6]))

    def secure_nas(self, ksi: int = 0, root_key: bytes = bytes(32)) -> None:
        self.ksi, self._key_count = ksi, 0
        self.start_nas_security(root_key)
        self.receive(nas.security_mode_command(ksi, self.nas_suite), NEW_CONTEXT)
        self.send(nas.emm("SECURITY MODE COMPLETE"), CIPHERED_NEW_CONTEXT)

    def give_information(self, apn: str) -> None:
        self.receive(nas.esm("ESM INFORMATION REQUEST", 0, self.pti))
        self.send(nas.esm("ESM INFORMATION RESPONSE", 0, self.pti, b"\x28" + nas.apn(apn) if apn else b""))

    def _transfer_capabilities(self) -> None:
        self.signal(lte_rrc.capability_enquiry())
        self.signal(lte_rrc.capability_information())

    def accept_attach(self, apn: str = "internet") -> None:
        self.drbs = []
        self.new_drb(FIRST_BEARER, FIRST_BEARER)
        bearer = nas.default_bearer_request(FIRST_BEARER, self.pti, apn, self.address(FIRST_BEARER))
        self.set_up_context(
            nas.attach_accept(apn != "sos", self.new_tmsi(), bearer), after_security=self._transfer_capabilities
        )
        self.send(nas.emm("ATTACH COMPLETE", lv(nas.esm("DEFAULT BEARER ACCEPT", FIRST_BEARER, 0).data, 2)))

    def attach(self, apn: str = "internet") -> None:
        self.request_attach()
        self.authenticate()
        self.accept_attach(apn)

    def switch_on(self) -> None:
        """The usual preamble: attached, and idle."""
        self.attach()
        self.release()

    def connect_for_service(self, cause: str = "mo-Data") -> None:
        """The short SERVICE REQUEST of 8.2.25."""
        assert self.nas_protection
        count = self.nas_counts[UP]
        head = bytes([0xC7, self.ksi << 5 | count & 0x1F])
        self.connect(
            cause, Message("SERVICE REQUEST", head + self.nas_protection.mac(count, 0, UP, head)[2:]), header_type=0
        )
        self.nas_counts[UP] += 1

    def request_service(self, cause: str = "mo-Data") -> None:
        self.connect_for_service(cause)
        self.set_up_context()

    def extended_service_request(self, kind: int) -> Message:
        assert self.tmsi is not None
        return nas.extended_service_request(kind, self.ksi, self.tmsi)

    def request_update(self) -> None:
        assert self.tmsi is not None
        self.connect("mo-Signalling", nas.emm("TRACKING AREA UPDATE REQUEST", self.ksi << 4, lv(nas.guti(self.tmsi))))

    def update_tracking_area(self) -> None:
        self.request_update()
        self.receive(nas.emm("TRACKING AREA UPDATE ACCEPT", 0, tlv(0x50, nas.guti(self.new_tmsi()))))
        self.send(nas.emm("TRACKING AREA UPDATE COMPLETE"))

    def detach_request(self, switch_off: bool = False) -> Message:
        assert self.tmsi is not None
        return nas.emm("DETACH REQUEST", self.ksi << 4 | switch_off << 3 | 1, lv(nas.guti(self.tmsi)))

    def connect_pdn(self, bearer: int, apn: str) -> None:
        self.send(nas.pdn_request(self.new_pti(), emergency=apn.startswith("sos")))
        self.add_bearers(
            [self.new_drb(bearer, bearer)], nas.default_bearer_request(bearer, self.pti, apn, self.address(bearer))
        )
        self.send(nas.esm("DEFAULT BEARER ACCEPT", bearer, 0))

    def add_speech(self, session: int, pti: int = 0) -> None:
        bearer = max(drb.flow for drb in self.drbs) + 1
        self.add_bearers(
            [self.new_drb(session, bearer, acknowledged=False)], nas.speech_bearer_request(bearer, pti, session)
        )
        self.send(nas.esm("DEDICATED BEARER ACCEPT", bearer, 0))

    def deactivate(self, bearer: int, pti: int = 0, answered: bool = True) -> None:
        self.remove_bearers(
            [drb for drb in self.drbs if bearer in (drb.flow, drb.session)],
            nas.esm("DEACTIVATE BEARER REQUEST", bearer, pti, 36),
        )
        if answered:
            self.send(nas.esm("DEACTIVATE BEARER ACCEPT", bearer, 0))

    def legacy(self, downlink: bool, message: Message) -> None:
        self.wait(0.1)
        self.record(CircuitSwitched, downlink, self.twisted(message), rat=self.legacy_rat)

    def call_in_cs_domain(self, emergency: bool = True) -> None:
        self.legacy(UP, nas_cs.cm_service_request(emergency, self.tmsi or 0))
        self.legacy(DOWN, nas_cs.CM_SERVICE_ACCEPT)
        police, called = tlv(0x2E, b"\x01"), tlv(0x5E, b"\x81\x21\x43")
        self.legacy(
            UP,
            nas_cs.cc(
                "EMERGENCY SETUP" if emergency else "SETUP", UP, nas_cs.SPEECH + (police if emergency else called)
            ),
        )
        for name in ("CALL PROCEEDING", "ALERTING", "CONNECT"):
            self.legacy(DOWN, nas_cs.cc(name, DOWN))
        self.legacy(UP, nas_cs.cc("CONNECT ACKNOWLEDGE", UP))

    def clear_cs_call(self, by_network: bool) -> None:
        self.legacy(by_network, nas_cs.cc("DISCONNECT", by_network, nas_cs.NORMAL_CLEARING))
        self.legacy(not by_network, nas_cs.cc("RELEASE", not by_network))
        self.legacy(by_network, nas_cs.cc("RELEASE COMPLETE", by_network))

    def update_location(self) -> None:
        self.legacy(UP, nas_cs.location_updating_request(self.tmsi or 0))
        self.legacy(DOWN, nas_cs.LOCATION_UPDATING_ACCEPT)

    def update_routing_area(self, attach: bool = False) -> None:
        tmsi = self.tmsi or 0
        self.legacy(UP, nas_cs.gprs_attach_request(tmsi) if attach else nas_cs.ROUTING_AREA_UPDATE_REQUEST)
        self.legacy(DOWN, (nas_cs.gprs_attach_accept if attach else nas_cs.routing_area_update_accept)(tmsi))
        self.legacy(UP, nas_cs.GPRS_ATTACH_COMPLETE if attach else nas_cs.ROUTING_AREA_UPDATE_COMPLETE)
