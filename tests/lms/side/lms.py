"""The LMS itself: its settings, its keys, and the launches that Open edX's code makes for it."""

import functools
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

from . import edx
from .dialects import LIS, MENTOR, Dialect
from .records import Column, Course, Link, Member
from .wire import Host, Request, Response, require

CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
EDX_ROLES = {
    "instructor": "staff",
    "assistant": "Community TA",
    "student": "student",
    "observer": None,
}


def new_key() -> edx.Key:
    return edx.Key(rsa.generate_private_key(65537, 2048), secrets.token_hex(8))


# Making a key is slow, so every LMS of one process starts with the same.
first_key = functools.cache(new_key)


@dataclass
class Tool:
    """What an administrator, or dynamic registration, told the LMS about the tool."""

    login: str
    launch: str
    place: str
    jwks: str
    redirects: list[str]
    custom: dict[str, str]


@dataclass
class Launch:
    course: Course
    member: Member
    # A launch without a link asks the tool to place one.
    link: Link | None
    target: str
    id: str = field(default_factory=lambda: secrets.token_urlsafe(9))


class Lms:
    def __init__(self, dialect: Dialect, answer: Callable[["Lms", Request], Response]):
        self.dialect = dialect
        self.site = Host(functools.partial(answer, self))
        self.vendor = Host(functools.partial(answer, self))
        self.url = self.site.url
        self.client_id = secrets.token_hex(6)
        self.deployment_id = f"1:{secrets.token_hex(6)}"
        self.issuer = self.vendor.url if "auth" in dialect.central else self.url
        self.tool: Tool | None = None
        self.keys = [first_key()]
        self.courses: dict[str, Course] = {}
        self.launches: dict[str, Launch] = {}
        self.is_anonymous = False
        self.registration_token: str | None = None
        self.used_ids: set[str] = set()
        self.lock = threading.RLock()
        # Sees each request first, and may answer it, or keep it waiting.
        self.intercept: Callable[[Request], Response | None] = lambda _: None
        self.requests: list[Request] = []
        # The status, path and reason of each request that the LMS itself refused.
        self.refusals: list[tuple[int, str, str]] = []

    def go_down(self) -> None:
        self.site.go_down()
        self.vendor.go_down()

    def come_back(self) -> None:
        self.site.come_back()
        self.vendor.come_back()

    def close(self) -> None:
        self.site.close()
        self.vendor.close()

    def endpoint(self, name: str) -> str:
        return f"{self.vendor.url if name in self.dialect.central else self.url}/{name}"

    def service(self, course: Course, path: str) -> str:
        query = self.dialect.service_query
        return f"{self.url}/services/{course.id}/{path}" + (query and f"?{query}")

    def column_url(self, course: Course, column: Column) -> str:
        return self.service(course, f"lineitems/{column.id}")

    def install(self, upright: str) -> list[str]:
        """Sets the tool up by hand, and returns the options for `upright admin add-platform`."""
        login, launch, place, jwks = (
            f"{upright}/lti/{name}" for name in ("login", "launch", "place", "jwks")
        )
        history = {"context_history": "$Context.id.history"}
        self.tool = Tool(login, launch, place, jwks, [launch], history)
        options = {
            "name": self.dialect.name.capitalize(),
            "issuer": self.issuer,
            "client-id": self.client_id,
            "deployment-id": self.deployment_id,
            "auth-url": self.endpoint("auth"),
            "token-url": self.endpoint("token"),
            "jwks-url": self.endpoint("jwks"),
            "token-audience": self.dialect.token_audience,
            "host": self.url if "auth" in self.dialect.central else None,
        }
        return [f"--{name}={value}" for name, value in options.items() if value]

    def add_course(self, course: Course) -> Course:
        self.courses[course.id] = course
        return course

    def rotate_key(self) -> None:
        """Signs with a new key from now on. Access tokens from the old one stop working."""
        self.keys.append(new_key())

    def key_set(self) -> dict[str, Any]:
        keys = [key.get_public_jwk()["keys"][0] for key in self.keys]
        if self.dialect.many_keys:
            # Like all of Open edX's keys, these have no `alg`.
            spare = [keys[0] | {"kid": f"old-{n}", "n": keys[0]["n"][::-1]} for n in range(200)]
            return {"keys": spare + keys}
        if self.dialect.name != "edx":
            keys = [key | {"alg": "RS256", "use": "sig"} for key in keys]
        return {"keys": keys}

    def consumer(self, launch: Launch | None = None) -> edx.Consumer:
        """Open edX's platform, set up for one request."""
        tool = self.tool
        require(tool, 400, "no tool is installed")
        consumer = edx.Consumer(
            iss=self.issuer,
            lti_oidc_url=tool.login,
            lti_launch_url=tool.launch,
            client_id=self.client_id,
            deployment_id=self.deployment_id,
            rsa_key=None,
            rsa_key_id=None,
            redirect_uris=tool.redirects,
            tool_keyset_url=tool.jwks,
        )
        consumer.key_handler = self.keys[-1]
        if launch:
            self.describe(consumer, launch)
        return consumer

    def describe(self, consumer: edx.Consumer, launch: Launch) -> None:
        course, member, link = launch.course, launch.member, launch.link
        personal = () if self.is_anonymous else (member.name, member.email)
        consumer.set_user_data(member.id, EDX_ROLES[member.role], *personal)
        roles = consumer.lti_claim_user_data[CLAIM + "roles"]
        roles[:] = [*member.other_roles, *self.roles(member, roles), LIS + "system/person#User"]
        consumer.set_context_claim(course.id, context_title=course.title, context_label="CTRL")
        consumer.set_launch_presentation_claim(launch.target)
        custom = self.tool.custom | (link.custom if link else {})
        if self.dialect.knows_history:
            known = {"$Context.id.history": ",".join(course.history)}
            custom = {name: known.get(value, value) for name, value in custom.items()}
        consumer.set_dl_content_launch_parameters(link and link.url, custom)
        column = link and link.column and self.column_url(course, link.column)
        consumer.enable_ags(self.service(course, "lineitems"), column, True)
        consumer.enable_nrps(self.service(course, "members"))
        if link:
            consumer.set_resource_link_claim(link.id, title=link.title)
            return
        consumer.enable_deep_linking(self.tool.place, f"{self.url}/placed?launch={launch.id}")
        if self.dialect.sends_data:
            settings = consumer.dl.get_lti_deep_linking_launch_claim
            consumer.dl.get_lti_deep_linking_launch_claim = lambda: settings(extra_data=launch.id)
        if self.dialect.services_when_placing:
            message = consumer.get_lti_launch_message
            consumer.get_lti_launch_message = lambda **given: message(
                **given | {"include_extra_claims": True}
            )

    def roles(self, member: Member, from_edx: list[str]) -> list[str]:
        return ({"observer": [MENTOR]} | self.dialect.roles).get(member.role, list(from_edx))

    def begin(self, launch: Launch) -> str:
        """Returns the address of the tool's login, with its parameters."""
        self.launches[launch.id] = launch
        data = edx.LaunchData(
            user_id=launch.member.id,
            user_role=EDX_ROLES[launch.member.role],
            config_id=launch.id,
            resource_link_id=launch.id,
            message_type="LtiResourceLinkRequest" if launch.link else "LtiDeepLinkingRequest",
        )
        return self.consumer(launch).prepare_preflight_url(data)

    def authorise(self, asked: dict[str, str]) -> dict[str, str]:
        """Checks the tool's authentication request, and returns the signed launch."""
        fixed = {
            "scope": "openid",
            "response_type": "id_token",
            "response_mode": "form_post",
            "prompt": "none",
        }
        for name, value in fixed.items():
            require(asked.get(name) == value, 400, f"{name} must be {value}")
        data = edx.launch_data(asked.get("lti_message_hint", ""))
        require(data, 400, "lti_message_hint is not known")
        require(asked.get("login_hint") == data.user_id, 400, "login_hint is someone else's")
        return self.consumer(self.launches[data.config_id]).generate_launch_request(asked)

    def check_sender(self, token: str, audience: str, unique: str) -> dict[str, Any]:
        """Checks the claims that Open edX does not, in a token whose signature it has verified."""
        require(jwt.get_unverified_header(token).get("kid"), 400, "the token names no key")
        checks = {"verify_signature": False, "verify_aud": True, "verify_iss": True}
        claims = jwt.decode(
            token,
            audience=audience,
            issuer=self.client_id,
            options=checks | {"require": ["iat", "exp", unique]},
        )
        with self.lock:
            require(claims[unique] not in self.used_ids, 400, f"the {unique} was used before")
            self.used_ids.add(claims[unique])
        return claims

    def place(self, launch: Launch, token: str) -> None:
        """Takes the tool's deep-linking response."""
        items = self.consumer(launch).check_and_decode_deep_linking_token(token)
        claims = self.check_sender(token, self.issuer, "nonce")
        require(claims.get(CLAIM + "version") == "1.3.0", 400, "the version is wrong")
        require(claims.get(CLAIM + "deployment_id") == self.deployment_id, 400, "wrong deployment")
        data = claims.get("https://purl.imsglobal.org/spec/lti-dl/claim/data")
        require(data == (launch.id if self.dialect.sends_data else None), 400, "data was changed")
        for item in items:
            checked = edx.serializers.LtiDlLtiResourceLinkSerializer(data=item)
            require(checked.is_valid(), 400, str(checked.errors))
            item = checked.validated_data
            link = Link(item["title"], item.get("url"), item.get("custom", {}))
            is_tool = not link.url or urlsplit(link.url)[:2] == urlsplit(self.tool.launch)[:2]
            require(is_tool, 400, "the link leads away from the tool")
            are_strings = all(isinstance(value, str) for value in link.custom.values())
            require(are_strings, 400, "custom parameters must be strings")
            launch.course.add_link(link, item.get("lineItem"))
