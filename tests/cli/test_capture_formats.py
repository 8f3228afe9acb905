"""What a capture says about itself and its links, in files and in streams."""
import re

from support import TRACES, Case, main, run

LOSS = TRACES / "transport-loss"


class CaptureFormats(Case):
    def test_when_an_association_is_refused_restarted_or_aborted_then_each_is_a_message(self):
        for interface in ("n2", "s1"):
            listed = run("decode", LOSS / f"{interface}-association-ends.pcap").stdout
            self.assertEqual(
                re.findall(r"\S+ sctp\.\w+", listed), ["<-- sctp.Abort", "--> sctp.Restart", "--> sctp.Abort"]
            )
            self.assertIn("cause #12, user initiated abort", listed)

    def test_when_a_stream_states_drops_then_they_excuse_only_their_own_time(self):
        for command in ("watch", "check"):
            with (LOSS / "n2-stated-drops.pcapng").open("rb") as stream:
                self.assertEqual(run(command, "-", stdin=stream).returncode, 3, command)
        with (LOSS / "n2-stated-drops-later.pcapng").open("rb") as stream:
            done = run("watch", "-", stdin=stream)
        self.assertEqual(done.returncode, 1)
        self.assertIn("3 packets were dropped", done.stderr)


if __name__ == "__main__":
    main()
