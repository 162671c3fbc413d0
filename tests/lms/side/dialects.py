"""Where real systems differ from Open edX, and are stricter than it."""

from dataclasses import dataclass, field
from typing import Literal

LIS = "http://purl.imsglobal.org/vocab/lis/v2/"
LEARNER = LIS + "membership#Learner"
INSTRUCTOR = LIS + "membership#Instructor"
ASSISTANT = LIS + "membership/Instructor#TeachingAssistant"
MENTOR = LIS + "membership#Mentor"


@dataclass(frozen=True)
class Dialect:
    """The defaults are Open edX's own behaviour."""

    name: str
    # The endpoints that the vendor runs on one host for all its customers. With "auth", that
    # host is the issuer too.
    central: tuple[str, ...] = ()
    login_method: str = "POST"
    token_audience: str | None = None
    needs_user_agent: bool = False
    # The key set is over 64 KB, and the key in use is its last.
    many_keys: bool = False
    roles: dict[str, list[str]] = field(default_factory=dict)
    short_roster_roles: bool = False
    knows_history: bool = True
    services_when_placing: bool = True
    # A deep-linking response must bring back the request's `data`.
    sends_data: bool = False
    page_size: int = 1000
    link_header: tuple[str, str] = ("Link", '<{next}>; rel="next"')
    service_query: str = ""
    needs_zone: bool = False
    # Which scores are too old: any that is not later, an older one, or one of the same second too.
    stale: Literal["not later", "older", "same second"] = "not later"
    registration_token: bool = True
    registration_deploys: bool = True


EDX = Dialect("edx", login_method="GET", knows_history=False, services_when_placing=False)
CANVAS = Dialect(
    "canvas",
    central=("auth", "token", "jwks"),
    needs_user_agent=True,
    roles={"assistant": [INSTRUCTOR, ASSISTANT]},
    page_size=50,
    link_header=(
        "Link",
        '<{this}>; rel="current",<{next}>; rel="next",<{first}>; rel="first"',
    ),
    stale="older",
    registration_deploys=False,
)
MOODLE = Dialect("moodle", short_roster_roles=True, service_query="type_id=7", stale="same second")
BLACKBOARD = Dialect(
    "blackboard",
    central=("auth", "token", "jwks"),
    login_method="GET",
    roles={"assistant": [ASSISTANT]},
    sends_data=True,
    page_size=100,
    link_header=("LINK", "<{next}>; rel=next"),
    needs_zone=True,
)
BRIGHTSPACE = Dialect(
    "brightspace",
    central=("token",),
    token_audience="https://api.brightspace.test/auth/token",
    many_keys=True,
    sends_data=True,
    page_size=200,
    link_header=("link", '<{next}>; Rel="Next"'),
    registration_token=False,
)
DIALECTS = {dialect.name: dialect for dialect in (EDX, CANVAS, MOODLE, BLACKBOARD, BRIGHTSPACE)}
