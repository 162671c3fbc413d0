"""Starts, kills and weighs the harness's own processes. All of them are on 127.0.0.1."""

import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

HOST = "127.0.0.1"
PATIENCE_S = 60
# Nothing else is inherited, so no setting can point a process at a real database or mail server.
ENVIRONMENT = {"PATH": os.environ.get("PATH", ""), "LC_ALL": "C"}


class HarnessError(Exception):
    """The harness could not do its work, so there are no figures."""


def free_port() -> int:
    """Below the range that clients are given, so that none takes it during a restart."""
    for port in random.sample(range(20_000, 30_000), 100):
        with socket.socket() as probe, suppress(OSError):
            probe.bind((HOST, port))
            return port
    raise HarnessError("no port is free")


def output_of(command: list[str], text: str = "", env: dict[str, str] | None = None) -> bytes:
    done = subprocess.run(
        command,
        input=text.encode(),
        capture_output=True,
        env=ENVIRONMENT | (env or {}),
        timeout=PATIENCE_S,
    )
    if done.returncode != 0:
        raise HarnessError(f"{command[0]} failed: {done.stderr.decode(errors='replace')}")
    return done.stdout


def memory_mib(pids: Iterable[int], file: str, field: str) -> float:
    """The sum of one line of /proc/PID/FILE, over those that are still there."""
    total_kib = 0
    for pid in pids:
        with suppress(OSError):
            lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
            total_kib += sum(int(line.split()[1]) for line in lines if line.startswith(field))
    return total_kib / 1024


class Service:
    """A long-running process, running for the length of a `with`."""

    def __init__(
        self,
        name: str,
        command: list[str],
        folder: Path,
        is_ready: Callable[[], bool],
        *,
        env: dict[str, str] | None = None,
        user: tuple[int, int] | None = None,
    ) -> None:
        self.name = name
        self.log = folder / f"{name}.log"
        self._command = command
        self._is_ready = is_ready
        self._env = ENVIRONMENT | (env or {})
        self._user = user
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "Service":
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._process and self.is_running():
            self._process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(15)
        self.kill()

    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        """Like a supervisor, tries again if it exits before it is ready."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            if not self.is_running():
                with self.log.open("wb") as log:
                    self._process = subprocess.Popen(
                        self._command,
                        stdin=subprocess.DEVNULL,
                        stdout=log,
                        stderr=log,
                        cwd="/",
                        env=self._env,
                        user=self._user[0] if self._user else None,
                        group=self._user[1] if self._user else None,
                        start_new_session=True,
                    )
            time.sleep(0.1)
            if self.is_running() and self._is_ready():
                return
        raise HarnessError(f"{self.name} did not start: {self.log.read_text()[-2000:]}")

    def pids(self) -> list[int]:
        """The process, then its children."""
        if not (self._process and self.is_running()):
            return []
        family = [self._process.pid]
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError, IndexError):
                if int(stat.read_bytes().rpartition(b")")[2].split()[1]) == family[0]:
                    family.append(int(stat.parent.name))
        return family

    def kill(self) -> None:
        """SIGKILL, for its children too, so that none can finish what it was writing."""
        if not (self._process and self.is_running()):
            return
        # While it is stopped it can neither start a child nor free a child's process id.
        self._process.send_signal(signal.SIGSTOP)
        for pid in reversed(self.pids()):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._process.wait(PATIENCE_S)
