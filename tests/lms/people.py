"""What staff do on a course's People page, and what its people then do with their accounts."""

import csv
import io
import subprocess
from pathlib import Path

from browser import Browser, Page
from side.records import Course
from term import Term
from upright import PASSWORD, Upright, choose_password


def sql(upright: Upright, statement: str) -> str:
    """For what needs time to pass, a mail server or an identity provider."""
    [pid_file] = Path(upright.data).glob("*/postmaster.pid")
    socket = pid_file.read_text().splitlines()[4]
    line = ["psql", "-XAt", "-h", socket, "-U", "upright", "-d", "postgres", "-c", statement]
    return subprocess.check_output(line, text=True).strip()


def add(term: Term, user: str, **fields: str) -> str:
    """Adds someone by the form, with the address that the LMS would give. Returns their login."""
    fields = {"login": f"{user}-{term.lms.client_id}", "email": term.email(user)} | fields
    term.open(f"{term.path}/people").press("Save", **fields).ok()
    return fields["login"]


def drop(term: Term, login: str) -> None:
    term.open(f"{term.path}/people").press(f"Drop {login}").press("Drop").ok()


def accept_invitation(term: Term, login: str) -> Browser:
    """Chooses a password at a link that the course's instructor has seen."""
    file = term.open(f"{term.path}/people").press("Download invitation links").body
    rows = csv.DictReader(io.StringIO(file.decode("utf-8-sig")))
    [link] = [row["link"] for row in rows if row["login"] == login]
    return choose_password(Browser().open(link)).browser


def sign_in(upright: Upright, login: str) -> Browser:
    page = Browser().open(f"{upright.url}/login")
    return page.press("Sign in", login=login, password=PASSWORD).browser


def prove(asked: Page, login: str) -> Page:
    """Answers a launch that asks whose account it is."""
    back = asked.press("Sign in to my account").press("Sign in", login=login, password=PASSWORD)
    return back.press("Use this account")


def login_of(page: Page) -> str:
    account = page.browser.open(page.url.replace(page.path, "/account"))
    return account.tree.xpath("string(//tr[th = 'Login']/td)")


def is_open(term: Term, browser: Browser) -> bool:
    page = browser.open(term.upright.url + term.path)
    return (page.status, page.path) == (200, term.path)


def another_course(term: Term, instructor: str = "instructor") -> Term:
    """A second linked course of the same LMS."""
    other = Term(term.upright, term.lms, Course("Other"))
    del other.course.members["instructor"]
    other.enrol(instructor, "instructor")
    page = other.launch(instructor, browser=other.instructor)
    if instructor not in term.course.members:
        page = page.press("Make a new account")
    other.note_path(page.press("Create the course", term="Autumn"))
    return other


def unlink(term: Term) -> None:
    term.overview().press("Unlink the course", on="true").ok()


def link_again(term: Term) -> None:
    asked = term.launch("instructor", browser=term.instructor)
    asked.press("Link the course", choice=term.path.split("/")[-1]).ok()
