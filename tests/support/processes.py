"""Real child processes for tests and benchmarks, which never outlive their `with` block."""

import contextlib
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psutil


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=60):
    """The first true value of `condition()`. The bound only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {condition}"
        time.sleep(0.02)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Process:
    """A command run in a folder of its own, where its output is kept. It can be started again."""

    def __init__(self, command):
        self.command = [str(word) for word in command]
        self._folder = tempfile.TemporaryDirectory(prefix="fluidq-")
        self._log = Path(self._folder.name, "output.log")
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()

    def is_ready(self):
        raise NotImplementedError

    def start(self, environment=None):
        with self._log.open("wb") as log:
            self.process = psutil.Popen(
                self.command,
                env=environment,
                cwd=self._folder.name,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        wait_for(lambda: self.process.poll() is not None or self.is_ready())
        assert self.process.poll() is None, self.output()
        return self

    def output(self):
        return self._log.read_text()

    def family(self):
        """The process and all that descend from it."""
        try:
            return [self.process, *self.process.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def terminate(self):
        """Send SIGTERM, and give the exit status."""
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        """Kill the whole family, as the loss of its machine would."""
        if self.process is None or self.process.poll() is not None:
            return
        for member in self.family():
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait(60)
