"""What Canvas, Moodle, Blackboard and Brightspace are known to do, one habit to a test."""

import json
from dataclasses import replace
from urllib.parse import urlencode

from browser import Browser, Page
from case import Case
from side import routes
from side.dialects import BLACKBOARD, BRIGHTSPACE, CANVAS, LIS, MOODLE, Dialect
from side.lms import Lms
from side.wire import Request
from term import Lab, Term, from_now


class Launches(Case):
    def test_frames_lead_to_a_window_and_only_placing_a_lab_stays_in_one(self) -> None:
        term = self.synced(CANVAS)
        frame = Browser(framed_by=term.lms.url)
        framed = term.begin("student-01", term.course.links[0], frame).ok()
        [link] = framed.controls("Open Upright in a new window")
        self.assertEqual(link.get("target"), "_blank")
        landed = Browser().open(self.upright.url + link.get("href")).press("Go on").ok()
        self.assertEqual(landed.path, term.path)
        self.assertIn("frame-ancestors 'none'", landed.headers["Content-Security-Policy"])

        choosing = term.begin("instructor", None, frame).press("Go on").ok()
        policy = choosing.headers["Content-Security-Policy"].split("; ")
        [ancestors] = [rule.split()[1:] for rule in policy if rule.startswith("frame-ancestors")]
        self.assertCountEqual(ancestors, [term.lms.url, term.lms.vendor.url])
        self.assertIsNone(choosing.headers["X-Frame-Options"])
        choosing.press("Place the lab", choice="rotor-id").press("Continue").ok()
        self.assertEqual(term.course.links[-1].title, "Identifying the rotor")

    def test_a_launch_is_a_cross_site_post_that_brings_no_cookie(self) -> None:
        term, browser = self.synced(MOODLE), Browser()
        signed = term.begin("student-01", term.course.links[0], browser)
        cookies = browser.cookies["127.0.0.1"].values()
        self.assertEqual({cookie["samesite"] for cookie in cookies}, {"Lax"})
        # Whichever browser posts it, the cookie is asked for only at the next address.
        posted = Browser().fetch(term.lms.tool.launch, signed.url, urlencode(signed.fields()))
        self.assertEqual(posted.status, 303)
        landed = browser.open(self.upright.url + posted.headers["Location"], signed.url)
        self.assertEqual(landed.ok().path, term.path)

    def test_personal_data_may_be_withheld(self) -> None:
        term = self.term(self.register(CANVAS), students=2)
        term.lms.is_anonymous = True
        lab = term.link().set_lab()
        self.assertEqual(term.launch("student-02", lab.link).ok().path, lab.path)
        lab.hand_in("student-01")
        lab.expect("student-01", 2)
        self.assertEqual(list(lab.column.results), ["student-01"])
        self.assertIn("already agrees", term.preview().text)

    def test_roles_make_an_assistant_no_instructor_and_count_only_in_the_course(self) -> None:
        term = self.term(self.register(CANVAS), students=0).link()
        campus = [LIS + "institution/person#Instructor", LIS + "system/person#Administrator"]
        term.enrol("assistant", "assistant", other_roles=[LIS + "institution/person#Student"])
        term.enrol("student-01", other_roles=campus)
        term.enrol("observer", "observer", other_roles=campus)

        def statuses(page: Page) -> list[int]:
            paths = [f"{page.ok().url}/{path}" for path in ("gradebook", "lms/roster")]
            return [page.browser.open(path).status for path in paths]

        self.assertEqual(statuses(term.launch("assistant").press("Make a new account")), [200, 403])
        self.assertEqual(statuses(term.launch("student-01")), [403, 403])
        self.assert_refused(term.launch("observer"), "no part in this course")
        self.assertIn("already agrees", term.preview().text)

    def test_keys_are_fetched_for_an_unknown_id_even_if_many_and_without_alg(self) -> None:
        term = self.synced(BRIGHTSPACE)
        published = Browser().open(term.lms.endpoint("jwks")).body
        self.assertGreater(len(published), 64 * 1024)
        self.assertNotIn(b'"alg"', published)
        term.lms.requests.clear()
        term.launch("student-01").ok()
        term.lms.rotate_key()
        for _ in range(2):
            self.assertEqual(term.launch("student-01").ok().path, term.path)
        self.assertEqual([request.path for request in term.lms.requests].count("/jwks"), 1)

    def test_dynamic_registration_needs_no_token_and_a_link_works_once(self) -> None:
        for dialect in (BRIGHTSPACE, CANVAS):
            lms = self.start(dialect)
            offer = self.admin_page().press("Make a registration link")
            [link] = offer.tree.xpath("//*[@id='offer']//input/@value")
            self.assertIn("is registered", self.open_link(lms, link).press("Register").ok().text)
            self.assertEqual(lms.refusals, [])
            self.assert_refused(self.open_link(lms, link), "has been used")
            term = self.term(lms)
            if not dialect.registration_deploys:
                self.assert_refused(term.launch("instructor"), "deployment")
                self.admin_page().press(f"Allow {lms.deployment_id}").ok()
            self.assertIn("Added: 1.", term.link().sync().text)

    def open_link(self, lms: Lms, link: str) -> Page:
        adding = Browser().open(f"{lms.url}/tools?{urlencode({'url': link})}")
        return Browser(framed_by=lms.url).open(adding.tree.xpath("//iframe/@src")[0], adding.url)


