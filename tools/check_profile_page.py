"""Opens the page of `hotloop profile` in headless Chromium, and clicks through it with the mouse.

    hotloop tools/check_profile_page.py target/debug/hotloop
    hotloop tools/check_profile_page.py target/release/hotloop --screenshot SCRIPT FILE.png

The browser is `chromium` on the PATH, or whatever CHROMIUM names.
"""

import argparse
import base64
import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

MARKUP_SCRIPT = Path(__file__).parent.parent / "tests/profiled/markup.py"
QUIET_FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--remote-debugging-pipe", "--hide-scrollbars",
]  # fmt: skip
WIDTH = 1100


class Browser:
    """One tab, driven through the DevTools protocol."""

    def __init__(self, folder: Path) -> None:
        command = [os.environ.get("CHROMIUM", "chromium"), *QUIET_FLAGS, f"--user-data-dir={folder}"]
        command += ["--no-sandbox"] * (os.geteuid() == 0)
        # The protocol wants descriptors 3 and 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", *command]
        self.process = subprocess.Popen(shell, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.unread, self.sent = b"", 0
        self.events: list[dict[str, Any]] = []
        self.session: dict[str, str] = {}
        tab = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in "Page", "Runtime", "Network", "Log":
            self.call(f"{domain}.enable")

    def receive(self) -> Any:
        assert self.process.stdout
        while b"\0" not in self.unread:
            self.unread += (chunk := self.process.stdout.read(1 << 20))
            assert chunk, "the browser has ended"
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method: str, **params: Any) -> Any:
        assert self.process.stdin
        self.sent += 1
        request = {"id": self.sent, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        while (reply := self.receive()).get("id") != self.sent:
            pass
        assert "result" in reply, reply
        return reply["result"]

    def heard(self, method: str) -> list[Any]:
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, page: Path) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=WIDTH, height=900, deviceScaleFactor=1, mobile=False)
        self.events.clear()
        self.call("Page.navigate", url=page.as_uri())
        while not self.heard("Page.loadEventFired"):
            self.receive()

    def evaluate(self, expression: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector: str) -> list[str]:
        return list(self.evaluate(f"[...document.querySelectorAll({selector!r})].map((it) => it.textContent)"))

    def click(self, selector: str, text: str = "") -> None:
        """Clicks the middle of the first such element that holds the text."""
        x, y = self.evaluate(f"""{{
            const target = [...document.querySelectorAll({selector!r})].find((it) => it.textContent.includes({text!r}));
            target.scrollIntoView({{ block: "center" }});
            const box = target.getBoundingClientRect();
            [box.x + box.width / 2, box.y + box.height / 2];
        }}""")
        for kind in "mousePressed", "mouseReleased":
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def close(self) -> None:
        self.session = {}
        self.call("Browser.close")
        self.process.wait()


def check(browser: Browser, page: Path) -> None:
    source = MARKUP_SCRIPT.read_text().splitlines()
    assert browser.texts("#source .line:not(.heading) code") == source
    assert any("<img src=x" in text and "line 11 stores it" in text for text in browser.texts(".finding"))

    browser.click(".finding .link", "markup.py:11")
    assert browser.texts(".line.chosen code") == [source[10]]

    def is_in_flame_graph(name: str) -> bool:
        return any(text.startswith(name) for text in browser.texts("#flame button"))

    assert is_in_flame_graph("other") and is_in_flame_graph("<img src=x")
    browser.click("#flame button", "outer")
    assert not is_in_flame_graph("other") and is_in_flame_graph("<img src=x")
    browser.click("#flame button", "everything")
    assert is_in_flame_graph("other")

    browser.click("details[open] summary")
    browser.click("summary", "Loop in outer")
    stages = {
        "Bytecode": "ForIter",
        "Traces": "guard.",
        "Optimised": "allocate.",
        "Cranelift IR": "brif",
        "Machine": "mov",
    }
    for stage, expected in stages.items():
        browser.click("details[open] .tabs button", stage)
        [listing] = browser.texts("details[open] pre")
        assert expected in listing and "for turn in range(turns):" in listing, (stage, listing)
    assert "<b>bold</b>" in listing

    assert browser.evaluate("document.title").endswith("hotloop profile")
    assert browser.texts("img, code *, pre b") == [] and len(browser.texts("script")) == 2
    requested = [event["request"]["url"] for event in browser.heard("Network.requestWillBeSent")]
    assert [url for url in requested if not url.startswith("data:")] == [page.as_uri()], requested
    assert not (errors := browser.heard("Runtime.exceptionThrown") + browser.heard("Log.entryAdded")), errors
    print("The profile's page works.")


def screenshot(browser: Browser, file: Path) -> None:
    browser.click("details[open] .tabs button", "Optimised")
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": browser.evaluate("document.body.scrollHeight"), "scale": 1}
    file.write_bytes(
        base64.b64decode(browser.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"])
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runtime", help="the hotloop executable")
    parser.add_argument("--screenshot", nargs=2, type=Path, metavar=("SCRIPT", "FILE"), help="only take a picture")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, script = Path(folder, "page.html"), options.screenshot[0] if options.screenshot else MARKUP_SCRIPT
        subprocess.run([options.runtime, "profile", "--html", page, script], check=True, capture_output=True)
        browser = Browser(Path(folder, "browser"))
        try:
            browser.open(page)
            if options.screenshot:
                screenshot(browser, options.screenshot[1])
            else:
                check(browser, page)
        finally:
            browser.close()


if __name__ == "__main__":
    main()
