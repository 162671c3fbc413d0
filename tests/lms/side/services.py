"""What the tool's server calls: access tokens, rosters, columns, scores and registration."""

import re
from datetime import datetime, timedelta
from types import SimpleNamespace
from typing import Any
from urllib.parse import parse_qsl, urlencode

import jwt
from django.utils import timezone
from django.utils.dateparse import parse_datetime

from . import edx
from .lms import EDX_ROLES, Lms, Tool
from .records import Column, Course, Result
from .wire import Refused, Request, Response, as_json, require

IMS = "application/vnd.ims."
ROSTER = IMS + "lti-nrps.v2.membershipcontainer+json"
COLUMNS = IMS + "lis.v2.lineitemcontainer+json"
COLUMN = IMS + "lis.v2.lineitem+json"
SCORE = IMS + "lis.v1.score+json"
TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"
SCOPES = [
    "https://purl.imsglobal.org/spec/lti-ags/scope/lineitem",
    "https://purl.imsglobal.org/spec/lti-ags/scope/score",
    "https://purl.imsglobal.org/spec/lti-nrps/scope/contextmembership.readonly",
]
AGS = edx.permissions.LtiAgsPermissions()
NRPS = edx.permissions.LtiNrpsContextMembershipsPermissions()


def token(lms: Lms, request: Request) -> Response:
    form = request.form()
    granted = lms.consumer().access_token(form)
    kind = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
    require(form["client_assertion_type"] == kind, 400, "client_assertion_type is wrong")
    audience = lms.dialect.token_audience or lms.endpoint("token")
    claims = lms.check_sender(form["client_assertion"], audience, "jti")
    require(claims.get("sub") == lms.client_id, 400, "sub is not the client")
    return as_json(granted)


def admit(lms: Lms, request: Request, service: Any, action: str, kind: str) -> None:
    """Checks a call's token, with the scopes that Open edX wants for the action, and its form."""
    scopes = service.get_permission_scopes(None, SimpleNamespace(action=action))
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    require(scheme == "Bearer", 401, "there is no bearer token")
    try:
        require(lms.consumer().check_token(bearer, scopes), 403, "the token lacks the scope")
    except jwt.InvalidTokenError:
        raise Refused(401, "the access token is not valid") from None
    for name, value in parse_qsl(lms.dialect.service_query):
        require(request.query.get(name) == value, 400, f"{name} is missing from the query")
    if request.method == "GET":
        require(kind in request.headers.get("Accept", ""), 406, f"Accept must have {kind}")
    else:
        require(request.headers["Content-Type"] == kind, 400, f"Content-Type must be {kind}")


def page(lms: Lms, request: Request, rows: list[Any]) -> tuple[list[Any], dict[str, str]]:
    """One page of rows, and the header that leads to the next. The bookmark's case matters."""
    bookmark = re.fullmatch(r"Row(\d+)On", request.query.get("bookMark", "Row0On"))
    require(bookmark and "bookmark" not in request.query, 400, "the bookmark is not known")
    start = int(bookmark[1])
    end = start + min(lms.dialect.page_size, int(request.query.get("limit", len(rows) + 1)))
    if end >= len(rows):
        return rows[start:], {}
    urls = {
        name: f"{lms.url}{request.path}?{urlencode(request.query | {'bookMark': f'Row{row}On'})}"
        for name, row in {"first": 0, "this": start, "next": end}.items()
    }
    name, pattern = lms.dialect.link_header
    return rows[start:end], {name: pattern.format(**urls)}


def roster(lms: Lms, request: Request, course: Course) -> Response:
    admit(lms, request, NRPS, "list", ROSTER)
    members, headers = page(lms, request, list(course.members.values()))
    rows = [vars(m) | {"external_id": m.id, "roles": [EDX_ROLES[m.role]]} for m in members]
    basic = edx.serializers.LtiNrpsContextMembershipBasicSerializer
    personal = edx.serializers.LtiNrpsContextMembershipPIISerializer
    whole = {"id": lms.service(course, "members"), "context": {"id": course.id}, "members": rows}
    shaped = (basic if lms.is_anonymous else personal)(whole).data
    for member, row in zip(members, shaped["members"], strict=True):
        row["roles"] = lms.roles(member, row["roles"])
        if lms.dialect.short_roster_roles:
            row["roles"] = [role.rpartition("membership#")[2] for role in row["roles"]]
    response = as_json(shaped, ROSTER)
    response.headers |= headers
    return response


def shown(lms: Lms, course: Course, column: Column) -> dict[str, Any]:
    return column.item | {"id": lms.column_url(course, column)}


def list_columns(lms: Lms, request: Request, course: Course) -> Response:
    admit(lms, request, AGS, "list", COLUMNS)
    items = [shown(lms, course, column) for column in course.columns]
    filters = {"resource_link_id": "resourceLinkId", "resource_id": "resourceId", "tag": "tag"}
    for name in filters.keys() & request.query.keys():
        items = [item for item in items if item.get(filters[name]) == request.query[name]]
    items, headers = page(lms, request, items)
    response = as_json(items, COLUMNS)
    response.headers |= headers
    return response


