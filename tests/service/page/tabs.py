"""One tab of Chromium or of Firefox behind the same few methods, which take CSS selectors.

Playwright cannot drive a stock Firefox, so that is driven by its own Marionette protocol:
JSON messages over TCP, each after its length and a colon.
"""

import json
import socket
import subprocess
import time

from tests.support.processes import free_port

TIMEOUT = 30
# Nothing but the page under test may use the network.
FIREFOX_PREFERENCES = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.update.enabled": False,
    "browser.safebrowsing.blockedURIs.enabled": False,
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.forceResolve": "127.0.0.1",
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
}
# A field's value, or an element's text. Null while it is missing or hidden.
_READ = """(css) => {
  const node = [...document.querySelectorAll(css)].find((each) => each.checkVisibility());
  return node ? (node.matches("input, select, textarea") ? node.value : node.innerText) : null;
}"""


def _until(read, accepts):
    deadline = time.monotonic() + TIMEOUT
    while not accepts(value := read()):
        assert time.monotonic() < deadline, f"still {value!r}"
        time.sleep(0.03)
    return value


class Tab:
    def shows(self, css, text=""):
        """Waits until the element holds this text, and gives all its text."""
        return _until(lambda: self.evaluate(_READ, css), lambda it: it is not None and text in it)


class ChromiumTab(Tab):
    def __init__(self, page):
        self.page = page
        self.goto, self.reload, self.evaluate = page.goto, page.reload, page.evaluate
        self.back, self.forward = page.go_back, page.go_forward
        self.click, self.fill, self.select = page.click, page.fill, page.select_option
        self.upload = page.set_input_files


class FirefoxTab(Tab):
    def __init__(self, binary, profile):
        port = free_port()
        preferences = FIREFOX_PREFERENCES | {"marionette.port": port}
        lines = (f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in preferences.items())
        (profile / "user.js").write_text("".join(lines))
        command = [binary, "--headless", "--marionette", "--no-remote", "--profile", profile]
        self.process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        try:
            self.stream = _until(lambda: _connect(port), bool).makefile("rwb")
            self._receive()
            self._ask("NewSession", timeouts={"implicit": 1000 * TIMEOUT})
        except BaseException:
            self.close()
            raise

    def close(self):
        self.process.terminate()
        self.process.wait()

    def goto(self, url):
        self._ask("Navigate", url=url)

    def reload(self):
        self._ask("Refresh")

    def back(self):
        self._ask("Back")

    def forward(self):
        self._ask("Forward")

    def evaluate(self, function, argument=None):
        return self._ask(
            "ExecuteScript", script=f"return ({function})(...arguments)", args=[argument]
        )

    def click(self, css):
        self.shows(css)
        self._ask("ElementClick", id=self._find(css))

    def fill(self, css, text):
        self.click(css)
        self.evaluate("(css) => document.querySelector(css).select()", css)
        self._ask("ElementSendKeys", id=self._find(css), text=text)

    def select(self, css, value):
        self._ask("ElementClick", id=self._find(f'{css} [value="{value}"]'))

    def upload(self, css, path):
        self._ask("ElementSendKeys", id=self._find(css), text=str(path))

    def _find(self, css):
        [reference] = self._ask("FindElement", using="css selector", value=css).values()
        return reference

    def _ask(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error["message"]
        return result.get("value")

    def _receive(self):
        length = b""
        while (digit := self.stream.read(1)) != b":":
            assert digit, "Firefox has closed the connection"
            length += digit
        return json.loads(self.stream.read(int(length)))


def _connect(port):
    try:
        return socket.create_connection(("127.0.0.1", port), timeout=3 * TIMEOUT)
    except ConnectionRefusedError:
        return None
