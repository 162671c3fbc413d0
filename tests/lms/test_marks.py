"""Which marks go back to the LMS, and when."""

from case import Case
from side.dialects import BRIGHTSPACE, CANVAS, MOODLE
from side.wire import as_json
from term import Lab, from_now, wait_for

STUDENT = "student-01"
WRITTEN = '\n[[questions]]\nid = "why"\nkind = "text"\nprompt = "Why?"\npoints = 2\n'


class Marks(Case):
    def given(self, lab: Lab) -> list[float | None]:
        return [score.given for score in lab.column.results.get(STUDENT, [])]

    def test_a_mark_waits_for_its_release_and_is_taken_back_when_withheld(self) -> None:
        term = self.synced(CANVAS)
        lab, released = term.set_lab(), term.set_lab()
        lab.set_policy(release="by_hand")
        lab.override(STUDENT, 60)
        # Later marks of another lab arrive, so this one has had its chance.
        for mark in (1, 2):
            released.override(STUDENT, mark)
            released.expect(STUDENT, mark)
        self.assertEqual(self.given(lab), [])
        lab.open("/policy").press("Release marks now").ok()
        lab.expect(STUDENT, 60)
        lab.open("/policy").press("Withhold marks").ok()
        lab.expect(STUDENT, None)
        self.assertEqual(self.given(lab), [60, None])

    def test_a_mark_waits_until_staff_have_marked_all_of_the_work(self) -> None:
        term = self.synced(students=2)
        lab = Lab(term, term.place())
        lab.edit(lambda toml: toml + WRITTEN)
        lab.publish().hand_in(STUDENT, **{"answer.why": "It is damped."})
        wait_for(lambda: "Verified" in lab.details(STUDENT).text)
        for mark in (49, 50):
            lab.override("student-02", mark)
            wait_for(lambda: len(lab.column.results.get("student-02", [])), mark - 48)
        self.assertEqual(self.given(lab), [])
        marking = lab.open("/short-answers")
        [points] = marking.tree.xpath("//input[starts-with(@name, 'points')]/@name")
        marking.press("Save markings", **{points: 2}).ok()
        wait_for(lambda: self.given(lab), [4])
        self.assertEqual(lab.column.results[STUDENT][0].maximum, 102)

    def test_a_mark_is_cleared_when_it_is_removed_or_the_student_is_excused(self) -> None:
        term = self.synced(MOODLE, students=3)
        lab = term.set_lab()
        marks = {"student-01": 0, "student-02": 100}
        for student, mark in marks.items():
            lab.override(student, mark)
        for student, mark in marks.items():
            lab.expect(student, mark)
        lab.amend("student-03", "Excuse")
        lab.amend("student-02", "Excuse")
        lab.amend("student-01", "Remove override")
        for student in marks:
            lab.expect(student, None)
        # A cell that Upright never filled is left alone.
        self.assertCountEqual(lab.column.results, marks)
        self.assertEqual(term.lms.refusals, [])

    def test_a_mark_is_sent_again_after_an_extension_a_regrade_and_an_override(self) -> None:
        term = self.synced(BRIGHTSPACE)
        lab = term.set_lab()
        lab.set_policy(due=from_now(hours=-1), penalty=50)
        lab.hand_in(STUDENT)
        lab.expect(STUDENT, 1)
        lab.amend(STUDENT, "Save extension", due=from_now(days=1))
        lab.expect(STUDENT, 2)

        # Two points move from a question to a criterion, so the total stays.
        lab.edit(
            lambda toml: (
                toml.replace("points = 3", "points = X", 1)
                .replace("points = 1", "points = 3", 1)
                .replace("points = X", "points = 1")
            )
        )
        lab.open("/regrade").press("Start a regrade").ok()
        wait_for(lambda: bool(lab.open("/regrade").controls("Apply the regrade")))
        lab.open("/regrade").press("Apply the regrade").ok()
        lab.expect(STUDENT, 4)
        lab.override(STUDENT, 90)
        lab.expect(STUDENT, 90)
        self.assertEqual(self.given(lab), [1, 2, 4, 90])
        self.assertEqual(term.lms.refusals, [])

    def test_staff_see_a_mark_that_failed_and_can_send_it_again(self) -> None:
        term = self.synced(CANVAS)
        lab = term.set_lab()
        refusal = as_json({"errors": "This assignment is unpublished"}, status=422)
        term.lms.intercept = lambda request: refusal if request.path.endswith("/scores") else None
        lab.override(STUDENT, 33)

        def status() -> str:
            return "".join(term.overview().rows("Student 01"))

        wait_for(lambda: "Failed" in status())
        self.assertRegex(status(), "33 / 100 Failed .*answered 422.*assignment is unpublished")
        term.lms.intercept = lambda _: None
        term.overview().press("Try the unsent marks now").ok()
        self.assertNotIn("Failed", status())
        wait_for(lambda: "33 / 100 Sent" in status())
        self.assertEqual(self.given(lab), [33])

        # Someone empties the cell in the LMS.
        lab.column.results.clear()
        term.overview().press("Send again").ok()
        lab.expect(STUDENT, 33)
