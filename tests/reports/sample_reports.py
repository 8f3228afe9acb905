"""The reports of samples/samples.h, as the library writes them."""

import os
import subprocess

# What printable() makes of hostile_text().
HOSTILE_AS_SHOWN = (
    """</script><!--<img src=x onerror="document.title='run'">&amp; {{script}} `|[a](b) @all \\"""
    r"\x1b[31m\r\n# \x00\x7f\u009b\u202e\uffff\xff\xed\xa0\x80 é]]>"
)
NEVER_GREEN = ["nothing", "blank", "damaged", "unreadable", "idle-input", "absent-test"]


def sample(name: str, report_format: str) -> str:
    return subprocess.check_output([os.environ["WRITE_SAMPLE_REPORT"], name, report_format]).decode("utf-8")
