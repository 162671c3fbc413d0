"""What people see of the LMS. Nobody signs in to it: an address says who is looking."""

import secrets
from html import escape
from urllib.parse import parse_qsl, urlencode

from .lms import Launch, Lms
from .records import Course
from .wire import Request, Response, redirect, require


def html(title: str, body: str) -> Response:
    head = f'<!doctype html><html lang="en"><title>{escape(title)}</title>'
    head += '<link rel="icon" href="data:,">'
    headers = {"Content-Type": "text/html; charset=utf-8"}
    return Response(200, f"{head}<h1>{escape(title)}</h1>{body}".encode(), headers)


def post(url: str, fields: dict[str, str]) -> Response:
    inputs = "".join(
        f'<input type="hidden" name="{name}" value="{escape(value)}">'
        for name, value in fields.items()
    )
    form = f'<form method="post" action="{escape(url)}">{inputs}<button>Go on</button></form>'
    return html("Opening the tool", form + "<script>document.forms[0].submit()</script>")


def frame(url: str) -> str:
    # As in Canvas, the frame is not allowed a serial port.
    return f'<iframe title="Tool" src="{escape(url)}" width="100%" height="600"></iframe>'


def course_page(lms: Lms, request: Request, course: Course) -> Response:
    def address(path: str, **query: object) -> str:
        return f"/courses/{course.id}{path}?{urlencode({'user': request.query['user']} | query)}"

    body = ""
    for number, link in enumerate(course.links):
        title = escape(link.title)
        in_window = escape(address("/launch", link=number))
        body += f'<p><a href="{escape(address("", open=number))}">{title}</a> '
        body += f'<a href="{in_window}" target="_blank">{title} in a window</a>'
    body += f'<p><a href="{escape(address("", open="new"))}">Add an activity</a> '
    body += f'<a href="{escape(address("/gradebook"))}">Gradebook</a><p>'
    if "open" in request.query:
        body += frame(address("/launch", link=request.query["open"], target="iframe"))
    return html(course.title, body)


def gradebook(lms: Lms, request: Request, course: Course) -> Response:
    rows = "<tr><th>Student" + "".join(f"<th>{escape(c.item['label'])}" for c in course.columns)
    for member in course.members.values():
        marks = (column.mark(member.id) for column in course.columns)
        cells = "".join("<td>" if mark is None else f"<td>{mark:g}" for mark in marks)
        rows += f"<tr><th>{escape(member.name)}{cells}" if member.role == "student" else ""
    return html("Gradebook", f"<table>{rows}</table>")


def launch(lms: Lms, request: Request, course: Course) -> Response:
    number = request.query["link"]
    link = None if number == "new" else course.links[int(number)]
    member = course.members[request.query["user"]]
    url = lms.begin(Launch(course, member, link, request.query.get("target", "window")))
    if lms.dialect.login_method == "GET":
        return redirect(url)
    login, _, query = url.partition("?")
    return post(login, dict(parse_qsl(query)))


def authorise(lms: Lms, request: Request) -> Response:
    asked = request.form()
    if request.headers["Host"] not in lms.url:
        # The vendor's host passes the request to the customer's.
        return redirect(f"{lms.url}/auth?{urlencode(asked)}")
    signed = lms.authorise(asked)
    return post(asked["redirect_uri"], signed)


def placed(lms: Lms, request: Request) -> Response:
    launch = lms.launches.pop(request.query["launch"], None)
    require(launch, 400, "this request for a link was answered before")
    lms.place(launch, request.form()["JWT"])
    return html("The activity was added", "")


def add_tool(lms: Lms, request: Request) -> Response:
    if "url" not in request.query:
        form = '<form><label>Tool URL <input name="url"></label><button>Add</button></form>'
        return html("Add a tool", form)
    lms.registration_token = secrets.token_urlsafe()
    query = {"openid_configuration": f"{lms.url}/configuration"}
    if lms.dialect.registration_token:
        query["registration_token"] = lms.registration_token
    script = """addEventListener("message", ({ data }) => {
        if (data.subject === "org.imsglobal.lti.close") {
            document.querySelector("h1").textContent = "The tool was added";
        }
    })"""
    url = f"{request.query['url']}?{urlencode(query)}"
    return html("Add a tool", f"<script>{script}</script>{frame(url)}")
