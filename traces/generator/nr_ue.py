"""The procedures of TS 24.501, played by a UE on NR."""

from . import nas_5gs as nas
from . import nr_rrc
from .encoding import lv, tlv
from .events import UP, Bearer, Message, Rat
from .ngap import Ngap
from .security import derive
from .ue import CIPHERED_NEW_CONTEXT, NEW_CONTEXT, Ue

_SERVING_NETWORK = b"5G:mnc001.mcc001.3gppnetwork.org"


class NrUe(Ue):
    rat, rrc, association_type = Rat.NR, nr_rrc, Ngap
    nas_bearer, algorithm_key_function, handover_key_function = 1, 0x69, 0x70
    conceals_identity = False

    def read_sib1(self, emergency_support: bool = True, cell: int = 0) -> None:
        self.signal(nr_rrc.sib1(cell or self.cell, emergency_support))

    def identity(self) -> bytes:
        if self.tmsi is not None:
            return nas.guti(self.tmsi)
        return nas.suci(self.imsi, (self.random("key") + self.random("MSIN"))[:45] if self.conceals_identity else b"")

    def with_container(self, message: Message) -> Message:
        """An initial message that holds its whole self, ciphered (4.4.6)."""
        assert self.nas_protection
        whole = message.data + tlv(0x50, b"\x02\x00")
        return message._replace(
            data=message.data + tlv(0x71, self.nas_protection.cipher(self.nas_counts[UP], 1, UP, whole), 2)
        )

    def request_registration(self, kind: int = nas.INITIAL) -> Message:
        request = nas.registration_request(kind, self.ksi, self.identity())
        self.connect("mo-Signalling", request)
        return request

    def identify(self) -> None:
        self.receive(nas.mm("IDENTITY REQUEST", 1))
        self.send(nas.mm("IDENTITY RESPONSE", lv(nas.suci(self.imsi), 2)))

    def fail_challenge(self, cause: int, ksi: int = 0) -> None:
        self.receive(nas.authentication_request(ksi, self.new_vector()))
        self.send(nas.mm("AUTHENTICATION FAILURE", cause, tlv(0x30, self.random("AUTS")[:14]) * (cause == 21)))

    def authenticate(self, request: Message | None = None) -> None:
        """5G AKA and the security mode procedure, with the keys of TS 33.501 annex A."""
        vector, self.ksi = self.new_vector(), (self.ksi + 1) % 8
        self.receive(nas.authentication_request(self.ksi, vector))
        key = vector.ck + vector.ik
        self.send(
            nas.mm(
                "AUTHENTICATION RESPONSE", tlv(0x2D, derive(key, 0x6B, _SERVING_NETWORK, vector.rand, vector.res)[16:])
            )
        )
        anchor = derive(derive(key, 0x6A, _SERVING_NETWORK, vector.autn[:6]), 0x6C, _SERVING_NETWORK)
        self.start_nas_security(derive(anchor, 0x6D, self.imsi.encode(), nas.ABBA))
        self.receive(nas.security_mode_command(self.ksi, self.nas_suite), NEW_CONTEXT)
        self._key_count = 0
        self.send(
            nas.mm("SECURITY MODE COMPLETE", tlv(0x71, request.data, 2) if request else b""), CIPHERED_NEW_CONTEXT
        )

    def accept_registration(self, with_context: bool = True) -> None:
        (self.set_up_context if with_context else self.receive)(nas.registration_accept(self.new_tmsi(), self.cell))
        self.send(nas.mm("REGISTRATION COMPLETE"))

    def register(self) -> None:
        self.authenticate(self.request_registration())
        self.accept_registration()

    def switch_on(self, sessions: int = 1) -> None:
        """The usual preamble: registered, with PDU sessions, and idle."""
        self.read_sib1()
        self.register()
        for session in range(1, sessions + 1):
            self.establish_session(session)
        self.release()

    def service_request(self, kind: int = nas.DATA) -> Message:
        assert self.tmsi is not None
        return nas.service_request(kind, self.ksi, self.tmsi)

    def request_service(self, cause: str = "mo-Data", kind: int = nas.DATA) -> None:
        self.connect(cause, self.service_request(kind))
        self.set_up_context(nas.mm("SERVICE ACCEPT"))

    def deregistration_request(self, switch_off: bool = False) -> Message:
        return nas.mm("DEREGISTRATION REQUEST", self.ksi << 4 | switch_off << 3 | 1, lv(self.identity(), 2))

    def request_session(self, session: int, dnn: str = "internet") -> Message:
        request = nas.establishment_request(session, self.new_pti(), dnn, self.ipv6)
        self.send(request)
        return request

    def session_accept(self, session: int, pti: int, dnn: str = "internet") -> tuple[Bearer, Message]:
        flow = 1 if dnn else 2
        return self.new_drb(session, flow), nas.establishment_accept(session, pti, dnn, flow, self.address(session))

    def establish_session(self, session: int, dnn: str = "internet") -> None:
        """Without a DNN it is an emergency session."""
        self.request_session(session, dnn)
        bearer, accept = self.session_accept(session, self.pti, dnn)
        self.add_bearers([bearer], accept)

    def add_speech(self, session: int, pti: int = 0) -> None:
        self.add_bearers([self.new_drb(session, 7, acknowledged=False)], nas.add_speech_flow(session, pti))
        self.send(nas.sm("MODIFICATION COMPLETE", session, pti))

    def remove_speech(self, session: int) -> None:
        self.remove_bearers(self.bearers_of(session)[1:], nas.delete_speech_flow(session))
        self.send(nas.sm("MODIFICATION COMPLETE", session, 0))

    def request_release(self, session: int) -> int:
        self.send(nas.sm("RELEASE REQUEST", session, self.new_pti()))
        return self.pti

    def command_release(self, session: int, pti: int = 0) -> None:
        self.remove_bearers(
            self.bearers_of(session), nas.sm("RELEASE COMMAND", session, pti, bytes([36]), downlink=True)
        )

    def release_session(self, session: int, pti: int = 0) -> None:
        self.command_release(session, pti)
        self.send(nas.sm("RELEASE COMPLETE", session, pti))

    def suspend_and_resume(self) -> None:
        identity = 0xA00000 + self.rnti
        self.signal(nr_rrc.suspend(identity))
        self.wait(2)
        self._move(self.cell, 0x4000 + self._new_identifier())
        self.signal(nr_rrc.resume_request(identity))
        self.signal(nr_rrc.resume())
        self.signal(nr_rrc.resume_complete())
