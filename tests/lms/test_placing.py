"""The other ways in which an LMS, a course and a lab come to be linked."""

from browser import Browser
from case import Case
from side.dialects import BLACKBOARD, BRIGHTSPACE, CANVAS, EDX
from side.records import Link
from term import Lab


class Placing(Case):
    def test_an_admin_registers_an_lms_in_the_form(self) -> None:
        lms = self.start(BRIGHTSPACE)
        options = (option[2:].split("=") for option in lms.install(self.upright.url))
        fields = {name.replace("-", "_"): value for name, value in options}
        fields["deployments"] = fields.pop("deployment_id")
        self.admin_page().press("Register", **fields).ok()
        self.assertIn("Added: 1.", self.term(lms).link().sync().text)

    def test_an_instructor_may_begin_by_placing_a_lab_in_a_frame(self) -> None:
        # Open edX names no services when a lab is placed, and Blackboard wants its data back.
        for dialect in (EDX, BLACKBOARD):
            term = self.term(self.register(dialect))
            page = term.begin("instructor", None, Browser(framed_by=term.lms.url)).press("Go on")
            page = page.press("Make a new account").press("Create the course", term="Autumn")
            page.press("Place the lab", choice="rotor-id").press("Continue").ok()
            link = term.course.links[-1]
            self.assertIn("This lab is not open yet", term.launch("student-01", link).text)
            lab = Lab(term, link).publish()
            lab.override("student-01", 8)
            lab.expect("student-01", 8)
            self.assertEqual(term.lms.refusals, [])

    def test_only_an_instructor_places_a_lab_and_cancelling_places_none(self) -> None:
        term = self.synced(CANVAS)
        frame = Browser(framed_by=term.lms.url)
        self.assertEqual(term.begin("student-01", None, frame).press("Go on").status, 403)
        term.begin("instructor", None, frame).press("Go on").press("Cancel").press("Continue").ok()
        self.assertEqual(len(term.course.links), 1)
        self.assertIn("No assignments yet", term.overview().text)

    def test_a_link_made_by_hand_gets_marks_out_of_its_own_columns_total(self) -> None:
        term = self.synced(CANVAS)
        link = term.course.add_link(Link("Lab 1"), {"scoreMaximum": 20})
        chosen = term.launch("instructor", link, term.instructor)
        lab = Lab(term, link, chosen.press("Use this lab", choice="rotor-id").ok().path).publish()
        lab.override("student-01", 75)
        lab.expect("student-01", 15)

    def test_an_assignment_without_a_link_can_be_given_a_column(self) -> None:
        term = self.synced()
        draft = term.open(term.path).press("Create draft", lab="rotor-id", title="Lab 1").ok()
        lab = Lab(term, Link("None"), draft.path).publish()
        lab.override("student-01", 64)
        term.overview().press("Add a column").ok()
        [lab.link.column] = term.course.columns
        self.assertEqual(lab.column.item["label"], "Lab 1")
        lab.expect("student-01", 64)
