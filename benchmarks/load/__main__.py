"""Runs deadline night against a throwaway site on 127.0.0.1, and prints the figures."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import course, faults, report, stalls
from .audit import WATCH, audit
from .client import Browser
from .processes import HarnessError, Service, memory_mib
from .stack import Stack
from .traffic import Traffic

RUNS = ("load", "large", "faults")
# The default, the largest value allowed, and the meaning.
SIZES = {
    "students": (1_000, 5_000, "students who upload"),
    "enrolled": (10_000, 50_000, "students enrolled in the large run"),
    "seconds": (60, 600, "time in which they all upload"),
    "stalls": (10, 100, "large uploads that stall, and stay open in every run"),
    "kills": (20, 200, "kills in the faults run"),
}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/load", description=__doc__)
    parser.add_argument("runs", nargs="*", help=f"any of {', '.join(RUNS)}; by default all")
    for name, (default, _, meaning) in SIZES.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"{meaning} ({default})")
    options = parser.parse_args()
    if not set(options.runs) <= set(RUNS):
        parser.error(f"the runs are {', '.join(RUNS)}")
    options.runs = [run for run in RUNS if run in (options.runs or RUNS)]
    for name, (_, most, _) in SIZES.items():
        if not 1 <= getattr(options, name) <= most:
            parser.error(f"--{name} must be from 1 to {most}")
    if "large" in options.runs and options.enrolled < options.students:
        parser.error("--enrolled must be at least --students")
    return options


def say(message: str) -> None:
    print(time.strftime("%H:%M:%S"), message, file=sys.stderr)


def weigh(upright: list[Service], postgres: Service, stop: threading.Event) -> tuple[float, float]:
    """Upright's processes' own peaks added up, and PostgreSQL's with shared pages counted once."""
    peaks = dict.fromkeys([*upright, postgres], 0.0)
    is_last = False
    while not is_last:
        is_last = stop.wait(1)
        for service, peak in peaks.items():
            where = ("smaps_rollup", "Pss:") if service is postgres else ("status", "VmHWM:")
            peaks[service] = max(peak, memory_mib(service.pids(), *where))
    return sum(peaks[service] for service in upright), peaks[postgres]


def measure(
    stack: Stack,
    name: str,
    staff: Browser,
    students: list[course.Student],
    options: argparse.Namespace,
) -> report.Run:
    enrolled = options.enrolled if name == "large" else len(students)
    kills = options.kills if name == "faults" else 0
    title = f"{enrolled:,} enrolled" + (", with kills" if kills else "")
    say(title)
    stack.use_new_database(name, "prepared")
    if enrolled > len(students):
        with stack.web():
            course.enrol(stack, staff, len(students) + 1, enrolled)
    stack.sql(f"{WATCH} ANALYZE; CHECKPOINT")
    stop = threading.Event()
    with stack.web() as web, stack.worker() as worker, ThreadPoolExecutor(2) as pool:
        services = [worker, web, stack.postgres]
        try:
            stalled = stalls.begin(students[: options.stalls], stop)
            traffic = Traffic(students, staff, options.seconds, resends=kills > 0)
            memory = pool.submit(weigh, [web, worker], stack.postgres, stop)
            killed = pool.submit(faults.inflict, stack, services, kills, traffic, stop)
            traffic.run()
        finally:
            stop.set()
        return report.Run(
            title=title,
            has_speed_targets=name == "load",
            kills_wanted=kills,
            kills=killed.result(),
            stalls=stalled,
            crashes=sum(not service.is_running() for service in services),
            traffic=traffic,
            audit=audit(stack, traffic.uploads),
            upright_mib=memory.result()[0],
            postgres_mib=memory.result()[1],
        )


def main() -> int:
    options = parse_options()
    # Leave by way of every `with`, so that no process or file is left behind.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit("Stopped."))
    runs = []
    with tempfile.TemporaryDirectory(prefix="upright-load-") as folder:
        stack = Stack(Path(os.environ["UPRIGHT_BIN"]), Path(folder))
        with stack.postgres:
            say(f"Making {options.students:,} logs")
            stack.use_new_database("prepared", "template0")
            with stack.web():
                staff = course.create(stack)
                course.enrol(stack, staff, 1, options.students)
                students = course.run_kits(stack)
            try:
                for name in options.runs:
                    runs.append(measure(stack, name, staff, students, options))
            finally:
                if runs:
                    print(report.table(runs))
    is_met = all(map(report.is_met, runs))
    say("Every target was met" if is_met else "A target was missed")
    return 0 if is_met else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (HarnessError, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"error: {error}")
