"""Nobody gets into an account or a course that is not theirs."""

from browser import Browser, Page
from case import Case
from people import (
    accept_invitation,
    add,
    another_course,
    drop,
    is_open,
    link_again,
    login_of,
    prove,
    sign_in,
    sql,
    unlink,
)
from side.records import Course
from term import Term
from upright import PASSWORD

STUDENT = "student-01"
NEW_PASSWORD = {"password": "another long password", "repeated": "another long password"}


def add_password(browser: Browser, term: Term) -> Page:
    page = browser.open(f"{term.upright.url}/password").ok()
    return page.activate(page.tree.xpath("//main//button")[0], password=PASSWORD, repeated=PASSWORD)


class Accounts(Case):
    def linked(self, students: int = 1) -> Term:
        return self.term(self.register(), students).link()

    def give_sign_on(self, login: str) -> None:
        sql(
            self.upright,
            "INSERT INTO identities (kind, issuer, subject, user_id) "
            f"SELECT 'sign_on', 'https://id.test', login, id FROM users WHERE login = '{login}'",
        )

    def has_sign_on(self, login: str) -> bool:
        return bool(sql(self.upright, f"SELECT 1 FROM identities WHERE subject = '{login}'"))

    def make_private(self, login: str) -> None:
        """As choosing a password at an emailed link does."""
        sql(self.upright, f"UPDATE users SET has_private_password = TRUE WHERE login = '{login}'")


class ClaimedAddresses(Accounts):
    def test_claiming_a_colleagues_address_wins_no_place_in_a_course_that_adds_them(self) -> None:
        claimant = self.linked(students=0)
        term = another_course(claimant, "instructor-02")
        add(term, "instructor", login=claimant.email("instructor"), role="instructor")
        self.assertFalse(is_open(term, claimant.instructor))
        # A launch opens it, but only in the role that the LMS gives.
        term.enrol("instructor", "student")
        browser = term.launch("instructor").browser
        self.assertTrue(is_open(term, browser))
        self.assertEqual(browser.open(f"{self.upright.url}{term.path}/lms/roster").status, 403)

    def test_claiming_a_students_address_wins_none_with_the_same_instructor(self) -> None:
        first = self.linked(students=0)
        first.enrol(STUDENT, email=first.email("student-02"))
        claimant = first.launch(STUDENT).browser
        term = another_course(first)
        add(term, "student-02", login=first.email("student-02"))
        self.assertFalse(is_open(term, claimant))

    def test_a_match_leads_no_student_into_an_unused_account_of_staff(self) -> None:
        term = self.linked(students=0)
        add(term, "colleague", role="instructor")
        term.enrol(STUDENT, email=term.email("colleague"))
        preview = term.preview()
        self.assertIn("Roles differ", preview.text)
        [tick] = preview.tree.xpath("//input[starts-with(@name, 'match.')]")
        self.assertFalse(tick.checked)
        preview.press("Apply", **{tick.name: "true"}).ok()
        self.assert_signed_out(term.launch(STUDENT).browser)

    def test_a_matched_account_is_not_trusted_for_a_password_that_it_once_had(self) -> None:
        term = self.linked()
        login = add(term, STUDENT)
        self.make_private(login)
        term.sync()
        landed = term.launch(STUDENT)
        self.assertEqual(login_of(landed), login)
        other = another_course(term, "instructor-02")
        add(other, STUDENT)
        self.assertFalse(is_open(other, landed.browser))


class HandedLinks(Accounts):
    """The first course's instructor has seen the link to an account, and so may hold it too."""

    def test_a_launch_elsewhere_ends_the_ways_in_that_the_instructor_could_have(self) -> None:
        first = self.linked(students=0)
        login = add(first, STUDENT)
        held = accept_invitation(first, login)
        self.give_sign_on(login)
        term = another_course(first, "instructor-02")
        term.enrol(STUDENT)
        asked = prove(term.launch(STUDENT), login)
        self.assertIn("Secure your account", asked.text)
        self.assertFalse(is_open(term, held))
        self.assertEqual(asked.press("Continue", **NEW_PASSWORD).ok().path, term.path)
        self.assert_signed_out(held)
        self.assert_signed_out(sign_in(self.upright, login))
        self.assertFalse(self.has_sign_on(login))
        self.assertEqual(login_of(term.launch(STUDENT)), login)

    def test_a_course_that_the_account_creates_is_shut_to_that_instructor_too(self) -> None:
        first = self.linked(students=0)
        login = add(first, "assistant", role="ta")
        held = accept_invitation(first, login)
        term = Term(self.upright, first.lms, Course("Their own"))
        term.enrol("assistant", "instructor")
        asked = prove(term.launch("assistant"), login).press("Create the course", term="Autumn")
        self.assertIn("Secure your account", asked.text)
        term.note_path(asked.press("Continue", **NEW_PASSWORD))
        self.assertTrue(is_open(term, asked.browser))
        self.assert_signed_out(held)

    def mailed_elsewhere(self) -> tuple[Term, str, Browser, Page]:
        """The account's link was emailed, but to an address that the LMS does not give."""
        first = self.linked(students=0)
        login = add(first, "private", login=first.email(STUDENT))
        held = accept_invitation(first, login)
        self.make_private(login)
        term = another_course(first, "instructor-02")
        term.enrol(STUDENT)
        asked = prove(term.launch(STUDENT), login)
        self.assertNotIn(term.email("private"), asked.body.decode())
        self.assertFalse(is_open(term, held))
        return term, login, held, asked

    def test_disowning_its_address_ends_the_password_that_was_chosen_there(self) -> None:
        term, login, held, asked = self.mailed_elsewhere()
        self.assert_refused(asked.press("Continue"), "password")
        self.assertEqual(asked.press("Continue", **NEW_PASSWORD).ok().path, term.path)
        self.assert_signed_out(held)
        self.assert_signed_out(sign_in(self.upright, login))
        self.assertNotIn(
            term.email("private"), asked.browser.open(f"{self.upright.url}/account").text
        )

    def test_confirming_its_address_keeps_the_address_and_every_way_in(self) -> None:
        term, login, held, asked = self.mailed_elsewhere()
        self.give_sign_on(login)
        self.assert_refused(asked.press("Continue", email="a@example.edu"), "another email address")
        self.assertEqual(asked.press("Continue", email=term.email("private")).ok().path, term.path)
        self.assertTrue(is_open(term, held))
        self.assertTrue(self.has_sign_on(login))
        self.assertIn(term.email("private"), held.open(f"{self.upright.url}/account").text)


