"""Large uploads that stop part of the way, and stay open for the whole of a run."""

import select
import socket
import threading
from contextlib import suppress

from .client import Browser
from .course import LAB, Student

MIB = 1 << 20
ANNOUNCED_MIB = 100
SENT_MIB = 60
# A byte this often keeps the server from giving up on the sender.
DRIP_S = 0.5


class Stall:
    """One student's upload. If the server ends it, it begins again."""

    def __init__(self, browser: Browser) -> None:
        self.is_stalled = threading.Event()
        self.times_ended = 0
        self._browser = browser

    def hold(self, stop: threading.Event) -> None:
        while not stop.is_set():
            with suppress(OSError), self._begin() as connection:
                for _ in range(SENT_MIB):
                    connection.sendall(b"0" * MIB)
                self.is_stalled.set()
                # Anything to read is an answer, or the end of the connection.
                while not stop.wait(DRIP_S) and not select.select([connection], [], [], 0)[0]:
                    connection.sendall(b"0")
            self.times_ended += not stop.wait(DRIP_S)

    def _begin(self) -> socket.socket:
        return self._browser.begin_upload(f"{LAB}/submissions", ANNOUNCED_MIB * MIB)


def begin(students: list[Student], stop: threading.Event) -> list[Stall]:
    """Returns when each has stalled, or after some seconds if the server will not read it."""
    stalls = [Stall(student.browser) for student in students]
    for stall in stalls:
        threading.Thread(target=stall.hold, args=[stop], daemon=True).start()
        stall.is_stalled.wait(5)
    return stalls
