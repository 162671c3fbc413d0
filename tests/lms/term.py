"""One course in an LMS and in Upright, and what its people do."""

import re
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from browser import Browser, Page
from django.utils import timezone
from side.lms import Lms
from side.records import Column, Course, Link
from upright import Upright

PATIENCE_S = 90


def wait_for(look: Callable[[], Any], wanted: Any = True, patience_s: float = PATIENCE_S) -> None:
    end = time.monotonic() + patience_s
    while (seen := look()) != wanted:
        assert time.monotonic() < end, f"waited for {wanted!r}, and still see {seen!r}"
        time.sleep(0.2)


def from_now(**span: float) -> datetime:
    return (timezone.now() + timedelta(**span)).replace(second=0, microsecond=0)


class Term:
    def __init__(self, upright: Upright, lms: Lms, course: Course):
        self.upright, self.lms, self.course = upright, lms, lms.add_course(course)
        self.instructor = Browser()
        # The course's own in Upright, once it is linked.
        self.path = ""
        self.enrol("instructor", "instructor")

    def enrol(self, user: str, role: str = "student", **more: Any) -> None:
        """Addresses differ between systems, because the tests share one Upright."""
        self.course.enrol(user, role, **{"email": self.email(user)} | more)

    def email(self, user: str) -> str:
        return f"{user}@{self.lms.client_id}.example.edu"

    def begin(self, user: str, link: Link | None, browser: Browser) -> Page:
        """Follows a link in the LMS, or adds one, as far as Upright's login leads."""
        number = self.course.links.index(link) if link else "new"
        address = f"{self.lms.url}/courses/{self.course.id}/launch?user={user}&link={number}"
        page = browser.open(address + ("&target=iframe" if browser.framed_by else ""))
        return page.press("Go on") if self.lms.dialect.login_method == "POST" else page

    def launch(self, user: str, link: Link | None = None, browser: Browser | None = None) -> Page:
        """Without a link, it opens Upright's entry in the course's menu."""
        return self.begin(user, link or self.course.links[0], browser or Browser()).press("Go on")

    def link(self) -> "Term":
        page = self.launch("instructor", browser=self.instructor).press("Make a new account")
        self.note_path(page.press("Create the course", term="Autumn"))
        return self

    def note_path(self, page: Page) -> None:
        self.path = re.match(r"/courses/\d+", page.ok().path)[0]

    def open(self, path: str) -> Page:
        return self.instructor.open(self.upright.url + path).ok()

    def overview(self) -> Page:
        return self.open(f"{self.path}/lms")

    def preview(self) -> Page:
        return self.instructor.open(f"{self.upright.url}{self.path}/lms/roster")

    def sync(self) -> Page:
        return self.preview().ok().press("Apply").ok()

    def place(self, lab: str = "rotor-id") -> Link:
        """Places a built-in lab, or an assignment by its id, in a frame that keeps no cookies."""
        page = self.begin("instructor", None, Browser(framed_by=self.lms.url)).press("Go on")
        page = page.press("Place the lab", choice=lab, accept_virtual="true")
        page.press("Continue").ok()
        return self.course.links[-1]

    def set_lab(self) -> "Lab":
        return Lab(self, self.place()).publish()


class Lab:
    """An assignment. Without the path of one of its pages, its instructor follows its link."""

    def __init__(self, term: Term, link: Link | None, path: str = ""):
        self.term, self.link = term, link
        path = path or term.launch("instructor", link, term.instructor).ok().path
        self.path = re.match(r"/assignments/\d+", path)[0]

    @property
    def column(self) -> Column:
        return self.link.column

    def open(self, path: str) -> Page:
        return self.term.open(self.path + path)

    def publish(self) -> "Lab":
        self.open("/publish").press("Publish").ok()
        return self

    def set_policy(self, **fields: object) -> None:
        self.open("/policy").press("Save policy", **as_typed(fields)).ok()

    def edit(self, change: Callable[[str], str]) -> None:
        page = self.open("/edit").press("Edit as text")
        page.press("Save", toml=change(page.tree.get_element_by_id("toml").value)).ok()

    def details(self, user: str) -> Page:
        name = self.term.course.members[user].name
        marks = self.open(f"/marks?search={name.replace(' ', '+')}")
        links = marks.tree.xpath(f"//tr[contains(., '{name}')]//a[. = 'Details']")
        assert links, f"{name} is not in {marks}"
        return marks.activate(links[0]).ok()

    def amend(self, user: str, button: str, **fields: object) -> None:
        self.details(user).press(button, reason="Agreed", **as_typed(fields)).ok()

    def override(self, user: str, score: float) -> None:
        self.amend(user, "Set mark", score=score)

    def hand_in(self, user: str, **answers: str) -> Page:
        """Without the answers to its questions, a run of `rotor-id` earns 2 points of 100."""
        return self.term.launch(user, self.link).ok().press("Run and submit", **answers).ok()

    def expect(self, user: str, mark: float | None) -> None:
        """Waits until the LMS's gradebook shows this."""
        try:
            wait_for(lambda: self.column.mark(user), mark)
        except AssertionError as error:
            raise AssertionError(f"{error}. The LMS refused {self.term.lms.refusals}") from None


def as_typed(fields: dict[str, object]) -> dict[str, object]:
    return {
        name: value.strftime("%Y-%m-%dT%H:%M") if isinstance(value, datetime) else value
        for name, value in fields.items()
    }
