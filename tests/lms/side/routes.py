"""Starts an LMS, and sends each request to its page or service."""

from . import pages, services
from .dialects import Dialect
from .lms import Lms
from .wire import Refused, Request, Response, as_json, require


def start(dialect: Dialect) -> Lms:
    return Lms(dialect, answer)


def answer(lms: Lms, request: Request) -> Response:
    lms.requests.append(request)
    try:
        return lms.intercept(request) or route(lms, request)
    # Open edX's code, PyJWT and Django each refuse with exceptions of their own.
    except Exception as error:
        status, why = (error.status, str(error)) if type(error) is Refused else (400, repr(error))
        lms.refusals.append((status, request.path, why))
        return as_json({"error": why}, status=status)


def route(lms: Lms, request: Request) -> Response:
    require(request.headers["User-Agent"] or not lms.dialect.needs_user_agent, 403, "no User-Agent")
    match request.method, *request.path.split("/")[1:]:
        case "GET", "jwks":
            return as_json(lms.key_set())
        case "GET" | "POST", "auth":
            return pages.authorise(lms, request)
        case "POST", "token":
            return services.token(lms, request)
        case "POST", "placed":
            return pages.placed(lms, request)
        case "GET", "tools":
            return pages.add_tool(lms, request)
        case "GET", "configuration":
            return services.configuration(lms, request)
        case "POST", "registrations":
            return services.register(lms, request)
        case "GET", "courses", course:
            return pages.course_page(lms, request, lms.courses[course])
        case "GET", "courses", course, "launch":
            return pages.launch(lms, request, lms.courses[course])
        case "GET", "courses", course, "gradebook":
            return pages.gradebook(lms, request, lms.courses[course])
        case "GET", "services", course, "members":
            return services.roster(lms, request, lms.courses[course])
        case "GET", "services", course, "lineitems":
            return services.list_columns(lms, request, lms.courses[course])
        case "POST", "services", course, "lineitems":
            return services.add_column(lms, request, lms.courses[course])
        case "POST", "services", course, "lineitems", number, "scores":
            columns = {str(column.id): column for column in lms.courses[course].columns}
            require(number in columns, 404, "there is no such line item")
            return services.score(lms, request, lms.courses[course], columns[number])
    raise Refused(404, "there is nothing here")
