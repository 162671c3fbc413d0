"""Captures one run with real terminal programs, and grades each capture.

Needs a debug build, and picocom, ts, screen, minicom, tio and script.
"""

import json
import subprocess
import tempfile
import unittest
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from terminals import capture

UPRIGHT = Path(__file__).resolve().parents[2] / "target/debug/upright"
MINICOM = "minicom -o -b 230400 -D $PORT"
QUIT_PICOCOM, QUIT_SCREEN, QUIT_MINICOM, QUIT_TIO = b"\x01\x18", b"\x01ky", b"\x01x\r", b"\x14q"
# The command, the keys that end it, and the window's height.
WHOLE = [
    ("picocom -b 230400 $PORT | ts > $OUT", QUIT_PICOCOM, 24),
    ("picocom -b 230400 $PORT | ts -s '%.s' > $OUT", QUIT_PICOCOM, 24),
    ('script -q -c "screen $PORT 230400" $OUT', QUIT_SCREEN, 24),
    (f"{MINICOM} -C $OUT", QUIT_MINICOM, 24),
    (f'script -q -c "{MINICOM} -w" $OUT', QUIT_MINICOM, 24),
    (f'script -q -c "{MINICOM} -w" $OUT', QUIT_MINICOM, 40),
    (f'script -q -c "{MINICOM}" $OUT', QUIT_MINICOM, 40),
]
# These never write some of the log, so all that can be done is to say why.
LOSSY = {
    (f'script -q -c "{MINICOM}" $OUT', QUIT_MINICOM, 24): "cut off after about 80 characters",
    ("tio -b 230400 -l --log-file $OUT --log-strip $PORT", QUIT_TIO, 24): "tabs between",
}


def captured(log: bytes, terminal: tuple[str, bytes, int]) -> bytes:
    command, quit_keys, rows = terminal
    with tempfile.TemporaryDirectory() as folder:
        return capture(log, command, quit_keys, Path(folder), rows)


class Terminals(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.upright("issue inverted-lqr --roster - --out class --seed 1", b"login\nstudent-01\n")
        gains = cls.upright("solve class --student student-01").stdout.splitlines()[-1].decode()
        cls.log = cls.upright(f"kit class/student-01.bin {gains} --swing-up").stdout
        terminals = [*WHOLE, *LOSSY]
        with ProcessPoolExecutor(2) as pool:
            captures = pool.map(captured, [cls.log] * len(terminals), terminals)
            cls.captures = dict(zip(terminals, captures, strict=True))

    @classmethod
    def upright(cls, line: str, given: bytes = b"") -> subprocess.CompletedProcess:
        command = [UPRIGHT, *line.split()]
        return subprocess.run(command, cwd=cls.folder, input=given, capture_output=True)

    def grade(self, log: bytes) -> subprocess.CompletedProcess:
        return self.upright("grade class --student student-01 - --json", log)

    def report(self, log: bytes) -> dict:
        graded = self.grade(log)
        self.assertEqual(graded.returncode, 0, graded.stderr)
        return {key: value for key, value in json.loads(graded.stdout).items() if key != "notes"}

    def test_a_whole_capture_gets_the_clean_logs_report(self):
        clean = self.report(self.log)
        self.assertEqual((clean["verdict"], clean["score"]), ("verified", clean["max_score"]))
        for terminal in WHOLE:
            with self.subTest(terminal):
                self.assertNotEqual(self.captures[terminal], self.log)
                self.assertEqual(self.report(self.captures[terminal]), clean)

    def test_a_lossy_capture_is_refused_with_its_cause(self):
        for terminal, cause in LOSSY.items():
            with self.subTest(terminal):
                self.assertIn(cause, self.grade(self.captures[terminal]).stderr.decode())


if __name__ == "__main__":
    unittest.main()
