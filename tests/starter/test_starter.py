"""Runs each built-in lab's starter scripts, and compares them with `analyze` and `lqr`.

Needs a debug build. The MATLAB script is run too where Octave is installed.
"""

import itertools
import json
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import control as ct
import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize, signal

ROOT = Path(__file__).resolve().parents[2]
FIGURES = ["crossover_rad_s", "phase_margin_deg", "ms", "mt"]
WEIGHTS = [30, 2, 5, 0.5]
TOLERANCE = 1e-3
# Quotes, a Unicode line break and a placeholder, which must all stay inside a comment.
TITLE = r"""'''\"\"\"\u2028error(1) %} [[a]] é \\"""


def listed(values) -> str:
    return ",".join(map(str, values))


class Lab:
    """One student's scripts and log, in a folder."""

    def __init__(self, name: str, folder: Path):
        self.folder = folder
        source = shutil.copytree(ROOT / "assignments" / name, folder / "lab") / "assignment.toml"
        title = f'title = "{TITLE}"'
        text = re.sub("(?m)^title = .*", lambda _: title, source.read_text("utf-8"), count=1)
        source.write_text(text, "utf-8")
        (folder / "roster.csv").write_text("login,name\nstudent-01,Student 01\n")
        self.upright("issue ./lab --roster roster.csv --out class --seed 1")
        self.upright("starter class --student student-01 --out . --reveal")
        student = json.loads((folder / "class/class.json").read_text("utf-8"))["students"][0]
        self.variant = student["variant"]
        self.gains = self.variant["reference_gains"]
        self.controller = self.variant["experiment"]["controller"]
        log = self.upright(f"kit class/student-01.bin --gains={listed(self.gains)}")["log"]
        (folder / "kit.log").write_bytes(log.encode())
        self.python = runpy.run_path(str(folder / "plant.py"))

    def run(self, *command) -> str:
        done = subprocess.run(command, cwd=self.folder, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
        return done.stdout

    def upright(self, line: str) -> dict:
        return json.loads(self.run(ROOT / "target/debug/upright", *line.split(), "--json"))

    def expected(self) -> dict:
        """What the command line says of the reference PID gains, or of WEIGHTS."""
        experiment = self.variant["experiment"]
        a, b, c = (self.variant["profile"][key] for key in "abc")
        if self.controller == "inner-loop":
            # `analyze` has no inner loop, but closing one only moves the rotor's b and c.
            kp, kd = experiment["inner_gains"]
            b, c = b - a * kd, c - a * kp
        plant = f"--mode {experiment['mode']} --rotor={a},{b},{c} "
        plant += " ".join(f"--{key} {value}" for key, value in self.variant["kit"].items())
        if self.controller == "state-feedback":
            return self.upright(f"lqr {plant} --weights {listed(WEIGHTS)}")
        rotor = f"--rotor-pid={listed(self.gains[3:])}" if self.gains[3:] else ""
        return self.upright(f"analyze {plant} --pendulum-pid={listed(self.gains[:3])} {rotor}")

    def points(self, answers: dict) -> list:
        """What each question earns, and its worth, for answers kept to four figures."""
        flags = " ".join(f"--answer {key}={value:.4g}" for key, value in answers.items())
        report = self.upright(f"grade class --student student-01 kit.log {flags}")
        return [(row["points"], row["max_points"]) for row in report["questions"]]

    def own_value(self, question: str) -> float:
        """The frequency or level that the student's brief gives in a question."""
        brief = (self.folder / "class/briefs/student-01.md").read_text("utf-8")
        return float(re.search(rf"\*\*{question}\.\*\*.*? ([\d.]+)(%| rad/s)", brief)[1])

    def as_student(self) -> dict:
        """The variables of the script that a student downloads, once it has run as written."""
        self.upright("starter class --student student-01 --out given --as-student")
        shutil.copy(self.folder / "kit.log", self.folder / "given/run.log")
        call = "import runpy; runpy.run_path('given/plant.py', run_name='__main__')"
        self.run(sys.executable, "-c", call)
        return runpy.run_path(str(self.folder / "given/plant.py"))

    def octave(self) -> dict:
        """The variables of plant.m, once a student has filled in its placeholders."""
        script = (self.folder / "plant.m").read_text("utf-8").replace("run.log", "kit.log")
        for name, values in [("gains", self.gains), ("weights", WEIGHTS)]:
            script = re.sub(rf"(?m)^{name} = \[.*?\]", f"{name} = [{listed(values)}]", script)
        script += "found.log = measured;\n"
        if self.gains:
            script += "".join(f"found.{key} = {key};\n" for key in [*FIGURES, "stable", "gains"])
            script += "found.poles = [real(poles), imag(poles)];\n"
        (self.folder / "edited.m").write_text(script + "disp(jsonencode(found))\n", "utf-8")
        return json.loads(self.run("octave-cli", "edited.m").splitlines()[-1])


class Starters(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.scratch = Path(scratch.name)
        names = sorted(path.parent.name for path in ROOT.glob("assignments/*/assignment.toml"))
        cls.labs = {name: Lab(name, cls.scratch / name) for name in names}

    def assert_agrees(self, lab: Lab, found: dict):
        expected = lab.expected()
        poles = [complex(*pole) for pole in expected["poles"]]
        self.assertEqual(len(found["poles"]), len(poles))
        for pole in poles:
            self.assertLess(min(abs(found["poles"] - pole)), TOLERANCE * abs(pole))
        for key in ["gains"] if lab.controller == "state-feedback" else ["stable", *FIGURES]:
            assert_allclose(np.array(found[key], float), expected[key], TOLERANCE, err_msg=key)

    def test_python_agrees_with_the_command_line(self):
        for name, lab in self.labs.items():
            if lab.gains:
                with self.subTest(name):
                    is_lqr = lab.controller == "state-feedback"
                    gains = lab.python["lqr_gains"](WEIGHTS) if is_lqr else lab.gains
                    self.assert_agrees(lab, {"gains": gains, **lab.python["analyse"](gains)})
                    self.assertFalse(np.allclose(lab.python["GAINS"], lab.gains, rtol=0.1))

    def test_python_runs_as_written_without_a_log_and_passes_ruff(self):
        for lab in self.labs.values():
            call = f"runpy.run_path({str(lab.folder / 'plant.py')!r}, run_name='__main__')"
            self.assertIn("rotor poles", lab.run(sys.executable, "-c", f"import runpy; {call}"))
            for check in (["check"], ["format", "--diff"]):
                settings = ["--no-cache", "--config", ROOT / "pyproject.toml"]
                lab.run(sys.executable, "-m", "ruff", *check, *settings, "plant.py")

    def test_a_loaded_log_follows_the_model_in_seconds_and_degrees(self):
        lab = self.labs["rotor-id"]
        log = lab.python["load_log"](lab.folder / "kit.log")
        self.assertAlmostEqual(log["time_s"][-1], 60, places=1)
        rotor = ct.forced_response(lab.python["G_rotor"], log["time_s"], log["command_deg"]).outputs
        self.assertLess(np.std(rotor - log["rotor_deg"]), 0.05 * np.std(rotor))
        for name in ["suspended-dual-pid", "inverted-lqr"]:
            lab = self.labs[name]
            log = lab.python["load_log"](lab.folder / "kit.log")
            step_deg = lab.variant["experiment"]["signal"]["amplitude_steps"] * 360 / 3200
            self.assertAlmostEqual(max(abs(log["reference_deg"])), step_deg, delta=0.1)
            # In the frequency domain, where an unstable pendulum can be driven too.
            s = 2j * np.pi * np.fft.rfftfreq(len(log["time_s"]), log["time_s"][1])
            window = np.hanning(len(log["time_s"]))
            rotor, lean = (np.fft.rfft(window * log[f"{n}_deg"]) for n in ["rotor", "pendulum"])
            band = (abs(s) > 1) & (abs(s) < 4)
            model = (lab.python["G_pendulum"](s) * rotor)[band]
            ratio = np.vdot(model, lean[band]).real / np.vdot(model, model).real
            self.assertAlmostEqual(ratio, 1, delta=0.4, msg=name)

    def test_a_students_script_runs_and_holds_their_plant(self):
        for name, lab in self.labs.items():
            given = lab.as_student()
            self.assertNotIn("analyse", given)
            is_same = np.isclose(given["G_rotor"](1j), lab.python["G_rotor"](1j))
            self.assertEqual(is_same, name != "rotor-id", name)

    def test_the_rotors_brief_worked_with_python_control_earns_every_point(self):
        lab = self.labs["rotor-id"]
        log = lab.as_student()["load_log"](lab.folder / "kit.log")
        time, command, rotor = (log[key] for key in ["time_s", "command_deg", "rotor_deg"])

        def error(a, b, c, start=rotor[0]):
            states = ([[0, 1], [-c, -b]], [[0], [a]], [[1, 0]], [[0]])
            return rotor - signal.lsim(states, command, time, [start, 0])[1]

        a, b, c = optimize.least_squares(lambda p: error(*p), [0.245, 1.12, 0.49]).x
        model, half = ct.tf([a], [1, b, c]), len(time) // 2
        answers = {
            "a": a,
            "b": b,
            "c": c,
            "damping": b / (2 * np.sqrt(c)),
            "bandwidth": ct.bandwidth(model),
            "phase-lag": np.angle(model(1j * lab.own_value("phase-lag")), deg=True),
            "ramp-lag": b / c,
            "late-gain": np.std(rotor[half:]) / np.std(command[half:]),
        }
        for start in [rotor[0], 0]:
            answers["manual-error"] = np.std(error(0.245, 1.12, 0.49, start))
            earned, worth = zip(*lab.points(answers), strict=True)
            self.assertEqual(earned, worth)

    def test_the_pendulums_brief_worked_with_python_control_earns_every_point(self):
        lab = self.labs["pendulum-id"]
        log = lab.as_student()["load_log"](lab.folder / "kit.log")
        time, rotor, lean = (log[key] for key in ["time_s", "rotor_deg", "pendulum_deg"])
        crossings = np.flatnonzero((np.diff(lean > 0) != 0) & (time[1:] > 1.6))[:8]
        extremes = [max(lean[i:j], key=abs) for i, j in itertools.pairwise(crossings)]
        omega = 2 * np.pi * 3 / (time[crossings[6]] - time[crossings[0]])
        q = 2 * np.pi / np.log((extremes[0] - extremes[1]) / (extremes[4] - extremes[5]))

        def model(omega, q, coupling):
            return ct.tf([coupling, 0, 0], [1, omega / q, omega**2])

        def simulated(*kit):
            return ct.forced_response(model(*kit), time, rotor - rotor[0]).outputs

        coupling = max(abs(lean)) / max(abs(simulated(omega, q, 1)))
        own = model(omega, q, coupling)
        answers = {
            "omega": omega,
            "q": q,
            "coupling": coupling,
            "decay": np.log(lab.own_value("decay") / 100) / own.poles()[0].real,
            "gain": abs(own(1j * lab.own_value("gain"))),
            "spread": np.std(lean),
            "nominal-error": np.std(lean - simulated(np.sqrt(41.7), 10, 0.596)),
        }
        earned, worth = zip(*lab.points(answers), strict=True)
        self.assertEqual(earned, worth)

    @unittest.skipUnless(shutil.which("octave-cli"), "Octave is not installed")
    def test_octave_agrees_with_the_command_line_and_with_python(self):
        for name, lab in self.labs.items():
            with self.subTest(name):
                self.assertIn("rotor_poles", lab.run("octave-cli", "plant.m"))
                found = lab.octave()
                for key, column in lab.python["load_log"](lab.folder / "kit.log").items():
                    assert_allclose(found["log"][key], column, atol=1e-9, err_msg=key)
                if lab.gains:
                    found["poles"] = np.array(found["poles"]) @ [1, 1j]
                    self.assert_agrees(lab, found)


if __name__ == "__main__":
    unittest.main()
