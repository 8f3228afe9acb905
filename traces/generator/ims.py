"""A UE's SIP user agent and the network that answers it (TS 24.229), with the contents of TS 34.229-1 annex A."""

from base64 import b64encode
from dataclasses import dataclass, field
from hashlib import md5
from ipaddress import ip_address

from . import internet, sip_bodies
from .events import DOWN, UP, CorePacket, Message, Rat
from .security import Vector
from .sip_bodies import MSD_PACKAGE, Body, multipart, sdp, with_preconditions
from .sip_transport import SipTransport
from .ue import Ue

DOMAIN = "ims.example"
SOS = "urn:service:sos"
FRIEND = "sip:friend@" + DOMAIN
# The protected client and server ports. Each is also the SPI of the association that ends at it.
_UE_CLIENT, _UE_SERVER, _PROXY_CLIENT, _PROXY_SERVER = 5101, 5102, 5201, 5202
_PROXY, _PROXY_V6 = bytes([203, 0, 113, 5]), ip_address("2001:db8:2::5").packed
_REGISTRAR = bytes([203, 0, 113, 6])
_REASONS = {
    100: "Trying",
    180: "Ringing",
    183: "Session Progress",
    200: "OK",
    302: "Moved Temporarily",
    401: "Unauthorized",
    403: "Forbidden",
    407: "Proxy Authentication Required",
    422: "Session Interval Too Small",
    423: "Interval Too Brief",
    481: "Call/Transaction Does Not Exist",
    486: "Busy Here",
    487: "Request Terminated",
    503: "Service Unavailable",
    580: "Precondition Failure",
}
_TELEPHONY = '+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel"'
Headers = dict[str, str]


def _host(address: bytes) -> str:
    return str(ip_address(address)) if len(address) == 4 else f"[{ip_address(address)}]"


@dataclass
class Dialog:
    """Its pairs hold the UE's side, then the network's."""

    call_id: str
    parties: list[str]
    target: str
    numbers: list[int] = field(default_factory=lambda: [0, 0])


@dataclass
class Request:
    method: str
    uri: str
    downlink: bool
    headers: Headers
    dialog: Dialog