def add_column(lms: Lms, request: Request, course: Course) -> Response:
    admit(lms, request, AGS, "create", COLUMN)
    checked = edx.serializers.LtiAgsLineItemSerializer(data=request.json())
    require(checked.is_valid(), 400, str(checked.errors))
    return as_json(shown(lms, course, course.add_column(**request.json())), COLUMN, 201)


def score(lms: Lms, request: Request, course: Course, column: Column) -> Response:
    admit(lms, request, AGS, "scores", SCORE)
    sent = request.json()
    checked = edx.serializers.LtiAgsScoreSerializer(data=sent)
    require(checked.is_valid(), 400, str(checked.errors))
    new = edx.Score(**checked.validated_data)
    new.clean_fields(exclude=["line_item"])
    has_zone = re.search(r"(Z|[+-]\d\d:\d\d)$", sent["timestamp"])
    require(has_zone or not lms.dialect.needs_zone, 400, "the timestamp has no zone")
    member = course.members.get(new.user_id)
    require(member and member.role == "student", 422, "the user is not a student of this course")
    now = timezone.now()
    claimed = sent.get("submission", {}).get("submittedAt")
    submitted_at = parse_datetime(claimed) if claimed else now
    require(submitted_at < now + timedelta(minutes=1), 400, "submittedAt is in the future")
    with lms.lock:
        if earlier := column.results.get(new.user_id):
            check_order(lms, earlier[-1].timestamp, new.timestamp, sent)
        result = Result(new.score_given, new.score_maximum, new.timestamp, submitted_at, sent)
        column.results[new.user_id] = [*(earlier or []), result]
    return Response(204) if lms.dialect.name == "brightspace" else as_json({})


def check_order(lms: Lms, last: datetime, new: datetime, sent: dict[str, Any]) -> None:
    match lms.dialect.stale:
        case "older":
            require(new >= last, 400, "the timestamp is before that of the last score")
        case "same second":
            is_later = int(new.timestamp()) > int(last.timestamp())
            require(is_later, 409, "the timestamp is not in a later second than the last score's")
        case "not later":
            checked = edx.serializers.LtiAgsScoreSerializer(edx.Score(timestamp=last), data=sent)
            require(checked.is_valid(), 400, str(checked.errors))


def configuration(lms: Lms, request: Request) -> Response:
    if lms.dialect.name == "canvas":
        check_registration_token(lms, request)
    audience = lms.dialect.token_audience
    # Without a token of its own, the registration's secret is in its address.
    secret = "" if lms.dialect.registration_token else f"?secret={lms.registration_token}"
    return as_json(
        {
            "issuer": lms.issuer,
            "authorization_endpoint": lms.endpoint("auth"),
            "token_endpoint": lms.endpoint("token"),
            "jwks_uri": lms.endpoint("jwks"),
            "registration_endpoint": f"{lms.url}/registrations{secret}",
            "token_endpoint_auth_methods_supported": ["private_key_jwt"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "response_types_supported": ["id_token"],
            "scopes_supported": ["openid", *SCOPES],
            "claims_supported": ["sub", "iss", "name", "email"],
            "https://purl.imsglobal.org/spec/lti-platform-configuration": {
                "product_family_code": lms.dialect.name.replace("brightspace", "desire2learn"),
                "version": "1",
                "messages_supported": [
                    {"type": "LtiResourceLinkRequest"},
                    {"type": "LtiDeepLinkingRequest"},
                ],
                "variables": ["Context.id.history"],
            },
        }
        | ({"authorization_server": audience} if audience else {})
    )


def check_registration_token(lms: Lms, request: Request) -> None:
    secret, given = lms.registration_token, request.headers["Authorization"]
    if lms.dialect.registration_token:
        require(secret and given == f"Bearer {secret}", 401, "the registration token is wrong")
    else:
        require(given is None, 401, "no registration token was issued")
        require(secret and request.query.get("secret") == secret, 401, "the address is wrong")


def register(lms: Lms, request: Request) -> Response:
    check_registration_token(lms, request)
    require(request.headers.get_content_type() == "application/json", 415, "this is not JSON")
    asked = request.json()
    tool = asked[TOOL]
    require(asked["application_type"] == "web", 400, "application_type must be web")
    require(asked["response_types"] == ["id_token"], 400, "response_types is wrong")
    require({"implicit", "client_credentials"} <= {*asked["grant_types"]}, 400, "wrong grant_types")
    require(asked["token_endpoint_auth_method"] == "private_key_jwt", 400, "wrong auth method")
    require({*SCOPES} <= {*asked["scope"].split()}, 400, "a service's scope is not asked for")
    require(asked["client_name"] and "sub" in tool["claims"], 400, "a name or claim is missing")
    require(f"//{tool['domain']}" in tool["target_link_uri"], 400, "the domain is not the tool's")
    placing = next(m for m in tool["messages"] if m["type"] == "LtiDeepLinkingRequest")
    lms.tool = Tool(
        login=asked["initiate_login_uri"],
        launch=tool["target_link_uri"],
        place=placing["target_link_uri"],
        jwks=asked["jwks_uri"],
        redirects=asked["redirect_uris"],
        custom=tool.get("custom_parameters", {}),
    )
    lms.registration_token = None
    if lms.dialect.registration_deploys:
        tool = tool | {"deployment_id": lms.deployment_id}
    return as_json(asked | {"client_id": lms.client_id, TOOL: tool})
