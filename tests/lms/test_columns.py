"""A column holds this term's marks of its own lab, and no others."""

import re
import threading

from case import Case
from people import add, link_again, sql, unlink
from side.dialects import CANVAS
from side.records import Link
from side.wire import Request
from term import Lab, Term, wait_for

FIRST, SECOND = "student-01", "student-02"
SUBMISSION = "https://canvas.instructure.com/lti/submission"


def draft(term: Term, link: Link | None = None) -> Lab:
    page = term.open(term.path).press("Create draft", lab="rotor-id", title="Lab 2").ok()
    return Lab(term, link, page.path)


def number(lab: Lab) -> str:
    return lab.path.split("/")[-1]


class Columns(Case):
    def marked(self) -> Lab:
        lab = self.synced(CANVAS, students=2).set_lab()
        lab.override(FIRST, 77)
        lab.expect(FIRST, 77)
        return lab

    def test_a_forgotten_column_is_emptied_of_the_wrong_labs_marks(self) -> None:
        term = self.synced(CANVAS, students=2)
        link = term.course.add_link(Link("Lab 2"), {"scoreMaximum": 100})
        wrong, right = draft(term, link).publish(), draft(term, link).publish()
        # A link that opened only the course can still be given a lab.
        term.launch("instructor", link, term.instructor).press("Open the course, not a lab").ok()
        term.launch("instructor", link, term.instructor).press("Use this lab", choice=number(wrong))
        wrong.override(FIRST, 77)
        right.override(SECOND, 5)
        wrong.expect(FIRST, 77)
        term.overview().press("Forget the column").ok()
        term.launch("instructor", link, term.instructor).press("Use this lab", choice=number(right))
        right.expect(SECOND, 5)
        right.expect(FIRST, None)

    def test_forgetting_one_of_two_columns_leaves_the_other_alone(self) -> None:
        lab = self.marked()
        term = lab.term
        stray = term.course.add_link(Link("Stray"), {"scoreMaximum": 100})
        term.launch("instructor", stray, term.instructor).press("Use this lab", choice=number(lab))
        wait_for(lambda: stray.column.mark(FIRST), 77)
        self.assertIn("may count twice", term.overview().text)
        term.overview().press("Forget column 2, Stray").ok()
        unlink(term)
        link_again(term)
        lab.override(FIRST, 70)
        lab.expect(FIRST, 70)
        wait_for(lambda: "1 column 1 0 0" in term.overview().text)
        self.assertEqual(stray.column.mark(FIRST), 77)

    def test_marks_wait_while_sending_is_paused(self) -> None:
        lab = self.marked()
        lab.term.overview().press("Pause sending").ok()
        lab.override(FIRST, 70)
        wait_for(lambda: "1 column 0 1 0" in lab.term.overview().text)
        self.assertEqual(lab.column.mark(FIRST), 77)
        lab.term.overview().press("Resume sending").ok()
        lab.expect(FIRST, 70)

    def test_a_release_at_a_set_time_sends_the_marks_with_nobodys_help(self) -> None:
        lab = self.marked()
        lab.set_policy(release="by_hand")
        lab.expect(FIRST, None)
        soon = "release = 'at_time', release_at = now() + interval '3 s'"
        sql(self.upright, f"UPDATE assignments SET {soon} WHERE id = {number(lab)}")
        lab.expect(FIRST, 77)
        self.assertEqual([score.given for score in lab.column.results[FIRST]], [77, None, 77])

    def test_a_column_that_is_taken_again_catches_up(self) -> None:
        lab = self.marked()
        lab.term.overview().press("Forget the column").ok()
        lab.amend(FIRST, "Excuse")
        lab.term.launch(FIRST, lab.link).ok()
        lab.expect(FIRST, None)

    def test_linking_again_catches_up_without_a_launch_or_a_sync(self) -> None:
        lab = self.marked()
        unlink(lab.term)
        lab.amend(FIRST, "Excuse")
        lab.override(SECOND, 20)
        link_again(lab.term)
        lab.expect(SECOND, 20)
        lab.expect(FIRST, None)

    def test_linking_another_course_in_its_place_takes_the_first_ones_marks_back(self) -> None:
        old = self.marked()
        term = old.term
        unlink(term)
        asked = term.launch("instructor", browser=term.instructor)
        term.note_path(asked.press("Create the course", term="Again", choice=""))
        asked = term.launch("instructor", old.link, term.instructor)
        Lab(term, old.link, asked.press("Use this lab", choice="rotor-id").ok().path)
        old.expect(FIRST, None)

    def test_a_column_follows_its_edited_link_before_anyone_opens_it(self) -> None:
        old = self.marked()
        term = old.term
        new = draft(term, old.link).publish()
        new.override(SECOND, 11)
        # The LMS lists no columns until it has put the new lab in the old link's place.
        edited = threading.Event()

        def hold(request: Request) -> None:
            if request.path.endswith("/lineitems"):
                edited.wait(10)

        term.lms.intercept = hold
        placed = term.place(number(new))
        term.course.links.remove(placed)
        term.course.columns.remove(placed.column)
        old.link.custom = placed.custom
        old.column.item["resourceId"] = placed.column.item["resourceId"]
        edited.set()
        new.expect(SECOND, 11)
        new.expect(FIRST, None)

    def test_a_copied_course_fills_its_own_columns_before_anyone_opens_a_link(self) -> None:
        old = self.marked()
        term = Term(self.upright, old.term.lms, old.term.course.copy("Next"))
        term.enrol(FIRST)
        # Last term's course is not on offer, even once it is unlinked.
        unlink(old.term)
        asked = term.launch("instructor", browser=term.instructor).ok()
        self.assertEqual(asked.controls("Link the course"), [])
        term.note_path(asked.press("Create the course", term="Spring"))
        term.sync()
        path = re.search(r"/assignments/\d+", term.overview().body.decode())[0]
        new = Lab(term, term.course.links[1], path).publish()
        new.override(FIRST, 55)
        new.expect(FIRST, 55)
        given = [[it.given for it in lab.column.results[FIRST]] for lab in (old, new)]
        self.assertEqual(given, [[77], [55]])

    def test_undoing_a_match_takes_its_mark_back_and_a_sync_does_not_send_it_again(self) -> None:
        term = self.term(self.register(CANVAS), students=2).link()
        login = add(term, FIRST, name="Student 01")
        term.sync()
        lab = term.set_lab()
        lab.override(FIRST, 66)
        lab.expect(FIRST, 66)
        term.overview().press("Undo the match", login=login).ok()
        lab.expect(FIRST, None)
        term.enrol(FIRST, name="Student 03", email=term.email("student-03"))
        self.assertIn("Added: 1. Matched: 0.", term.sync().text)
        lab.override(SECOND, 1)
        lab.expect(SECOND, 1)
        self.assertIsNone(lab.column.mark(FIRST))


