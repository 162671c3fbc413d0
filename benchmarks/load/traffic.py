"""The rush before a deadline. It is open-loop: a slow answer never delays the next request."""

import random
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from .client import Browser
from .course import LAB, Student

# These must be quick in the large run too.
CLASS_PAGE_KINDS = ("Dashboard", "Statistics")
PAGE_KINDS = ("Result", "Lab", "Marks", "Gradebook", "Filtered gradebook", *CLASS_PAGE_KINDS)
# The statistics page fetches this after it is shown, so it has no target.
PLOT_KIND = "Responses plot"
# The result page reloads itself this often while it waits, and so does a refused student.
RELOAD_S = 1
WAITING = b'http-equiv="refresh"'
# How long after the last upload is due the students give up.
GRACE_S = 45


@dataclass
class Upload:
    student: Student
    due_at: float
    tries: int = 0
    submission_id: int | None = None  # Set once it is acknowledged.


class Traffic:
    """Times count from when a request was due, so a client that falls behind hides nothing."""

    def __init__(
        self, students: list[Student], staff: Browser, seconds: int, *, resends: bool
    ) -> None:
        self.page_times_s: dict[str, list[float]] = {kind: [] for kind in (*PAGE_KINDS, PLOT_KIND)}
        self.failed_pages: list[str] = []
        self.begins_at = time.time() + 0.5
        self.ends_at = self.begins_at + seconds
        self._resends = resends
        self._is_over = threading.Event()
        moment = partial(random.Random(1).uniform, self.begins_at, self.ends_at)
        self.uploads = [Upload(student, moment()) for student in students]
        self._schedule: list[tuple[float, Callable[[], object]]] = [
            (upload.due_at, partial(self._hand_in, upload)) for upload in self.uploads
        ]
        visits = [("Lab", student.browser, LAB) for student in students]
        for second in range(seconds):
            page = 1 + second % (1 + len(students) // 50)
            visits.append(("Marks", staff, f"{LAB}/marks?page={page}"))
            visits.append(("Gradebook", staff, f"/courses/1/gradebook?page={page}"))
            visits.append(("Dashboard", staff, "/courses/1"))
            if second % 3 == 0:
                visits.append(("Statistics", staff, f"{LAB}/statistics"))
                visits.append((PLOT_KIND, staff, f"{LAB}/responses"))
                visits.append(("Filtered gradebook", staff, "/courses/1/gradebook?status=missing"))
        for visit in visits:
            due_at = moment()
            self._schedule.append((due_at, partial(self._visit, *visit, due_at)))

    def run(self) -> None:
        threads = []
        try:
            for due_at, act in sorted(self._schedule, key=lambda event: event[0]):
                time.sleep(max(0, due_at - time.time()))
                threads.append(threading.Thread(target=act, daemon=True))
                threads[-1].start()
            for thread in threads:
                thread.join(max(0, self.ends_at + GRACE_S - time.time()))
            self.failed_pages += ["unanswered" for thread in threads if thread.is_alive()]
        finally:
            self._is_over.set()

    def _visit(self, kind: str, browser: Browser, path: str, due_at: float) -> bytes | None:
        reply = browser.get(path)
        if reply.status != 200:
            self.failed_pages.append(kind)
            return None
        self.page_times_s[kind].append(time.time() - due_at)
        return reply.body

    def _hand_in(self, upload: Upload) -> None:
        student = upload.student
        while True:
            upload.tries += 1
            log = student.log.read_bytes()
            reply = student.browser.upload(f"{LAB}/submissions", student.answers, log)
            result = re.fullmatch(r"/submissions/(\d+)", reply.location)
            if reply.status == 303 and result:
                break
            if not self._resends or self._is_over.wait(RELOAD_S):
                return
        # From here on it is never sent again, so a loss cannot be made good unnoticed.
        upload.submission_id = int(result[1])
        while True:
            page = self._visit("Result", student.browser, reply.location, time.time())
            if (page is not None and WAITING not in page) or self._is_over.wait(RELOAD_S):
                return
