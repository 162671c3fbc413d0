"""Times the workbench's answer over HTTP, in each of the demo's labs that has one.

Usage: workbench.py UPRIGHT. Exits non-zero if the target is missed.
"""

import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request

TARGET_MS = 50
REQUESTS = 100


def measure(site: str) -> float:
    """Prints each lab's times, and returns the worst 95th percentile in milliseconds."""
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )

    def get(path: str, form: bytes | None = None) -> str:
        with browser.open(site + path, form) as reply:
            return str(reply.read().decode())

    form = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', get("/login")))
    form |= {"login": "student-04", "password": "upright-demo"}
    get("/login", urllib.parse.urlencode(form).encode())
    scatter = random.Random(1)
    worst = []
    for lab in (f"/assignments/{number}" for number in range(1, 10)):
        found = re.search(r'gains=([^"&]+)&[^"]*reference=', get(lab))
        if not found:
            continue
        reference = [float(gain) for gain in urllib.parse.unquote(found[1]).split(",")]
        times_ms = []
        for _ in range(REQUESTS):
            gains = ",".join(f"{gain * scatter.uniform(0.5, 2):.4f}" for gain in reference)
            start = time.perf_counter()
            page = get(f"{lab}/workbench?gains={gains}")
            times_ms.append(1000 * (time.perf_counter() - start))
            if "Nyquist" not in page:
                sys.exit(f"{lab} drew no plots for the gains {gains}")
        median, slow = statistics.median(times_ms), statistics.quantiles(times_ms, n=20)[-1]
        print(f"{lab}: median {median:.1f} ms, 95% within {slow:.1f} ms, {len(page) >> 10} KiB")
        worst.append(slow)
    return max(worst)


def main() -> None:
    with tempfile.TemporaryDirectory() as data:
        command = [sys.argv[1], "demo", "--small", "--port=0", "--data", data]
        env = os.environ | {"DATABASE_URL": ""}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as server:
            try:
                greeting = server.stdout.readline() if server.stdout else ""
                if not greeting:
                    sys.exit("the server did not start")
                worst_ms = measure(greeting.split()[-1].rstrip("/"))
            finally:
                server.terminate()
    if worst_ms >= TARGET_MS:
        sys.exit(f"missed: {worst_ms:.1f} ms, against a target of {TARGET_MS} ms")


if __name__ == "__main__":
    main()