class Services(Case):
    def change_quickly(self, dialect: Dialect) -> Lab:
        """Changes a mark while the last is on its way, and sees that the LMS refuses none."""
        term = self.synced(dialect)
        lab = term.set_lab()
        details, later = lab.details("student-01"), [30, 20]

        def change(request: Request) -> None:
            if request.path.endswith("/scores") and later:
                details.press("Set mark", score=later.pop(), reason="Agreed").ok()

        term.lms.intercept = change
        lab.override("student-01", 10)
        lab.expect("student-01", 30)
        self.assertEqual([score.given for score in lab.column.results["student-01"]], [10, 20, 30])
        self.assertEqual(term.lms.refusals, [])
        return lab

    def status_at(self, lab: Lab, timestamp: str) -> int:
        """What the LMS would have answered, had the last score been given this time."""
        last = [request for request in lab.term.lms.requests if b"scoreGiven" in request.body][-1]
        body = json.dumps(last.json() | {"timestamp": timestamp}).encode()
        return routes.answer(lab.term.lms, replace(last, body=body)).status

    def test_score_times_never_go_back_for_canvas(self) -> None:
        lab = self.change_quickly(CANVAS)
        earlier = lab.column.results["student-01"][-2].sent["timestamp"]
        self.assertEqual(self.status_at(lab, earlier), 400)

    def test_score_times_are_in_different_seconds_for_moodle(self) -> None:
        lab = self.change_quickly(MOODLE)
        last = lab.column.results["student-01"][-1].timestamp
        self.assertEqual(self.status_at(lab, last.replace(microsecond=999999).isoformat()), 409)

    def test_score_times_have_a_zone_for_blackboard(self) -> None:
        lab = self.change_quickly(BLACKBOARD)
        later = from_now(hours=1).replace(tzinfo=None).isoformat()
        self.assertEqual([self.status_at(lab, later + zone) for zone in ("", "Z")], [400, 200])

    def test_lateness_in_canvas_goes_by_the_work_and_not_by_when_its_mark_is_sent(self) -> None:
        lab = self.synced(CANVAS, students=2).set_lab()
        lab.hand_in("student-01")
        lab.expect("student-01", 2)
        due = from_now(days=-1)
        lab.set_policy(due=due)
        for student in ("student-01", "student-02"):
            lab.override(student, 50)
        for student in ("student-01", "student-02"):
            lab.expect(student, 50)
        first, *_, last = lab.column.results["student-01"]
        self.assertEqual(last.submitted_at, first.submitted_at)
        self.assertLess(first.submitted_at, first.timestamp)
        # This mark rests on no run, so nothing was late.
        self.assertLessEqual(lab.column.results["student-02"][-1].submitted_at, due)

    def test_line_item_urls_keep_moodles_query_and_scores_have_their_content_type(self) -> None:
        term = self.synced(MOODLE)
        lab = term.set_lab()
        lab.override("student-01", 12.5)
        lab.expect("student-01", 12.5)
        [sent] = [request for request in term.lms.requests if b"scoreGiven" in request.body]
        self.assertTrue(sent.path.endswith(f"/lineitems/{lab.column.id}/scores"), sent.path)
        self.assertEqual(sent.query, {"type_id": "7"})
        self.assertEqual(sent.headers["Content-Type"], "application/vnd.ims.lis.v1.score+json")

    def test_paging_finds_a_column_past_brightspaces_200(self) -> None:
        term = self.synced(BRIGHTSPACE)
        for number in range(450):
            term.course.add_column(label=f"Quiz {number}", scoreMaximum=1)
        # Nobody follows the link, so no launch names its column.
        link = term.place()
        [marks] = term.overview().tree.xpath("//*[@id='columns']//th/a/@href")
        lab = Lab(term, link, marks).publish()
        lab.override("student-01", 7)
        lab.expect("student-01", 7)
        self.assertEqual(len(term.course.columns), 451)
        self.assertEqual(term.lms.refusals, [])

    def test_paging_reads_a_whole_roster_however_its_link_is_written(self) -> None:
        for dialect in (CANVAS, BLACKBOARD, BRIGHTSPACE):
            term = self.term(self.register(dialect), students=2 * dialect.page_size).link()
            self.assertIn(f"lists {2 * dialect.page_size + 1} people", term.preview().ok().text)
            self.assertEqual(term.lms.refusals, [])

    def test_token_audience_may_differ_from_the_token_url(self) -> None:
        term = self.term(self.register(BRIGHTSPACE, without="--token-audience")).link()
        self.assertRegex(term.preview().text, "no access token.*Audience")
        self.assertIn("already agrees", self.synced(BRIGHTSPACE).preview().text)


