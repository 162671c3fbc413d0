"""A class's marks all arrive, in order, although the LMS goes down and a worker is killed.

It takes over two minutes, nearly all of them waiting: `python tests/lms/test_outage.py`.
"""

import dataclasses
import itertools
import signal
import sys
import threading
import time
import unittest
from urllib.parse import urlencode

from side import routes
from side.dialects import CANVAS
from side.records import Course
from side.wire import Request
from term import Lab, Term, wait_for
from upright import Upright

STUDENTS = 1000
OUTAGE_S = 60
PATIENCE_S = 600
OLDER = "the timestamp is before that of the last score"


class Gradebook:
    """Sets marks with the form of the student's page. Each is higher than that student's last."""

    def __init__(self, lab: Lab):
        self.lab = lab
        self.marks: dict[str, float] = {}
        self.count = 0
        self.paths: dict[str, str] = {}
        page = lab.open("/marks")
        while True:
            for link in page.tree.xpath("//tr//a[. = 'Details']"):
                self.paths[f"student-{link.get('aria-label').split()[-1]}"] = link.get("href")
            if not page.controls("Next page"):
                break
            page = page.press("Next page")
        [form] = lab.details("student-0001").tree.xpath("//form[contains(@action, '/override')]")
        self.form = dict(form.form_values()) | {"reason": "Agreed"}

    def raise_marks(self, students: list[str]) -> None:
        term = self.lab.term
        for student in students:
            # Neighbours differ, so that a mark in the wrong cell is noticed.
            mark = round(self.marks.get(student, int(student[-4:]) % 499 / 10) + 10, 1)
            url = f"{term.upright.url}{self.paths[student]}/override"
            page = term.instructor.fetch(url, url, urlencode(self.form | {"score": mark}))
            assert page.status == 303, page
            self.marks[student] = mark
            self.count += 1

    def arrived(self) -> int:
        return sum(self.lab.column.mark(student) == mark for student, mark in self.marks.items())


class Outage(unittest.TestCase):
    def test_every_mark_arrives_and_none_is_overwritten_by_an_older_one(self) -> None:
        began = time.monotonic()

        def report(what: str) -> None:
            print(f"{time.monotonic() - began:5.0f} s  {what}", flush=True)

        # Canvas takes a score whose time equals the last one's, so it forgives the least here.
        lms = routes.start(dataclasses.replace(CANVAS, page_size=500))
        self.addCleanup(lms.close)
        upright = Upright("--workers=0")
        self.addCleanup(upright.stop)
        upright.admin("add-platform", *lms.install(upright.url))
        term = Term(upright, lms, Course("Control")).link()
        students = [f"student-{number:04}" for number in range(1, STUDENTS + 1)]
        for student in students:
            term.enrol(student)
        term.sync()
        lab = term.set_lab()
        book = Gradebook(lab)
        book.raise_marks(students)
        report(f"{len(book.marks)} students have marks")

        # The LMS takes some scores. The next are stuck on their way to it when the worker dies.
        count, stuck, released = itertools.count(), [], threading.Event()
        self.addCleanup(released.set)

        def delay(request: Request) -> None:
            if request.path.endswith("/scores") and next(count) >= 300:
                stuck.append(request.json()["userId"])
                released.wait()

        lms.intercept = delay
        worker = upright.start("worker", "--workers=1")
        wait_for(lambda: bool(stuck))
        worker.kill()
        worker.wait()
        lms.go_down()
        went_down = time.monotonic()
        lms.intercept = lambda _: None
        upright.start("worker", "--workers=1")
        report(f"{book.arrived()} have arrived, and {len(stuck)} are on their way")
        report("the worker is killed, the LMS goes down, and another worker starts")

        # Of the scores that are on their way, one gets a newer mark and the others do not.
        delayed, before = stuck[0], book.marks[stuck[0]]
        changed = [student for student in students[::4] if student not in stuck] + [delayed]
        book.raise_marks(changed)
        wait_for(lambda: "could not be reached" in term.overview().text)
        time.sleep(max(0, went_down + OUTAGE_S - time.monotonic()))
        lms.come_back()
        came_back = time.monotonic()
        report(f"the LMS is back after {came_back - went_down:.0f} s; {len(changed)} marks changed")

        wait_for(lambda: len(lab.column.results) > 400, patience_s=PATIENCE_S)
        book.raise_marks([student for student in students[::10] if student not in stuck])
        wait_for(book.arrived, STUDENTS, PATIENCE_S)
        report(f"all {STUDENTS} final marks are there, {time.monotonic() - came_back:.0f} s later")

        self.assertEqual(lms.refusals, [])
        released.set()
        wait_for(lambda: len(lms.refusals), len(stuck))
        self.assertEqual({why for *_, why in lms.refusals}, {OLDER})
        self.assertEqual(lab.column.mark(delayed), round(before + 10, 1))
        report(f"the {len(stuck)} delayed scores arrive, and are refused as older")

        wait_for(lambda: f"1 column {STUDENTS} 0 0" in term.overview().text)
        self.assertEqual(book.arrived(), STUDENTS)
        for student, scores in lab.column.results.items():
            given = [score.given for score in scores]
            self.assertEqual(given, sorted(given), student)
        taken = sum(map(len, lab.column.results.values()))
        report(f"{book.count} marks were set, {taken} scores were taken, and none went back")


if __name__ == "__main__":
    # So that being stopped also stops the servers.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))
    unittest.main()