class Cells(Case):
    def test_canvas_is_told_that_a_resend_and_a_clear_are_no_new_attempts(self) -> None:
        lab = self.synced(CANVAS).set_lab()
        lab.hand_in(FIRST)
        lab.expect(FIRST, 2)
        wait_for(lambda: "Sent" in "".join(lab.term.overview().rows("Student 01")))
        lab.term.overview().press("Send again").ok()
        wait_for(lambda: len(lab.column.results[FIRST]), 2)
        lab.amend(FIRST, "Excuse")
        lab.expect(FIRST, None)
        said = [result.sent.get(SUBMISSION) for result in lab.column.results[FIRST]]
        self.assertEqual(said, [None, {"new_submission": False}, {"new_submission": False}])

    def test_a_groups_mark_reaches_every_member(self) -> None:
        term = self.synced(students=3)
        for student in (FIRST, SECOND):
            add(term, student, login=term.email(student), group="Team 1")
        lab = Lab(term, term.place())
        lab.edit(
            lambda toml: re.sub(r"\[profile\]\n(per = .*\n)?", '[profile]\nper = "group"\n', toml)
        )
        lab.publish().hand_in(FIRST)
        for student in (FIRST, SECOND):
            lab.expect(student, 2)
        self.assertCountEqual(lab.column.results, [FIRST, SECOND])

    def test_a_mark_is_not_sent_while_its_answers_wait_for_their_check(self) -> None:
        term = self.synced(students=2)
        lab = Lab(term, term.place())
        lab.edit(lambda toml: "answer_checks = 0\n" + toml)
        lab.publish().hand_in(FIRST, **{"answer.a": "1234"})
        wait_for(lambda: "Verified" in lab.details(FIRST).text)
        # A later mark of the same column arrives, so this one has had its chance.
        lab.override(SECOND, 50)
        lab.expect(SECOND, 50)
        self.assertNotIn(FIRST, lab.column.results)
        lab.edit(lambda toml: toml.replace("answer_checks = 0", 'answer_checks = "unlimited"'))
        lab.expect(FIRST, 2)