class OpenSessions(Accounts):
    def test_an_old_session_neither_adds_nor_removes_a_way_in(self) -> None:
        term = self.linked()
        browser, login = term.launch(STUDENT).browser, term.email(STUDENT)
        other = self.linked()
        offered = other.launch(STUDENT, browser=browser)

        def age_sessions() -> None:
            own = f"user_id = (SELECT id FROM users WHERE login = '{login}')"
            earlier = "expires_at = expires_at - interval '11 minutes'"
            sql(self.upright, f"UPDATE sessions SET {earlier} WHERE {own}")

        age_sessions()
        self.assert_refused(add_password(browser, term), "over 10 minutes ago")
        offered.press("Use this account")
        self.assertEqual(login_of(other.launch(STUDENT)), other.email(STUDENT))

        # A launch is a fresh sign-in.
        browser = term.launch(STUDENT).browser
        add_password(browser, term).ok()
        age_sessions()
        account = browser.open(f"{self.upright.url}/account")
        self.assertEqual(account.controls("Remove the password"), [])
        self.assert_refused(account.press("Remove Edx"), "over 10 minutes ago")
        term.launch(STUDENT, browser=browser)
        browser.open(f"{self.upright.url}/account").press("Remove Edx").ok()


class WrongMatches(Accounts):
    def assert_undone(self, term: Term) -> None:
        """A student who claims a classmate's address is matched, and adds ways in of their own."""
        login = add(term, "student-02")
        term.enrol(STUDENT, email=term.email("student-02"))
        term.sync()
        landed = term.launch(STUDENT)
        self.assertEqual(login_of(landed), login)
        add_password(landed.browser, term).ok()
        self.give_sign_on(login)
        term.overview().press("Undo the match", login=login).ok()
        self.assert_signed_out(landed.browser)
        self.assert_signed_out(sign_in(self.upright, login))
        self.assertFalse(self.has_sign_on(login))
        self.assertTrue(is_open(term, accept_invitation(term, login)))

    def test_undoing_one_ends_the_ways_in_that_its_person_added(self) -> None:
        self.assert_undone(self.linked(students=0))

    def test_undoing_one_ends_them_if_its_person_has_another_account_too(self) -> None:
        first = self.linked()
        first.launch(STUDENT).ok()
        self.assert_undone(another_course(first))

    def test_an_admin_who_removes_the_sign_in_frees_its_person(self) -> None:
        term = self.linked()
        login = add(term, STUDENT)
        term.sync()
        term.enrol(STUDENT, email=term.email("corrected"))
        found = self.admin.open(f"{self.upright.url}/admin?q={login}")
        ways = found.activate(found.tree.xpath("//a[starts-with(@href, '/admin/users/')]")[0])
        ways.activate(ways.tree.xpath("//button[starts-with(@aria-label, 'Remove')]")[0]).ok()
        self.assertEqual(login_of(term.launch(STUDENT)), term.email("corrected"))


class Drops(Accounts):
    def test_signing_in_at_a_first_launch_does_not_undo_a_drop(self) -> None:
        term = self.linked()
        login = add(term, STUDENT)
        browser = accept_invitation(term, login)
        drop(term, login)
        self.assertIn("You are not in this course", prove(term.launch(STUDENT), login).text)
        term.sync()
        self.assertFalse(is_open(term, browser))

    def test_neither_a_launch_nor_a_sync_lets_in_those_dropped_before_they_were_matched(
        self,
    ) -> None:
        term = self.linked(students=2)
        used, unused = add(term, STUDENT), add(term, "student-02")
        browser = accept_invitation(term, used)
        for login in (used, unused):
            drop(term, login)
        self.assert_signed_out(term.launch("student-02").browser)
        self.assertIn("Added: 0.", term.sync().text)
        self.assertFalse(is_open(term, browser))
        self.assertFalse(is_open(term, term.launch("student-02").browser))

    def test_a_drop_by_hand_outlasts_linking_again_and_an_earlier_drop_by_a_sync(self) -> None:
        term = self.synced(students=2)
        drop(term, term.email(STUDENT))
        del term.course.members["student-02"]
        term.preview().press("Apply", drop="true").ok()
        term.open(f"{term.path}/people").press(f"Restore {term.email('student-02')}").ok()
        drop(term, term.email("student-02"))
        term.enrol("student-02")
        unlink(term)
        link_again(term)
        term.sync()
        for student in (STUDENT, "student-02"):
            self.assertIn("You are not in this course", term.launch(student).text)
