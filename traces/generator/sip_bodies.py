"""The bodies of SIP messages."""

from typing import NamedTuple

MSD_PACKAGE = "EmergencyCallData.eCall.MSD"
CONTROL_TYPE = "application/EmergencyCallData.Control+xml"


class Body(NamedTuple):
    type: str
    content: str
    headers: str = ""


def sdp(host: str, codec: str) -> Body:
    address = f"IN IP6 {host[1:-1]}" if ":" in host else f"IN IP4 {host}"
    return Body(
        "application/sdp",
        f"v=0\r\no=- 1 1 {address}\r\ns=-\r\nc={address}\r\nt=0 0\r\n"
        f"m=audio 49170 RTP/AVP 96\r\nb=AS:41\r\na=rtpmap:96 {codec}\r\n",
    )


def with_preconditions(body: Body, local: str, remote: str, *more: str) -> Body:
    """The lines of TS 34.229-5 A.5.1. `local` and `remote` are the current states of the resources."""
    session, media = body.content.split("t=0 0\r\n")
    attributes = (
        f"curr:qos local {local}",
        f"curr:qos remote {remote}",
        "des:qos mandatory local sendrecv",
        "des:qos mandatory remote sendrecv",
        *more,
    )
    media = media.replace("b=AS:41\r\n", "b=AS:41\r\nb=RS:0\r\nb=RR:2000\r\n")
    return body._replace(content=f"{session}b=AS:41\r\nt=0 0\r\n{media}" + "".join(f"a={a}\r\n" for a in attributes))


def multipart(*parts: Body) -> Body:
    if len(parts) == 1 and not parts[0].headers:
        return parts[0]
    content = "".join(f"--part\r\nContent-Type: {part.type}\r\n{part.headers}\r\n{part.content}\r\n" for part in parts)
    return Body("multipart/mixed;boundary=part", content + "--part--\r\n")


def _control(element: str) -> Body:
    content = f'<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">{element}'
    return Body(CONTROL_TYPE, content + "</EmergencyCallData.Control>", "Content-ID: <control@psap.example>\r\n")


LOCATION = Body(
    "application/pidf+xml",
    '<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" '
    'entity="pres:ue@ims.example"><tuple id="1"><status><gp:geopriv><gp:location-info/><gp:usage-rules/>'
    "</gp:geopriv></status></tuple></presence>",
    "Content-ID: <location@ims.example>\r\n",
)
# The content is filler.
MSD = Body(
    "application/" + MSD_PACKAGE,
    "\x02\x24\x1c\x06\x80\xe3\x0a\x51",
    "Content-ID: <msd@ims.example>\r\nContent-Disposition: by-reference;handling=optional\r\n",
)
MSD_RECEIVED = _control('<ack received="true" ref="msd@ims.example"/>')
MSD_WANTED = _control('<request action="send-data" datatype="eCall.MSD"/>')
NO_MSD = _control('<ack ref="control@psap.example"><actionResult action="send-data" success="false"/></ack>')
