"""Whose account a launch opens, and what a roster may change."""

from concurrent.futures import ThreadPoolExecutor

from browser import Page
from case import Case
from side.dialects import CANVAS, MOODLE
from side.records import Course
from side.wire import Response
from term import Lab, Term
from upright import PASSWORD


def signed_in_as(page: Page) -> str:
    return page.ok().tree.xpath("normalize-space(//header)")


class Rosters(Case):
    def test_nobody_is_dropped_until_ticked_and_those_listed_again_come_back(self) -> None:
        term = self.synced(MOODLE, students=3)
        first, second = (term.launch(f"student-0{n}").browser for n in (1, 2))

        def are_in() -> list[bool]:
            return [it.open(self.upright.url + term.path).status == 200 for it in (first, second)]

        del term.course.members["student-01"]
        term.course.members["student-02"].status = "Inactive"
        self.assertIn("Not in Moodle", term.preview().text)
        self.assertIn("Dropped: 0.", term.sync().text)
        self.assertEqual(are_in(), [True, True])

        preview = term.preview()
        [tick] = preview.tree.xpath("//input[@aria-label='Drop Student 01']/@name")
        self.assertIn("Dropped: 1.", preview.press("Apply", **{tick: "true"}).text)
        self.assertEqual(are_in(), [False, True])
        self.assertIn("Dropped: 1.", term.preview().press("Apply", drop="true").text)
        self.assertEqual(are_in(), [False, False])

        term.enrol("student-01")
        term.sync()
        self.assertEqual(are_in(), [True, False])

    def test_a_roster_that_changed_since_its_preview_is_shown_again(self) -> None:
        term = self.synced(students=2)
        del term.course.members["student-01"]
        preview = term.preview()
        del term.course.members["student-02"]
        self.assertIn("nothing was applied", preview.press("Apply", drop="true").text)
        self.assertIn("Not in Edx: 2.", term.preview().text)

    def test_half_a_roster_is_not_used(self) -> None:
        term = self.term(self.register(CANVAS), students=60).link()
        term.lms.intercept = lambda request: Response(500) if "bookMark" in request.query else None
        preview = term.preview()
        self.assertIn("could not be read, so nothing was changed", preview.text)
        self.assertEqual(preview.controls("Apply"), [])


class Accounts(Case):
    def owner(self, term: Term, user: str) -> str:
        """Makes an account that has the address which the LMS claims for this person."""
        login = f"owner-{term.lms.client_id}"
        self.upright.create_user(login, "--name=The owner", f"--email={term.email(user)}")
        return login

    def test_a_claimed_address_never_opens_an_existing_account(self) -> None:
        term = self.term(self.register()).link()
        self.owner(term, "student-01")
        asked = term.launch("student-01").ok()
        self.assertIn("You seem to have an account", asked.text)
        self.assert_signed_out(asked.browser)
        self.assertIn("Student 01", signed_in_as(asked.press("Make a new account")))
        self.assertIn("Student 01", signed_in_as(term.launch("student-01")))

    def test_a_match_in_the_roster_opens_no_account_until_its_owner_signs_in(self) -> None:
        term = self.term(self.register()).link()
        login = self.owner(term, "student-01")
        preview = term.preview()
        [tick] = preview.tree.xpath("//input[starts-with(@name, 'match.')]/@name")
        self.assertIn("Matched: 1.", preview.press("Apply", **{tick: "true"}).text)
        asked = term.launch("student-01").ok()
        self.assertIn("Show that this account is yours", asked.text)
        self.assert_signed_out(asked.browser)
        back = asked.press("Sign in to my account").press("Sign in", login=login, password=PASSWORD)
        self.assertEqual(back.press("Use this account").ok().path, term.path)
        self.assertIn("The owner", signed_in_as(term.launch("student-01")))

    def test_the_same_id_and_address_in_another_lms_are_another_person(self) -> None:
        term = self.synced()
        other = Term(self.upright, self.register(), Course("Other"))
        other.enrol("instructor", "instructor", email=term.email("instructor"))
        other.link()
        self.assertEqual(other.instructor.open(self.upright.url + term.path).status, 404)

    def test_a_launch_on_a_shared_computer_ends_the_last_students_session(self) -> None:
        term = self.synced(students=2)
        browser = term.launch("student-01").browser
        self.assertIn("Student 02", signed_in_as(term.launch("student-02", browser=browser)))
        self.assertIn("Student 01", signed_in_as(term.launch("student-01")))

    def test_first_launches_that_come_at_once_make_one_account_each(self) -> None:
        term = self.term(self.register(CANVAS), students=4).link()
        with ThreadPoolExecutor(12) as pool:
            pages = pool.map(term.launch, [f"student-0{1 + n // 3}" for n in range(12)])
            self.assertEqual([page.ok().path for page in pages], [term.path] * 12)
        self.assertIn("already agrees", term.preview().text)

    def test_a_course_that_began_here_keeps_its_students_and_their_marks(self) -> None:
        term = self.term(self.register(MOODLE))
        term.instructor = self.upright.create_user(
            f"instructor-{term.lms.client_id}", "--name=Instructor"
        )
        term.note_path(term.open("/").press("Create course", title="Control", term="Autumn"))
        student = {"login": f"s-{term.lms.client_id}", "email": term.email("student-01")}
        term.open(f"{term.path}/people").press("Save", name="Student 01", **student).ok()
        draft = term.open(term.path).press("Create draft", lab="rotor-id", title="Lab 1").ok()
        lab = Lab(term, None, draft.path).publish()
        lab.override("student-01", 55)

        asked = term.launch("instructor", browser=term.instructor).press("Use this account")
        asked.press("Link the course", choice=term.path.split("/")[-1]).ok()
        self.assertIn("Added: 0. Matched: 1.", term.sync().text)
        lab.link = term.place(lab.path.split("/")[-1])
        self.assertEqual(term.launch("student-01", lab.link).ok().path, lab.path)
        lab.expect("student-01", 55)
