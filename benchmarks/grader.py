"""A straightforward grader for the suspended dual PID lab, to time Upright against.

Usage: grader.py CLASS.json LOGIN LOG ROUNDS. Prints the result and the best time, as JSON.
"""

import json
import math
import sys
import timeit
from pathlib import Path
from typing import Any

import control
import numpy as np
from numpy.typing import NDArray
from scipy import signal

Json = dict[str, Any]
Column = NDArray[np.int64]

CYCLE_S = 0.004
FILTER_RAD_S = math.tau * 5
RAD_PER_STEP = math.tau / 3200
RAD_PER_COUNT = math.tau / 2400
LIMITS = ("a", "b", "c", "min_speed", "max_speed", "acceleration", "deceleration")


class Log:
    """The columns and gains of a clean log."""

    def __init__(self, text: str) -> None:
        lines = text.splitlines()
        notes = [line for line in lines if line.startswith("#")]
        words = dict(word.split("=") for line in notes for word in line.split() if "=" in word)
        rows = [line for line in lines if line[:1].isdigit()]
        table = np.loadtxt(rows, dtype=np.int64, usecols=(3, 5, 7))
        self.rotor: Column = table[:, 0]
        self.reference: Column = table[:, 1]
        self.command: Column = table[:, 2]
        self.gains = [float(gain) for gain in words["gains"].split("/")]
        self.control = int(words["control"])


def analyse(variant: Json, gains: list[float]) -> dict[str, float]:
    """Margins of both loops, and the step response of the linear model."""
    profile, kit = variant["profile"], variant["kit"]
    damping = math.sqrt(kit["omega2"]) / kit["q"]
    rotor = control.tf([profile["a"]], [1, profile["b"], profile["c"]])
    pendulum = control.tf([kit["coupling"], 0, 0], [1, damping, kit["omega2"]])

    def pid(kp: float, ki: float, kd: float) -> Any:
        numerator = [kp + kd * FILTER_RAD_S, kp * FILTER_RAD_S + ki, ki * FILTER_RAD_S]
        return control.tf(numerator, [1, FILTER_RAD_S, 0])

    inner = (pid(*gains[:3]) * rotor * pendulum).minreal()
    outer = (pid(*gains[3:]) * rotor * control.feedback(1, inner)).minreal()
    values = {}
    for prefix, loop in (("pendulum_", inner), ("", outer)):
        _, margins, _, _, crossovers, _ = control.stability_margins(loop, returnall=True)
        values[prefix + "crossover_rad_s"] = float(crossovers[-1])
        values[prefix + "phase_margin_deg"] = float(margins[-1])
    values["ms"] = float(np.max(1 / np.abs(1 + outer(1j * np.logspace(-2, 3, 1000)))))
    closed = control.feedback(outer)
    _, step = signal.step((closed.num[0][0], closed.den[0][0]), T=np.arange(3000) * 0.02)
    values["overshoot_percent"] = float(100 * (step.max() - 1))
    return values


class Drive:
    """The motor, in plain floats: NumPy is slower on single numbers."""

    def __init__(self, profile: Json, position: float) -> None:
        self.limits = [float(profile[key]) for key in LIMITS]
        self.position = position
        self.speed = 0.0

    def advance(self, command: float) -> None:
        a, b, c, free, top, up, down = self.limits
        speed = self.speed
        wanted = speed + (a * command - b * speed - c * self.position) * CYCLE_S
        if abs(wanted) > free or abs(speed) > free:
            high = speed + (down if speed < 0 else up) * CYCLE_S
            low = speed - (down if speed > 0 else up) * CYCLE_S
            high = high if high < -free else min(max(high, free), top)
            low = low if low > free else max(min(low, -free), -top)
            wanted = max(min(wanted, high), low)
        self.speed = wanted
        self.position += wanted * CYCLE_S


