"""Nobody is locked out of their account, or given a second one unasked."""

from case import Case
from people import accept_invitation, add, another_course, drop, link_again, login_of, prove, unlink
from side.dialects import CANVAS
from term import Term
from upright import PASSWORD

STUDENT = "student-01"


class Matching(Case):
    def test_a_student_who_is_listed_without_an_address_is_asked_first(self) -> None:
        term = self.term(self.register()).link()
        login = add(term, STUDENT, name="Student 01", email="")
        accept_invitation(term, login)
        self.assertIn("Only the name agrees", "".join(term.preview().rows("Student 01")))
        term.course.members[STUDENT].name = "Another name"
        self.assertIn("would get second accounts", term.preview().text)
        self.assertEqual(login_of(prove(term.launch(STUDENT), login)), login)

    def test_a_second_account_that_was_made_by_mistake_can_be_given_up(self) -> None:
        term = self.term(self.register()).link()
        login = add(term, STUDENT, name="Student 01", email="")
        accept_invitation(term, login)
        second = login_of(term.launch(STUDENT).press("Make a new account"))
        term.overview().press("Undo the match", login=second).ok()
        drop(term, second)
        self.assertEqual(login_of(prove(term.launch(STUDENT), login)), login)

    def test_a_student_who_is_signed_in_is_offered_that_account(self) -> None:
        first = self.term(self.register(), students=0).link()
        browser = accept_invitation(first, add(first, "private", name="Student 01"))
        term = another_course(first)
        term.enrol(STUDENT, email="")
        landed = term.launch(STUDENT, browser=browser).press("Use this account")
        self.assertEqual(landed.path, term.path)
        self.assertIn(term.email("private"), browser.open(f"{self.upright.url}/account").text)

    def test_a_classmates_open_session_is_not_offered(self) -> None:
        term = self.term(self.register()).link()
        browser = accept_invitation(term, add(term, "student-09", name="Student 09"))
        asked = term.launch(STUDENT, browser=browser)
        self.assertIn("Sign in afresh", asked.text)
        self.assertEqual(asked.controls("Use this account"), [])
        self.assertEqual(login_of(asked.press("Make a new account")), term.email(STUDENT))

    def test_a_student_whose_name_alone_is_on_the_roster_is_warned(self) -> None:
        term = self.term(self.register()).link()
        login = add(term, "other-address", name="Student 01")
        accept_invitation(term, login)
        self.assertIn("Only the name agrees", term.preview().text)
        asked = term.launch(STUDENT)
        self.assertIn("already has a student with your name", asked.text)
        self.assertEqual(login_of(prove(asked, login)), login)

    def test_a_match_opens_an_unused_account_of_the_instructors_other_course(self) -> None:
        first = self.term(self.register(), students=0).link()
        login = add(first, STUDENT)
        term = another_course(first)
        term.enrol(STUDENT)
        self.assertIn("Matched: 1.", term.sync().text)
        self.assertEqual(login_of(term.launch(STUDENT)), login)

    def test_a_sync_leaves_nameless_people_to_be_asked_while_students_are_unmatched(self) -> None:
        term = self.term(self.register(), students=0).link()
        login = add(term, STUDENT)
        accept_invitation(term, login)
        term.enrol(STUDENT, name="", email="")
        self.assertIn("Added: 0.", term.sync().text)
        self.assertEqual(login_of(prove(term.launch(STUDENT), login)), login)

    def test_an_instructor_can_take_back_an_account_that_they_made_by_mistake(self) -> None:
        term = self.term(self.register())
        login = f"instructor-{term.lms.client_id}"
        self.upright.create_user(login)
        asked = term.launch("instructor").press("Make a new account")
        asked = prove(asked.press("I have another account"), login)
        self.assertEqual(login_of(asked.press("Create the course", term="Autumn")), login)

    def test_a_match_opens_an_unused_account_for_someone_who_has_another(self) -> None:
        first = self.synced()
        term = another_course(first)
        term.enrol(STUDENT)
        login = add(term, STUDENT)
        self.assertIn("Matched: 1.", term.sync().text)
        page = term.launch(STUDENT).browser.open(f"{self.upright.url}/password")
        page.press("Save", password=PASSWORD, repeated=PASSWORD).ok()
        self.assertEqual(login_of(term.launch(STUDENT)), login)
        self.assertEqual(login_of(first.launch(STUDENT)), first.email(STUDENT))

    def test_a_nameless_student_has_the_same_account_after_linking_again(self) -> None:
        term = self.term(self.register(CANVAS))
        term.lms.is_anonymous = True
        login = login_of(term.link().launch(STUDENT))
        self.assertRegex(login, "^lms-")
        unlink(term)
        self.assertIn("not set up yet", term.launch(STUDENT).text)
        link_again(term)
        self.assertEqual(login_of(term.launch(STUDENT)), login)


class RemadeInTheLms(Case):
    def remade(self) -> Term:
        term = self.synced(CANVAS)
        del term.course.members[STUDENT]
        term.enrol("remade", name="Student 01", email=term.email(STUDENT))
        self.assert_signed_out(term.launch("remade").browser)
        return term

    def assert_mended(self, term: Term) -> None:
        term.overview().press("Undo the match", login=term.email(STUDENT)).ok()
        self.assertIn("Added: 0. Matched: 1.", term.sync().text)
        self.assertEqual(login_of(term.launch("remade")), term.email(STUDENT))

    def test_undoing_the_match_and_syncing_give_the_account_back(self) -> None:
        self.assert_mended(self.remade())

    def test_they_do_so_after_the_sync_that_the_student_was_told_to_ask_for(self) -> None:
        term = self.remade()
        self.assertIn("Added: 0.", term.sync().text)
        self.assert_mended(term)