@dataclass
class Ims:
    ue: Ue
    session: int
    transport: SipTransport = field(default_factory=SipTransport)
    core_hops: bool = False
    full: bool = False  # With what annex A asks only under a PICS, or where the UE has it.

    def __post_init__(self) -> None:
        self.addresses = self.ue.address(self.session), _PROXY_V6 if self.ue.ipv6 else _PROXY
        self.host, self.proxy = map(_host, self.addresses)
        self.identity = f"sip:user{self.ue.index}@{DOMAIN}"
        self.vector: Vector | None = None
        self.access = "3GPP-NR-TDD" if self.ue.rat == Rat.NR else "3GPP-E-UTRAN-FDD"
        self.access += ";utran-cell-id-3gpp=00101000001000000001" * self.full
        self.gruu = f"{self.identity};gr=urn:uuid:{self.ue.index}"
        self._serial = 0

    def _token(self) -> str:
        self._serial += 1
        return f"{self.ue.index}{self.session:x}{self._serial:02x}"

    def _port(self, network: bool) -> int:
        return (_PROXY_SERVER if network else _UE_SERVER) if self.vector else self.transport.port

    def _mechanism(self, client: int, server: int) -> str:
        return (
            f"ipsec-3gpp;alg={self.transport.integrity};ealg={self.transport.esp or 'null'};prot=esp;mod=trans;"
            f"spi-c={client};spi-s={server};port-c={client};port-s={server}"
        )

    def _agreement(self) -> Headers:
        verify = {"Security-Verify": self._mechanism(_PROXY_CLIENT, _PROXY_SERVER)} if self.vector else {}
        return {"Require": "sec-agree", "Proxy-Require": "sec-agree", **verify}

    def _contact(self, parameters: str = "") -> str:
        imei = self.ue.imei
        instance = f'+sip.instance="<urn:gsma:imei:{imei[:8]}-{imei[8:14]}-0>"'
        return f"<sip:{self.host}:{self._port(UP)}{parameters}>;{instance}" + f";{_TELEPHONY}" * self.full

    def _route(self) -> str:
        return f"<sip:{self.proxy}:{self._port(DOWN)};lr>"

    def _transmit(
        self, name: str, downlink: bool, start: str, headers: Headers, body: Body | None, client_is_ue: bool
    ) -> None:
        content = body.content if body else ""
        headers = {**headers, "Content-Type": body.type if body else "", "Content-Length": str(len(content))}
        text = (
            start
            + "\r\n"
            + "".join(f"{key}: {value}\r\n" for key, value in headers.items() if value)
            + "\r\n"
            + content
        )
        data = self.ue.twisted(Message(name, text.encode("latin-1"))).data
        # TS 33.203 7.1: over UDP each side sends from its client port; over TCP a response takes its request's way.
        from_ue_client = client_is_ue if self.transport.tcp else not downlink
        ports = (_UE_CLIENT, _PROXY_SERVER) if from_ue_client else (_UE_SERVER, _PROXY_CLIENT)
        if self.core_hops and downlink:
            self._hop(data, downlink, client_is_ue)
        for down, packet in self.transport.packets(
            self.addresses, ports if self.vector else (self.transport.port,) * 2, downlink, data, self.vector
        ):
            self.ue.carry(self.session, down, Message(name, packet))
        if self.core_hops and not downlink:
            self._hop(data, downlink, client_is_ue)

    def _hop(self, data: bytes, downlink: bool, client_is_ue: bool) -> None:
        """The same message on the hop to the S-CSCF, where a challenge still has its keys (TS 24.229 7.2A.1)."""
        if client_is_ue:
            branch = data.split(b"branch=")[1].split(b"\r\n")[0].split(b";")[0]
            data = data.replace(
                b"\r\nVia:", f"\r\nVia: SIP/2.0/UDP {self.proxy};branch=".encode() + branch + b".p\r\nVia:", 1
            )
        if data.startswith(b"SIP/2.0 401"):
            keys = f'Digest ck="{self._challenge.ck.hex()}",ik="{self._challenge.ik.hex()}",'
            data = data.replace(b"Digest ", keys.encode())
        ends = (_REGISTRAR, _PROXY) if downlink else (_PROXY, _REGISTRAR)
        self.ue.record(CorePacket, downlink, Message("", internet.udp_packet(*ends, (5060, 5060), data)))

    def new_dialog(self, remote: str, local: str = "", incoming: bool = False) -> Dialog:
        parties = [local or f"<{self.identity}>", f"<{remote}>"]
        parties[incoming] += ";tag=" + self._token()
        return Dialog(self._token() + "@" + DOMAIN, parties, remote)

    def request(
        self, dialog: Dialog, method: str, downlink: bool = UP, extra: Headers | None = None, body: Body | None = None
    ) -> Request:
        dialog.numbers[downlink] += method not in ("ACK", "CANCEL")
        via = (
            f"SIP/2.0/{'TCP' if self.transport.tcp else 'UDP'} {self.proxy if downlink else self.host}:"
            f"{self._port(downlink)};branch=z9hG4bK{self._token()};rport"
        )
        headers = {
            "Via": via,
            "Max-Forwards": "70",
            "From": dialog.parties[downlink],
            "To": dialog.parties[not downlink],
            "Call-ID": dialog.call_id,
            "CSeq": f"{dialog.numbers[downlink]} {method}",
        }
        if not downlink:
            headers["Route"] = self._route()
        if not downlink and method not in ("ACK", "CANCEL"):
            headers |= {"P-Access-Network-Info": self.access} | (self._agreement() if self.vector else {})
        uri = f"sip:{self.host}:{self._port(UP)}" if downlink else dialog.target
        request = Request(method, uri, downlink, headers | (extra or {}), dialog)
        self.transmit(request, body)
        return request

    def transmit(self, request: Request, body: Body | None = None) -> None:
        self._transmit(
            request.method,
            request.downlink,
            f"{request.method} {request.uri} SIP/2.0",
            request.headers,
            body,
            not request.downlink,
        )

    def respond(self, request: Request, status: int, extra: Headers | None = None, body: Body | None = None) -> None:
        downlink, dialog = not request.downlink, request.dialog
        headers = {key: request.headers[key] for key in ("Via", "From", "To", "Call-ID", "CSeq")}
        if status > 100 and ";tag=" not in headers["To"]:
            headers["To"] += ";tag=t" + dialog.call_id[:4]
        if self.full and not downlink:
            headers["P-Access-Network-Info"] = self.access
        if request.method in ("INVITE", "SUBSCRIBE") and 100 < status < 300:
            dialog.parties[downlink], dialog.target = headers["To"], f"sip:peer@{self.proxy}"
            headers |= {"Record-Route": self._route(), "Contact": f"<{dialog.target}>" if downlink else self._contact()}
        self._transmit(
            f"{status} {request.method}",
            downlink,
            f"SIP/2.0 {status} {_REASONS[status]}",
            headers | (extra or {}),
            body,
            downlink,
        )

    def exchange(
        self,
        dialog: Dialog,
        method: str,
        downlink: bool = UP,
        extra: Headers | None = None,
        body: Body | None = None,
        answer: Body | None = None,
    ) -> None:
        self.respond(self.request(dialog, method, downlink, extra, body), 200, body=answer)

    # Registration.

    def _nonce(self) -> str:
        return b64encode(self._challenge.rand + self._challenge.autn).decode()

    def send_register(self, emergency: bool = False, again: bool = False, use: int = 1) -> Request:
        if not again:
            self.registration = self.new_dialog(self.identity)
            self.registration.target = "sip:" + DOMAIN
        user = f"{self.ue.imsi}@{DOMAIN}"
        credentials = 'nonce="",response=""'
        if self.vector:
            secret = md5(f"{user}:{DOMAIN}:".encode() + self.vector.res).hexdigest()
            action = md5(f"REGISTER:sip:{DOMAIN}".encode()).hexdigest()
            response = md5(f"{secret}:{self._nonce()}:{use:08x}:c0:auth:{action}".encode()).hexdigest()
            credentials = (
                f'nonce="{self._nonce()}",response="{response}",algorithm=AKAv1-MD5,qop=auth,cnonce="c0",'
                f'nc={use:08x},opaque="0a"'
            )
        return self.request(
            self.registration,
            "REGISTER",
            UP,
            {
                "Route": "",
                "Contact": self._contact(";sos" * emergency),
                "Expires": "600000",
                "Supported": "path,gruu",
                **self._agreement(),
                "Security-Client": self._mechanism(_UE_CLIENT, _UE_SERVER),
                "Authorization": f'Digest username="{user}",realm="{DOMAIN}",uri="sip:{DOMAIN}",{credentials}',
            },
        )

    def challenge(self, register: Request) -> None:
        self._challenge = self.ue.new_vector()
        digest = f'Digest realm="{DOMAIN}",nonce="{self._nonce()}"'
        self.respond(
            register,
            401,
            {
                "WWW-Authenticate": digest + ',algorithm=AKAv1-MD5,qop="auth",opaque="0a"',
                "Security-Server": self._mechanism(_PROXY_CLIENT, _PROXY_SERVER),
            },
        )
        self.vector = self._challenge

    def accept_register(self, register: Request) -> None:
        contact = register.headers["Contact"].split(";+")[0] + ";expires=600000"
        contact += f';pub-gruu="{self.gruu}"' * self.full
        self.respond(register, 200, {"Contact": contact, "P-Associated-URI": f"<{self.identity}>"})

    def register(self, emergency: bool = False) -> None:
        self.challenge(self.send_register(emergency))
        self.accept_register(self.send_register(emergency, again=True))

    def register_again(self) -> None:
        self.accept_register(self.send_register(again=True, use=2))

    def subscribe(self) -> None:
        dialog = self.new_dialog(self.identity)
        self.exchange(dialog, "SUBSCRIBE", UP, {"Event": "reg", "Expires": "600000", "Contact": self._contact()})
        self.exchange(dialog, "NOTIFY", DOWN, {"Event": "reg", "Subscription-State": "active;expires=600000"})

    # Calls.

    def invite(self, uri: str = SOS, location: bool = False, dialog: Dialog | None = None) -> Request:
        ecall, anonymous = ".ecall." in uri, uri.startswith(SOS) and not self.vector
        self.call = dialog or self.new_dialog(uri, '"Anonymous" <sip:anonymous@anonymous.invalid>' * anonymous)
        self.codec = "EVS/16000" if ecall else "AMR-WB/16000/1"
        headers = {
            "Contact": self._contact(),
            "Supported": "100rel",
            "Accept": "application/sdp,application/3gpp-ims+xml",
            "P-Preferred-Identity": "" if anonymous else f"<{self.identity}>",
        }
        if self.full:
            headers |= {
                "Contact": f"<{self.gruu}>;{_TELEPHONY}",
                "Accept-Contact": "*;" + _TELEPHONY,
                "P-Preferred-Service": "urn:urn-7:3gpp-service.ims.icsi.mmtel",
                "P-Early-Media": "supported",
                "Session-Expires": "1800;refresher=uac",
            }
        parts = [sdp(self.host, self.codec)]
        if location:
            headers |= {"Geolocation": "<cid:location@ims.example>", "Geolocation-Routing": "yes"}
            parts.append(sip_bodies.LOCATION)
        if ecall:
            headers |= {
                "Accept": f"{headers['Accept']},{sip_bodies.CONTROL_TYPE}",
                "Recv-Info": MSD_PACKAGE,
                "Call-Info": f"<cid:msd@ims.example>;purpose={MSD_PACKAGE}",
            }
            parts.append(sip_bodies.MSD)
        return self.request(self.call, "INVITE", UP, headers, multipart(*parts))

    def ring(self, invite: Request) -> None:
        self.respond(invite, 100)
        self.respond(invite, 180)

    def answer(self, invite: Request) -> None:
        acknowledgement = [sip_bodies.MSD_RECEIVED] * (".ecall." in invite.uri)
        self.respond(
            invite, 200, body=multipart(sdp(self.host if invite.downlink else self.proxy, self.codec), *acknowledgement)
        )
        self.request(invite.dialog, "ACK", invite.downlink)

    def refuse(self, invite: Request, status: int, extra: Headers | None = None) -> None:
        self.respond(invite, status, extra)
        self.request(
            invite.dialog,
            "ACK",
            invite.downlink,
            {
                "Via": invite.headers["Via"],
                "To": f"{invite.headers['To'].split(';tag=')[0]};tag=t{invite.dialog.call_id[:4]}",
            },
        )

    def place_call(self, uri: str = FRIEND) -> None:
        invite = self.invite(uri)
        self.ring(invite)
        self.answer(invite)

    def incoming_invite(self, offer: Body | None = None) -> Request:
        self.call, self.codec = self.new_dialog(FRIEND, incoming=True), "EVS/16000"
        return self.request(
            self.call,
            "INVITE",
            DOWN,
            {"Record-Route": self._route(), "Contact": f"<sip:peer@{self.proxy}>", "Supported": "100rel,precondition"},
            offer or sdp(self.proxy, self.codec),
        )

    def take_call(self, reliable_ringing: bool) -> None:
        """TS 34.229-5 A.5.1."""
        offer, answer = sdp(self.proxy, "EVS/16000"), sdp(self.host, "EVS/16000")
        invite = self.incoming_invite(with_preconditions(offer, "none", "none"))
        self.respond(invite, 100)
        progress = with_preconditions(answer, "none", "none", "conf:qos remote sendrecv")
        self.respond(invite, 183, {"Require": "100rel,precondition", "RSeq": "1"}, progress)
        self.exchange(self.call, "PRACK", DOWN, {"RAck": "1 1 INVITE"})
        update = self.request(self.call, "UPDATE", DOWN, body=with_preconditions(offer, "sendrecv", "none"))
        headers = {"Require": "precondition", "Contact": self._contact()}
        self.respond(update, 200, headers, with_preconditions(answer, "sendrecv", "sendrecv"))
        self.respond(invite, 180, {"Require": "100rel", "RSeq": "2"} if reliable_ringing else {})
        if reliable_ringing:
            self.exchange(self.call, "PRACK", DOWN, {"RAck": "2 1 INVITE"})
        self.ue.wait(3)
        self.respond(invite, 200)
        self.request(self.call, "ACK", DOWN, {"CSeq": "1 ACK"})

    def send_media(self) -> None:
        rtp = b"\x80\x60" + bytes(42)
        self.ue.carry(self.session, UP, Message("RTP", internet.udp_packet(*self.addresses, (49170, 49170), rtp)))

    def update_msd(self, able: bool = True) -> None:
        control = "<cid:control@psap.example>;purpose=EmergencyCallData.Control"
        for downlink, part, reference in (
            (DOWN, sip_bodies.MSD_WANTED, control),
            (UP, sip_bodies.MSD, f"<cid:msd@ims.example>;purpose={MSD_PACKAGE}")
            if able
            else (UP, sip_bodies.NO_MSD, control),
        ):
            headers = {"Info-Package": MSD_PACKAGE, "Call-Info": reference, "Content-Disposition": "Info-Package"}
            self.exchange(self.call, "INFO", downlink, headers, multipart(part))

    def hang_up(self, by_network: bool = False) -> None:
        self.exchange(self.call, "BYE", by_network)
