"""Finds and runs the snippets of a page of the manual.

A `sh`, `python` or `r` block is run, and must succeed unless `<!-- fails -->` stands before it.
A `json`, `text` or `csv` block right after it shows its output: each quoted name there must be
printed, and each number to the digits shown. All other blocks are left alone.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

DOCUMENTED_ADDRESS = "127.0.0.1:8000"

_BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_NAME = re.compile(r'"([A-Za-z_]+)"')
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?(?!\w|\.\d)")


@dataclass(frozen=True)
class Snippet:
    line: int
    language: str
    code: str
    fails: bool
    shown_output: str


def find_snippets(text):
    blocks = list(_BLOCK.finditer(text))
    for block, after in zip(blocks, [*blocks[1:], None], strict=False):
        if block[2] not in ("sh", "python", "r"):
            continue
        adjoins = after and not text[block.end() : after.start()].strip()
        yield Snippet(
            line=text.count("\n", 0, block.start()) + 1,
            language=block[2],
            code=textwrap.dedent(block[3]),
            fails=text[: block.start()].rstrip().endswith("<!-- fails -->"),
            shown_output=after[3] if adjoins and after[2] in ("json", "text", "csv") else "",
        )


def not_printed(shown, printed):
    """The names and numbers in `shown` that `printed` lacks. A number may be rounded or cut."""
    actual = [Decimal(number) for number in _NUMBER.findall(printed)]

    def is_printed(number):
        if number == 0:
            return 0 in actual
        last_digit = Decimal(1).scaleb(number.as_tuple().exponent)
        is_whole = last_digit == 1
        # The last of 16 digits differ from one machine to the next.
        slack = max(last_digit / 2 if is_whole else last_digit, abs(number) * Decimal("1e-9"))
        return any(abs(value - number) < slack for value in actual)

    names = [name for name in _NAME.findall(shown) if name not in printed]
    return names + [text for text in _NUMBER.findall(shown) if not is_printed(Decimal(text))]


class Reader:
    """Types one page's snippets in order. Files and variables carry over from one to the next."""

    def __init__(self, folder: Path, url: str):
        self._folder = folder / "work"
        self._folder.mkdir()
        (self._folder / "examples").symlink_to(Path(__file__).parents[2] / "examples")
        self._address = url.removeprefix("http://")
        self._names = {"__name__": "__main__"}
        self._variables = folder / "variables.sh"
        self._variables.touch()
        # Without this, curl calls a 422 a success.
        (folder / ".curlrc").write_text("fail-with-body\nsilent\nshow-error\n")
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self._environment = os.environ | {"PATH": path, "CURL_HOME": str(folder)}

    def run(self, snippet):
        """Whether it succeeded, and what it printed."""
        code = snippet.code.replace(DOCUMENTED_ADDRESS, self._address)
        if snippet.language == "r":
            code = f"Rscript - <<'END'\n{code}END"
        return self._python(code) if snippet.language == "python" else self._shell(code)

    def _shell(self, code):
        script = f"source '{self._variables}'\nset -aeu -o pipefail\n{code}\n"
        done = subprocess.run(
            ["bash", "-c", f"{script}export -p > '{self._variables}'"],
            cwd=self._folder,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=120,
        )
        return done.returncode == 0, done.stdout

    def _python(self, code):
        printed = io.StringIO()
        with contextlib.chdir(self._folder), contextlib.redirect_stdout(printed):
            try:
                exec(code, self._names)
            except Exception as error:
                return False, f"{printed.getvalue()}{type(error).__name__}: {error}"
        return True, printed.getvalue()
