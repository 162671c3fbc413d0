"""Plays a log down a pseudo-terminal while a real terminal program captures it."""

import fcntl
import os
import pty
import select
import signal
import struct
import termios
import time
import tty
from pathlib import Path

# A USB serial port delivers a few bytes at a time, wherever a line may end.
PACKET_BYTES = 61
QUIET_S = 1.0
PATIENCE_S = 120


def capture(log: bytes, command: str, quit_keys: bytes, folder: Path, rows: int = 24) -> bytes:
    """Runs `command` in a window of 80 columns, with $PORT as the kit and $OUT as its capture."""
    kit, port = pty.openpty()
    tty.setraw(port)
    os.set_blocking(kit, False)
    out = folder / "capture"
    pid, window = pty.fork()
    if pid == 0:
        fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", rows, 80, 0, 0))
        screens = folder / "screens"
        screens.mkdir(mode=0o700)
        names = {"PORT": os.ttyname(port), "OUT": out, "HOME": folder, "SCREENDIR": screens}
        settings = {"TERM": "xterm-256color", "SHELL": "/bin/sh", "LC_ALL": "C.UTF-8"}
        variables = {name: str(value) for name, value in names.items()}
        os.chdir(folder)
        os.execve("/bin/sh", ["sh", "-c", command], {**os.environ, **settings, **variables})
    deadline = time.monotonic() + PATIENCE_S

    stage, drawn = "open the port", b""

    def watch(seconds: float) -> bool:
        """Empties the window, and says whether anything was drawn."""
        nonlocal drawn
        assert time.monotonic() < deadline, f"{command} does not {stage}: {drawn[-300:]}"
        is_ready = select.select([window], [], [], seconds)[0]
        drawn = drawn[-300:] + os.read(window, 1 << 16) if is_ready else drawn
        return bool(is_ready)

    try:
        # The program has the port open once a key press reaches the kit.
        while not select.select([kit], [], [], 0)[0]:
            while watch(0.3):
                pass
            os.write(window, b" ")
            watch(0.2)
        stage, sent = "take the log", 0
        while sent < len(log):
            while watch(0):
                pass
            if select.select([], [kit], [], 0.01)[1]:
                sent += os.write(kit, log[sent : sent + PACKET_BYTES])
        while watch(QUIET_S) or unread(port):
            pass
        stage = "quit"
        while True:
            for key in quit_keys:
                os.write(window, bytes([key]))
                while watch(0.3):
                    pass
            while watch(QUIET_S):
                pass
    except OSError:
        pass  # The window has closed.
    except AssertionError:
        os.killpg(pid, signal.SIGKILL)
        raise
    finally:
        os.waitpid(pid, 0)
        for descriptor in (window, kit, port):
            os.close(descriptor)
    return out.read_bytes()


def unread(port: int) -> int:
    return struct.unpack("I", fcntl.ioctl(port, termios.FIONREAD, bytes(4)))[0]