class Copies(Case):
    def two_terms(self, dialect: Dialect) -> tuple[Lab, Term]:
        """Last term's lab, and the LMS's copy of a copy of its course, with a student repeating."""
        old = self.synced(dialect)
        lab = old.set_lab()
        lab.override("student-01", 40)
        lab.expect("student-01", 40)
        new = Term(self.upright, old.lms, old.course.copy("Template").copy("Control again"))
        new.enrol("student-01")
        self.assertEqual(new.course.links[1].custom, lab.link.custom)
        self.assert_refused(new.launch("student-01", new.course.links[1]), "not set up yet")
        return lab, new

    def assert_apart(self, old: Lab, new: Lab) -> None:
        self.assertNotEqual(new.path, old.path)
        self.assertEqual(new.term.launch("student-01", new.link).ok().path, new.path)
        self.assertEqual(old.term.launch("student-01", old.link).ok().path, old.path)
        new.override("student-01", 70)
        old.override("student-01", 41)
        new.expect("student-01", 70)
        old.expect("student-01", 41)
        given = [[it.given for it in lab.column.results["student-01"]] for lab in (old, new)]
        self.assertEqual(given, [[40, 41], [70]])

    def test_course_copy_is_known_by_its_history_and_its_links_open_this_terms_labs(self) -> None:
        old, term = self.two_terms(CANVAS)
        asked = term.launch("instructor", browser=term.instructor).ok()
        self.assertIn("It is a copy of the course that belongs with Control, Autumn", asked.text)
        self.assertEqual(asked.controls("Link the course"), [])
        term.note_path(asked.press("Create the course", term="Spring"))
        self.assertNotEqual(term.path, old.term.path)
        self.assert_apart(old, Lab(term, term.course.links[1]).publish())

    def test_course_copy_without_a_history_never_opens_last_terms_lab(self) -> None:
        old, term = self.two_terms(MOODLE)
        term.lms.tool.custom.clear()
        asked = term.launch("instructor", browser=term.instructor).ok()
        self.assertEqual(asked.controls("Link the course"), [])
        term.note_path(asked.press("Create the course", term="Spring", choice=""))
        link = term.course.links[1]
        self.assertIn("This lab is not set up yet", term.launch("student-01", link).text)
        asked = term.launch("instructor", link, term.instructor).ok()
        chosen = asked.press("Use this lab", choice="rotor-id").ok()
        self.assert_apart(old, Lab(term, link, chosen.path).publish())
