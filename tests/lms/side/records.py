"""What the LMS keeps: courses, people, links, gradebook columns and the scores that came."""

import itertools
import uuid
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

numbers = itertools.count(1)


@dataclass
class Member:
    id: str
    # "instructor", "assistant", "student" or "observer".
    role: str
    name: str
    email: str
    # Roles outside this course, which a launch lists with the others.
    other_roles: list[str] = field(default_factory=list)
    status: str = "Active"


@dataclass
class Result:
    """A score that the LMS accepted."""

    given: float | None
    maximum: float | None
    timestamp: datetime
    submitted_at: datetime
    sent: dict[str, Any]


@dataclass
class Column:
    # The line item's label, scoreMaximum, resourceId, tag and resourceLinkId.
    item: dict[str, Any]
    id: int = field(default_factory=lambda: next(numbers))
    # Each person's accepted scores, in order of arrival.
    results: dict[str, list[Result]] = field(default_factory=dict)

    def mark(self, user: str) -> float | None:
        """What the gradebook shows, out of the column's own maximum."""
        last = self.results[user][-1] if user in self.results else None
        if last is None or last.given is None or last.sent["gradingProgress"] != "FullyGraded":
            return None
        return round(last.given * self.item["scoreMaximum"] / last.maximum, 6)


def link_id() -> str:
    return f"block-v1:campus+control+term+type@lti_consumer+block@{uuid.uuid4().hex}"


@dataclass
class Link:
    title: str
    url: str | None = None
    custom: dict[str, str] = field(default_factory=dict)
    column: Column | None = None
    id: str = field(default_factory=link_id)


@dataclass
class Course:
    title: str
    id: str = field(default_factory=lambda: f"Ctx{next(numbers)}")
    # The courses that this one was copied from, newest first.
    history: list[str] = field(default_factory=list)
    members: dict[str, Member] = field(default_factory=dict)
    # The first is the tool's entry in the course's menu.
    links: list[Link] = field(default_factory=lambda: [Link("Upright")])
    columns: list[Column] = field(default_factory=list)

    def enrol(self, user: str, role: str = "student", **more: Any) -> Member:
        known = {"name": user.replace("-", " ").capitalize(), "email": f"{user}@example.edu"}
        self.members[user] = Member(user, role, **known | more)
        return self.members[user]

    def add_column(self, **item: Any) -> Column:
        self.columns.append(Column(item))
        return self.columns[-1]

    def add_link(self, link: Link, item: dict[str, Any] | None) -> Link:
        if item:
            link.column = self.add_column(
                **{"label": link.title} | item | {"resourceLinkId": link.id}
            )
        self.links.append(link)
        return link

    def copy(self, title: str) -> "Course":
        """Next term's course. Its links have new ids, but say all that they said last term."""
        copy = Course(title, history=[self.id, *self.history])
        for link in self.links[1:]:
            copy.add_link(Link(link.title, link.url, link.custom), link.column and link.column.item)
        return copy
