"""A browser without scripts: it follows redirects, keeps cookies by site, and fills in forms."""

import http.client
from dataclasses import dataclass
from email.message import Message
from functools import cached_property
from http.cookies import Morsel, SimpleCookie
from urllib.parse import urlencode, urljoin, urlsplit

import lxml.html


def words(element: lxml.html.HtmlElement) -> str:
    return " ".join(" ".join(element.itertext()).split())


@dataclass
class Page:
    browser: "Browser"
    url: str
    status: int
    headers: Message
    body: bytes

    @cached_property
    def tree(self) -> lxml.html.HtmlElement:
        return lxml.html.document_fromstring(self.body.decode() or "<p>")

    @property
    def path(self) -> str:
        return urlsplit(self.url).path

    @property
    def text(self) -> str:
        return words(next(iter(self.tree.xpath("//main")), self.tree))

    def __repr__(self) -> str:
        return f"{self.status} at {self.url[:100]}: {self.text[:1500]}"

    def ok(self) -> "Page":
        assert self.status == 200, self
        return self

    def controls(self, name: str) -> list[lxml.html.HtmlElement]:
        controls = self.tree.xpath("//button | //a")
        return [it for it in controls if it.get("aria-label", words(it)) == name]

    def fields(self) -> dict[str, str]:
        """What the page's first form would send."""
        return dict(self.tree.forms[0].form_values())

    def rows(self, having: str) -> list[str]:
        return [words(row) for row in self.tree.xpath("//tr") if having in words(row)]

    def press(self, label: str, /, **changes: object) -> "Page":
        """Follows a link, or sends a button's form with some fields changed."""
        assert self.controls(label), f"nothing is named {label!r} in {self}"
        return self.activate(self.controls(label)[0], **changes)

    def activate(self, control: lxml.html.HtmlElement, /, **changes: object) -> "Page":
        if control.tag == "a":
            return self.browser.open(urljoin(self.url, control.get("href")), self.url)
        form = next(control.iterancestors("form"))
        unknown = changes.keys() - set(form.xpath(".//@name"))
        assert not unknown, f"the form has no {unknown} in {self}"
        fields = [pair for pair in form.form_values() if pair[0] not in changes]
        fields += changes.items()
        if control.get("name"):
            fields.append((control.get("name"), control.get("value", "")))
        action = urljoin(self.url, control.get("formaction") or form.get("action", ""))
        if form.method == "GET":
            return self.browser.open(f"{action}?{urlencode(fields, True)}", self.url)
        return self.browser.open(action, self.url, urlencode(fields, True))


class Browser:
    def __init__(self, framed_by: str | None = None):
        """A browser whose pages are in another site's frame keeps no cookies, like Safari."""
        self.framed_by = framed_by
        self.cookies: dict[str, dict[str, Morsel]] = {}

    def open(self, url: str, source: str | None = None, form: str | None = None) -> Page:
        for _ in range(20):
            page = self.fetch(url, source or url, form)
            if page.status not in (301, 302, 303, 307, 308):
                return page
            url = urljoin(url, page.headers["Location"])
            form = form if page.status >= 307 else None
        raise AssertionError(f"{url} redirects without end")

    def fetch(self, url: str, source: str, form: str | None) -> Page:
        target, origin = urlsplit(url), urlsplit(source)
        assert target.hostname in ("localhost", "127.0.0.1"), f"{url} is not one of the test's"
        is_same_site = target.hostname == origin.hostname
        jar = {} if self.framed_by else self.cookies.setdefault(target.hostname, {})
        allowed = ("none",) if form is not None else ("none", "lax", "")
        cookies = [
            f"{name}={cookie.value}"
            for name, cookie in jar.items()
            if target.path.startswith(cookie["path"])
            and (is_same_site or cookie["samesite"].lower() in allowed)
        ]
        headers = {
            "User-Agent": "Test browser",
            "Accept": "text/html",
            "Sec-Fetch-Mode": "navigate",
            "Sec-Fetch-Dest": "iframe" if self.framed_by else "document",
            "Sec-Fetch-Site": "same-origin" if is_same_site else "cross-site",
        }
        if cookies:
            headers["Cookie"] = "; ".join(cookies)
        if form is not None:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
            headers["Origin"] = f"http://{origin.netloc}"
        connection = http.client.HTTPConnection(target.netloc, timeout=120)
        try:
            path = target._replace(scheme="", netloc="", fragment="").geturl()
            connection.request("GET" if form is None else "POST", path, form, headers)
            answer = connection.getresponse()
            page = Page(self, url, answer.status, answer.headers, answer.read())
        finally:
            connection.close()
        for line in page.headers.get_all("Set-Cookie", []):
            for name, cookie in SimpleCookie(line).items():
                jar[name] = cookie
                if cookie["max-age"] == "0":
                    del jar[name]
        return page
