"""Runs an LMS for the browser tests until its input ends: `python -m side DIALECT`.

It prints its address. A POST of JSON arguments to /control/NAME calls one of `Control`'s methods.
"""

import sys

from .dialects import DIALECTS
from .lms import Lms
from .records import Course
from .routes import start
from .wire import Request, Response, as_json


class Control:
    def __init__(self, lms: Lms):
        self.lms = lms

    def install(self, upright: str) -> list[str]:
        return self.lms.install(upright)

    def add_course(self, title: str, roles: dict[str, str]) -> str:
        course = self.lms.add_course(Course(title))
        for user, role in roles.items():
            course.enrol(user, role)
        return f"{self.lms.url}/courses/{course.id}"

    def refusals(self) -> list[tuple[int, str, str]]:
        return self.lms.refusals


def main() -> None:
    lms = start(DIALECTS[sys.argv[1]])

    def control(request: Request) -> Response | None:
        if not request.path.startswith("/control/"):
            return None
        method = getattr(Control(lms), request.path.removeprefix("/control/"))
        return as_json(method(*request.json()))

    lms.intercept = control
    print(lms.url, flush=True)
    sys.stdin.read()


main()
