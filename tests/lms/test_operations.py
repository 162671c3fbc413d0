"""What an operator's commands do with an LMS. They reach a whole site, so each test has its own."""

import subprocess
import tempfile

from case import Case
from side.dialects import CANVAS, MOODLE
from side.wire import Response
from term import Lab, wait_for
from upright import BINARY, ENVIRONMENT, Upright

STUDENT = "student-01"


class Restored(Upright):
    def __init__(self, backup: str):
        self.backup = backup
        super().__init__()

    def start(self, *command: str) -> subprocess.Popen[str]:
        line = [BINARY, "admin", "restore", self.backup, "--data", self.data]
        self.report = subprocess.check_output(line, env=ENVIRONMENT, text=True)
        return super().start(*command)


class Operations(Case):
    def setUp(self) -> None:
        self.upright = Upright()
        self.addCleanup(self.upright.stop)

    def test_a_restore_holds_old_marks_back_and_gives_no_link_another_lab(self) -> None:
        term = self.synced(CANVAS)
        lab = term.set_lab()
        term.lms.intercept = lambda it: Response(503) if it.path.endswith("/scores") else None
        lab.override(STUDENT, 40)
        wait_for(lambda: "Waiting" in "".join(term.overview().rows("Student 01")))
        backup = self.enterContext(tempfile.TemporaryDirectory()) + "/site.backup"
        self.upright.admin("backup", backup)
        term.lms.intercept = lambda _: None
        lab.override(STUDENT, 90)
        lab.expect(STUDENT, 90)
        lost = term.set_lab()

        term.upright = Restored(backup)
        self.addCleanup(term.upright.stop)
        self.assertIn("paused in every linked course (1)", term.upright.report)
        term.lms.install(term.upright.url)
        term.launch("instructor", browser=term.instructor).ok()
        self.assertIn("Sending is paused", term.overview().text)
        new = Lab(term, term.place("pendulum-id")).publish()
        self.assertEqual(new.path, lost.path)
        self.assertIn("This lab is not set up yet", term.launch(STUDENT, lost.link).text)
        # The sender has been round, since it has queued this mark.
        new.override(STUDENT, 7)
        wait_for(lambda: len(term.overview().rows("Student 01")), 2)
        self.assertEqual((lab.column.mark(STUDENT), new.column.results), (90, {}))
        term.overview().press("Resume sending").ok()
        new.expect(STUDENT, 7)
        self.assertEqual(lost.column.results, {})

    def doctor(self) -> tuple[int, str]:
        line = [BINARY, "doctor", "--data", self.upright.data]
        done = subprocess.run(line, env=ENVIRONMENT, text=True, capture_output=True, check=False)
        return done.returncode, done.stdout

    def test_the_doctor_tries_each_lms_and_names_a_host_that_is_not_allowed(self) -> None:
        working = self.synced(MOODLE).lms
        unallowed = self.term(self.register(CANVAS, without="--host")).link()
        self.assertEqual(unallowed.preview().controls("Apply"), [])
        status, report = self.doctor()
        self.assertEqual(status, 0, report)
        self.assertRegex(report, r"ok +LMS +Moodle publishes its keys, and lets Upright send marks")
        host = unallowed.lms.url.removeprefix("http://")
        self.assertRegex(
            report, rf"warning +LMS +Canvas has named the host \S*{host}; .*/admin/lms"
        )

        working.go_down()
        status, report = self.doctor()
        self.assertEqual(status, 1, report)
        self.assertRegex(report, r"problem +LMS +Moodle: its keys cannot be fetched")
        self.assertRegex(report, r"ok +LMS +Canvas publishes")
