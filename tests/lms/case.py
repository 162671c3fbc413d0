"""The base of the tests that share one Upright. Each has an LMS of its own."""

import atexit
import functools
import threading
import unittest

from browser import Browser, Page
from side import routes
from side.dialects import EDX, Dialect
from side.lms import Lms
from side.records import Course
from term import Term
from upright import Upright

starting = threading.Lock()


@functools.cache
def shared() -> tuple[Upright, Browser]:
    upright = Upright()
    atexit.register(upright.stop)
    return upright, upright.create_user("admin", "--role=admin")


class Case(unittest.TestCase):
    # Its tests change the whole site, so no other may run beside them.
    is_alone = False

    def setUp(self) -> None:
        with starting:
            self.upright, self.admin = shared()

    def start(self, dialect: Dialect) -> Lms:
        """It outlasts the test, or Upright could go on calling a port that is someone else's."""
        return routes.start(dialect)

    def register(self, dialect: Dialect = EDX, without: str | None = None) -> Lms:
        lms = self.start(dialect)
        options = [it for it in lms.install(self.upright.url) if it.split("=")[0] != without]
        self.upright.admin("add-platform", *options)
        return lms

    def term(self, lms: Lms, students: int = 1) -> Term:
        """A course that Upright does not know yet."""
        term = Term(self.upright, lms, Course("Control"))
        for number in range(1, students + 1):
            term.enrol(f"student-{number:02}")
        return term

    def synced(self, dialect: Dialect = EDX, students: int = 1) -> Term:
        term = self.term(self.register(dialect), students).link()
        term.sync()
        return term

    def admin_page(self) -> Page:
        return self.admin.open(f"{self.upright.url}/admin/lms").ok()

    def assert_refused(self, page: Page, cause: str) -> None:
        self.assertTrue(400 <= page.status < 500, page)
        self.assertRegex(page.text, cause)

    def assert_signed_out(self, browser: Browser) -> None:
        self.assertEqual(browser.open(f"{self.upright.url}/notices").path, "/login")
