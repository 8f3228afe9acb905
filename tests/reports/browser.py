"""Drives an HTML report in headless Chromium. CHROMIUM names the browser if it is not on the PATH."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import unquote

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")

DRIVER = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const texts = (selector) => all(selector).map((node) => node.textContent);
const having = (selector, text) => all(selector).find((node) => node.textContent.includes(text));
function choose(id, value) {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event("input"));
  return texts(".entry > .badge");
}
function visit(anchor) {
  history.replaceState(null, "", anchor);
  dispatchEvent(new Event("hashchange"));
  return texts(".selected .frame, .selected .label b");
}
const seen = {};
try { ACTIONS } catch (error) { seen.error = error.stack; }
document.body.replaceChildren(`SEEN:${encodeURIComponent(JSON.stringify(seen))}:END`);
</script>"""
ERROR_TRAP = "<head><script>onerror = (text) => { window.pageError = text; };</script>"


def browse(html: str, actions: str, anchor: str = "") -> dict[str, Any]:
    """Opens a page, runs JavaScript that acts as a user, and returns what that put into `seen`."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page = Path(folder, "report.html")
        driver = DRIVER.replace("ACTIONS", actions + "; if (window.pageError) throw Error(pageError);")
        page.write_text(html.replace("<head>", ERROR_TRAP, 1) + driver, encoding="utf-8")
        command = [str(CHROMIUM), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
                   "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
                   "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder}/profile",
                   "--window-size=1400,1000", *(["--no-sandbox"] if os.geteuid() == 0 else []),
                   "--dump-dom", page.as_uri() + anchor]
        result = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=False)
    found = re.search(r"SEEN:(%7B\S*):END", result.stdout)
    assert found, f"the page did not run:\n{result.stderr}"
    seen: dict[str, Any] = json.loads(unquote(found[1]))
    assert "error" not in seen, seen["error"]
    return seen