class Pid:
    def __init__(self, gains: list[float]) -> None:
        self.kp, self.ki, self.kd = gains
        self.error = self.rate = self.integral = 0.0

    def update(self, error: float) -> float:
        corner = FILTER_RAD_S * CYCLE_S
        change = 2 * FILTER_RAD_S * (error - self.error)
        self.rate = ((2 - corner) * self.rate + change) / (2 + corner)
        self.error = error
        self.integral += self.ki * error * CYCLE_S
        return self.kp * error + self.integral + self.kd * self.rate


def simulate(variant: Json, log: Log) -> NDArray[np.float64]:
    """The rotor's steps in the nonlinear closed loop, on the nominal pendulum."""
    omega2, coupling, q = (variant["kit"][key] for key in ("omega2", "coupling", "q"))
    damping = math.sqrt(omega2) / q
    drive = Drive(variant["profile"], float(log.rotor[log.control]))
    inner, outer = Pid(log.gains[:3]), Pid(log.gains[3:])
    angle = momentum = 0.0
    rotor = []
    for reference in log.reference[log.control :].tolist():
        steps = round(drive.position)
        rotor.append(steps)
        seen = round(angle / RAD_PER_COUNT) * RAD_PER_COUNT / RAD_PER_STEP
        drive.advance(inner.update(seen) + outer.update(reference - steps))
        turning = drive.speed * RAD_PER_STEP
        sin, cos = math.sin(angle), math.cos(angle)
        rate = momentum - coupling * turning * cos
        torque = turning * sin * (turning * cos - coupling * rate) - omega2 * sin - damping * rate
        momentum += torque * CYCLE_S
        angle += (rate + torque * CYCLE_S) * CYCLE_S
    return np.array(rotor, dtype=np.float64)


def reproduces(profile: Json, log: Log) -> bool:
    """Whether this motor makes the logged rotor of the logged commands, to within a step."""
    drive = Drive(profile, 0.0)
    for cycle, (steps, command) in enumerate(
        zip(log.rotor.tolist(), log.command.tolist(), strict=True)
    ):
        if cycle == log.control:
            drive = Drive(profile, steps)
        if abs(drive.position - steps) > 1:
            return False
        drive.advance(command)
    return True


def nearest(profiles: list[Json], log: Log) -> int:
    """Replays every profile at once, and returns the one that strays least from the log."""
    a, b, c, free, top, up, down = (np.array([p[key] for p in profiles]) for key in LIMITS)
    up, down = up * CYCLE_S, down * CYCLE_S
    position, speed, error = (np.zeros(len(profiles)) for _ in range(3))
    for cycle, (steps, command) in enumerate(
        zip(log.rotor.tolist(), log.command.tolist(), strict=True)
    ):
        if cycle == log.control:
            position[:], speed[:] = steps, 0
        error += np.abs(position - steps)
        wanted = speed + (a * command - b * speed - c * position) * CYCLE_S
        high = speed + np.where(speed < 0, down, up)
        low = speed - np.where(speed > 0, down, up)
        high = np.where(high < -free, high, np.minimum(np.maximum(high, free), top))
        low = np.where(low > free, low, np.maximum(np.minimum(low, -free), -top))
        speed = np.maximum(np.minimum(wanted, high), low)
        position += speed * CYCLE_S
    return int(error.argmin())


def grade(students: list[Json], login: str, text: str) -> Json:
    variant = next(student["variant"] for student in students if student["login"] == login)
    log = Log(text)
    measured = log.rotor[log.control :]
    misfit = np.linalg.norm(measured - simulate(variant, log)) / np.linalg.norm(measured)
    source = None
    if not reproduces(variant["profile"], log):
        source = students[nearest([student["profile"] for student in students], log)]["login"]
    return {"values": analyse(variant, log.gains), "misfit": float(misfit), "matches": source}


def main() -> None:
    class_file, login, log_file, rounds = sys.argv[1:]
    students = json.loads(Path(class_file).read_text(encoding="utf-8"))["students"]
    text = Path(log_file).read_text(encoding="utf-8")
    result = grade(students, login, text)
    times = timeit.repeat(lambda: grade(students, login, text), number=1, repeat=int(rounds))
    print(json.dumps({**result, "seconds": min(times)}))


if __name__ == "__main__":
    main()
