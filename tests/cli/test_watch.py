"""Live use. The waits are generous: they keep a broken test from hanging, and measure nothing."""
import fcntl
import itertools
import json
import os
import queue
import signal
import socket
import struct
import subprocess
import threading
import time

from support import PROGRAM, TRACES, Case, facts, main, report, run

CALL = TRACES / "emergency-call.pcap"
CROWD = TRACES / "many-ues-n2.pcap"
TEST = ["--test", "38.508-1/4.9.11"]


def up_to_frame(capture, last):
    data = capture.read_bytes()
    end = 24
    for _ in range(last):
        end += 16 + struct.unpack_from("<I", data, end + 8)[0]
    return data[:end]


def frame_of(label):
    """The frame that a step of 4.9.11 takes in the passing trace."""
    judged = report("check", CALL, *TEST)["runs"][0]
    step = next(step for step in judged["steps"] if step["step"] == label and step["procedure"] == judged["test"])
    return step["frames"][0]


def free_ports(count):
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(count)]
    for each in sockets:
        each.bind(("127.0.0.1", 0))
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


class Watch(Case):
    def start(self, *arguments):
        self.process = subprocess.Popen([PROGRAM, "watch", *map(str, arguments), "--ndjson"], stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.addCleanup(self.stop)
        self.events = queue.Queue()
        threading.Thread(target=self.read_events, args=(self.process, self.events), daemon=True).start()
        return self.events.get(timeout=60)

    @staticmethod
    def read_events(process, events):
        with process.stdout as lines:
            for line in lines:
                events.put(json.loads(line))
        events.put({"event": "exit"})

    def stop(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
        self.process.stderr.close()

    def send(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def next(self, kind="run"):
        while (event := self.events.get(timeout=60))["event"] != kind:
            self.assertNotEqual(event["event"], "exit")
        return event

    def test_when_a_run_is_decided_then_its_event_comes_while_the_pipe_is_still_open(self):
        self.start("-", *TEST)
        self.send(CALL.read_bytes())
        event = self.next()
        self.assertEqual(event.pop("event"), "run")
        self.assertEqual(event["steps"], report("check", CALL, *TEST)["runs"][0]["steps"])
        self.process.stdin.close()
        self.assertEqual((self.next("end")["verdict"], self.process.wait(60)), ("PASS", 0))

    def test_when_the_link_is_silent_then_the_guard_time_runs_out(self):
        self.start("-", *TEST, "--guard", 1)
        self.send(up_to_frame(CALL, frame_of("4")))
        self.assertEqual(facts(self.next())["reason"], "no SecurityModeComplete within 1 s")

    def test_when_a_packet_is_half_written_then_the_guard_time_waits_for_it(self):
        start = len(up_to_frame(CALL, frame_of("4"))) + 20
        self.start("-", *TEST, "--guard", 1)
        self.send(CALL.read_bytes()[:start])
        time.sleep(2)
        self.send(CALL.read_bytes()[start:])
        self.assertEqual(self.next()["verdict"], "PASS")

    def test_when_stopped_in_any_way_then_open_runs_are_inconc_and_the_reports_are_written(self):
        begun = self.write("begun.pcap", up_to_frame(CALL, frame_of("4")))
        for how in (signal.SIGINT, signal.SIGTERM, None):
            with self.subTest(how):
                self.start(begun, *TEST, "--test", "24.501/registration", "--junit", self.tmp / "junit", "--json", self.tmp / "json",
                           "--annotate", self.tmp / "a.pcapng", *([] if how else ["--duration", 3]))
                self.assertEqual(self.next()["test"], "24.501/registration")
                if how:
                    self.process.send_signal(how)
                self.assertEqual((self.next()["verdict"], self.process.wait(60)), ("INCONC", 3))
                self.assertEqual(json.loads((self.tmp / "json").read_text())["verdict"], "INCONC")
                self.assertIn("<error", (self.tmp / "junit").read_text())
                self.assertIn(b"step 4 passed", (self.tmp / "a.pcapng").read_bytes())
                self.stop()

    def test_when_enough_runs_have_ended_then_it_stops(self):
        self.start(CALL, *TEST, "--max-runs", 1)
        self.assertEqual(self.process.wait(60), 0)

    def test_when_a_file_appears_grows_in_odd_pieces_and_is_rotated_then_the_verdicts_are_those_of_check(self):
        expected = report("check", CROWD)["runs"]
        path = self.tmp / "growing.pcap"
        self.start(path, "--json", self.tmp / "json")
        data = CROWD.read_bytes()
        first = up_to_frame(CROWD, 40)
        sizes = itertools.cycle([1, 7, 333, 23, 1021, 2])
        for content in (first, data[:24] + data[len(first):]):
            if path.exists():
                time.sleep(0.5)
                path.rename(self.tmp / "growing.1.pcap")
            with path.open("wb", buffering=0) as file:
                while content:
                    content = content[file.write(content[:next(sizes)]):]
                    time.sleep(0.002)
        for _ in expected:
            self.next()
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(60)
        result = json.loads((self.tmp / "json").read_text())
        self.assertEqual([each["path"] for each in result["inputs"]], [str(self.tmp / "growing.1.pcap"), str(path)])
        for judged in result["runs"]:
            if judged.get("cause", {}).get("frame"):
                judged["cause"]["frame"] += 40 * judged["cause"]["input"]
        self.assertEqual([facts(judged) for judged in result["runs"]], [facts(judged) for judged in expected])
        self.assertEqual([judged["first_frame"] + 40 * judged["input"] for judged in result["runs"]],
                         [judged["first_frame"] for judged in expected])

    def test_when_a_file_is_truncated_and_written_anew_then_events_give_its_own_frame_numbers(self):
        path = self.write("growing.pcap", (TRACES / "registration.pcap").read_bytes())
        self.start(path, "--test", "24.501/registration", *TEST, "--annotate", self.tmp / "a.pcapng")
        self.next()
        failing = TRACES / "emergency-call-wrong-cause.pcap"
        path.write_bytes(failing.read_bytes())
        while (event := self.next())["verdict"] == "PASS":
            pass
        cause = report("check", failing, *TEST)["runs"][0]["cause"]
        self.assertEqual((event["cause"]["file"], event["cause"]["frame"]), (str(path), cause["frame"]))
        self.process.send_signal(signal.SIGTERM)
        self.assertRegex(self.next("warning")["text"], r"frame \d+ of .*growing.pcap")
        self.assertEqual(self.process.wait(60), 1)

    def test_when_a_run_is_printed_then_it_has_the_time_of_day_of_its_last_packet(self):
        last = report("check", CALL, *TEST)["runs"][0]["messages"][-1]["frames"][0]
        seconds, microseconds = struct.unpack_from("<II", CALL.read_bytes(), len(up_to_frame(CALL, last - 1)))
        with CALL.open("rb") as stream:
            console = run("watch", "-", *TEST, stdin=stream, env={**os.environ, "TZ": "EAST-2"}).stdout
        local = time.strftime("%H:%M:%S", time.gmtime(seconds + 7200))
        self.assertRegex(console, rf"^PASS .* at {local}\.{microseconds // 1000:03}\n")
        self.start(CALL, *TEST)
        self.assertEqual(self.next()["timestamp"], time.strftime("%FT%T", time.gmtime(seconds)) + f".{microseconds:06}000Z")

    def test_when_the_reader_has_stalled_then_sigterm_still_ends_it_with_its_reports(self):
        reader, writer = os.pipe()
        fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
        command = [PROGRAM, "watch", CROWD, "--ndjson", "--json", self.tmp / "json"]
        with subprocess.Popen(command, stdout=writer, stderr=writer) as process, open(reader, "rb", buffering=0) as pipe:
            self.addCleanup(os.close, writer)
            try:
                # One byte of the first run: the rest of the events do not fit into the pipe.
                pipe.readline()
                pipe.read(1)
                process.send_signal(signal.SIGTERM)
                self.assertIn(process.wait(60), (0, 1, 3))
            finally:
                process.kill()
        runs = json.loads((self.tmp / "json").read_text())["runs"]
        self.assertGreater(len(json.dumps(runs)), 4 * 4096)

    def test_when_the_wanted_ue_shows_its_identifier_after_a_run_then_that_run_is_reported_as_by_check(self):
        identifiers = [each for judged in report("check", CROWD)["runs"] for each in judged["ue"]["identifiers"]]
        address = next(each["value"] for each in identifiers if each["kind"] == "ip")
        expected = [facts(judged) for judged in report("check", CROWD, "--ue", address)["runs"]]
        self.assertEqual(expected[0]["test"], "24.501/registration")
        self.assertEqual(len({judged["imsi"] for judged in expected}), 1)
        with CROWD.open("rb") as stream:
            self.assertEqual([facts(judged) for judged in report("watch", "-", "--ue", address, stdin=stream)["runs"]], expected)

    def test_when_the_stream_is_no_capture_then_it_is_refused(self):
        self.assert_refused(run("watch", "-"), "empty")
        with self.write("text", "hello, world").open() as text:
            self.assert_refused(run("watch", "-", stdin=text), "not a pcap")
        self.assert_refused(run("watch"), "-i INTERFACE")

    def start_on_loopback(self, ports, *arguments):
        if self.start("-i", "lo", "-f", "udp and (" + " or ".join(f"port {port}" for port in ports) + ")", *arguments)["event"] == "exit":
            self.assertIn(b"setcap", self.process.stderr.read())
            self.skipTest("no right to capture on loopback")

    def test_when_sipp_calls_on_loopback_then_one_is_answered_and_one_refused(self):
        ports = free_ports(4)
        self.start_on_loopback(ports, "--test", "24.229/call", "--max-runs", 2)
        common = ["-i", "127.0.0.1", "-ci", "127.0.0.1", "-mi", "127.0.0.1", "-m", "1", "-nostdin", "-timeout", "20"]
        refusing = ["-sf", os.path.join(os.path.dirname(__file__), "refusing_callee.xml")]
        for scenario, callee_port, caller_port in ((["-sn", "uas"], *ports[:2]), (refusing, *ports[2:])):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": self.tmp}
            with subprocess.Popen(["sipp", *scenario, "-p", str(callee_port), *common], **quiet) as callee:
                subprocess.run(["sipp", "-sn", "uac", "-p", str(caller_port), *common, f"127.0.0.1:{callee_port}"], **quiet)
                callee.kill()
        self.assertEqual(self.next()["verdict"], "PASS")
        self.assertEqual(facts(self.next())["reason"], "486 Busy Here")
        self.assertEqual(self.process.wait(60), 1)

    def test_when_the_kernel_drops_packets_then_it_is_reported_and_a_missing_message_is_inconc(self):
        rule = self.write("my.rule", 'procedure my/1 "Ping" { 1: --> sip.OPTIONS\n 2: --> sip.INFO within 3 s }')
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
            own.bind(("127.0.0.1", 0))
            self.start_on_loopback([own.getsockname()[1]], "--rules", rule, "--test", "my/1")
            self.process.send_signal(signal.SIGSTOP)
            own.sendto(b"OPTIONS sip:b@example.org SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1\r\nFrom: <sip:a@example.org>;tag=1\r\n"
                       b"To: <sip:b@example.org>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\n\r\n", own.getsockname())
            # More than the capture buffer holds.
            for _ in range(2000):
                own.sendto(bytes(60_000), own.getsockname())
            self.process.send_signal(signal.SIGCONT)
            self.assertIn("dropped", self.next("warning")["text"])
            judged = facts(self.next())
        self.assertEqual(judged["verdict"], "INCONC")
        self.assertIn("dropped", judged["reason"])

    def test_when_capture_rights_are_missing_then_it_says_how_to_grant_them(self):
        without_rights = ["setpriv", "--bounding-set=-net_raw,-net_admin"] if os.geteuid() == 0 else []
        done = subprocess.run([*without_rights, PROGRAM, "watch", "-i", "lo", "-f", f"udp port {free_ports(1)[0]}", "--duration", "1"],
                              capture_output=True, text=True)
        if done.returncode == 4:
            self.skipTest("this user has capture rights")
        self.assert_refused(done, "setcap cap_net_raw")


if __name__ == "__main__":
    main()
