"""Sets up a course, and has each student run their own image on the virtual kit."""

import os
import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from .client import Browser
from .processes import output_of
from .stack import Stack

LAB = "/assignments/1"
LABS = 9
SECTIONS = 20


@dataclass(frozen=True)
class Student:
    browser: Browser
    answers: dict[str, str]
    log: Path


def sign_in(stack: Stack, user_ids: list[int]) -> list[Browser]:
    """Sessions go straight into the database, which saves hashing a password for each."""
    tokens = {user_id: secrets.token_hex(32) for user_id in user_ids}
    rows = ", ".join(
        f"(sha256('\\x{token}'), {user_id}, now() + interval '1 hour')"
        for user_id, token in tokens.items()
    )
    stack.sql(f"INSERT INTO sessions (token_hash, user_id, expires_at) VALUES {rows}")
    return [Browser(stack.web_port, token) for token in tokens.values()]


def create(stack: Stack) -> Browser:
    """Returns the instructor."""
    output_of([stack.binary, "admin", "create-user", "instructor"], env=stack.settings("admin"))
    [instructor] = sign_in(stack, [1])
    instructor.open_form("/")
    instructor.post("/courses", title="Feedback Control", term="Autumn").expect(303)
    lab = {"lab": "suspended-dual-pid", "title": "", "accept_virtual": "true"}
    for _ in range(LABS):
        instructor.post("/courses/1/assignments", **lab).expect(303)
    # Nobody opens the other labs, so they need no variants. Each section has its own deadlines.
    stack.sql(f"""
        UPDATE assignments SET published_at = now() WHERE id > 1;
        INSERT INTO section_deadlines (assignment_id, section, due_at)
        SELECT id, 'Section ' || n, now() + id * interval '7 days' + n * interval '1 hour'
        FROM assignments, generate_series(0, {SECTIONS - 1}) n""")
    return instructor


def enrol(stack: Stack, instructor: Browser, first: int, last: int) -> None:
    """Adds the students with these numbers. Publishing then gives each a variant."""
    stack.sql(f"""
        WITH added AS (
            INSERT INTO users (login, name, email, site_role)
            SELECT 'student-' || n, 'Student ' || n, 'student-' || n || '@example.edu', 'member'
            FROM generate_series({first}, {last}) i, to_char(i, 'FM00000') n RETURNING id)
        INSERT INTO enrolments (course_id, user_id, role, section)
        SELECT 1, id, 'student', 'Section ' || id % {SECTIONS} FROM added""")
    instructor.post(f"{LAB}/publish").expect(303)


def run_kits(stack: Stack) -> list[Student]:
    designs = stack.sql("""
        SELECT user_id, btrim(variant_json::json ->> 'reference_gains', '[]')
        FROM variants JOIN enrolments USING (user_id) WHERE role = 'student' ORDER BY user_id""")

    def run(design: list[str], browser: Browser) -> Student:
        user_id, gains = design
        questions = re.findall(r'name="(answer\.[^"]+)"', browser.open_form(LAB))
        image, log = stack.folder / f"{user_id}.bin", stack.folder / f"{user_id}.txt"
        image.write_bytes(browser.get(f"{LAB}/image").expect(200).body)
        kit = [stack.binary, "kit", str(image), f"--gains={gains}", f"--seed={user_id}"]
        log.write_bytes(output_of(kit))
        image.unlink()
        # A wrong answer takes as long to mark as a right one.
        return Student(browser, dict.fromkeys(questions, "1"), log)

    browsers = sign_in(stack, [int(user_id) for user_id, _ in designs])
    with ThreadPoolExecutor(2 * (os.cpu_count() or 1)) as pool:
        return list(pool.map(run, designs, browsers))
