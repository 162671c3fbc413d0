"""One person's browser. It opens a connection for each request, and follows no redirect."""

import http.client
import re
import socket
from dataclasses import dataclass
from urllib.parse import urlencode

from .processes import HOST, HarnessError

TIMEOUT_S = 60
BOUNDARY = "upright-load-boundary"
MULTIPART = f"multipart/form-data; boundary={BOUNDARY}"


@dataclass(frozen=True)
class Reply:
    status: int  # 0 if no answer came.
    body: bytes = b""
    location: str = ""

    def expect(self, status: int) -> "Reply":
        if self.status != status:
            raise HarnessError(f"expected {status}, got {self.status}: {self.body[-1000:]!r}")
        return self


class Browser:
    def __init__(self, port: int, token: str = "") -> None:
        self._port = port
        self._cookie = f"upright_session={token}"
        self._csrf = ""

    def _send(self, path: str, body: bytes | None = None, content_type: str = "") -> Reply:
        headers = {"Cookie": self._cookie} | ({"Content-Type": content_type} if body else {})
        connection = http.client.HTTPConnection(HOST, self._port, timeout=TIMEOUT_S)
        try:
            connection.request("POST" if body else "GET", path, body, headers)
            response = connection.getresponse()
            return Reply(response.status, response.read(), response.getheader("Location", ""))
        except (OSError, http.client.HTTPException):
            return Reply(0)
        finally:
            connection.close()

    def get(self, path: str) -> Reply:
        return self._send(path)

    def open_form(self, path: str) -> str:
        """Gets a page, and keeps its CSRF token for later posts."""
        page = self.get(path).expect(200).body.decode()
        self._csrf = re.findall(r'name="csrf" value="(\w+)"', page)[0]
        return page

    def post(self, path: str, **fields: str) -> Reply:
        body = urlencode({"csrf": self._csrf} | fields).encode()
        return self._send(path, body, "application/x-www-form-urlencoded")

    def _upload_head(self, fields: dict[str, str]) -> bytes:
        part = f"--{BOUNDARY}\r\nContent-Disposition: form-data; name="
        typed = ({"csrf": self._csrf} | fields).items()
        head = "".join(f'{part}"{name}"\r\n\r\n{value}\r\n' for name, value in typed)
        return f'{head}{part}"file"; filename="run.log"\r\n\r\n'.encode()

    def upload(self, path: str, fields: dict[str, str], file: bytes) -> Reply:
        body = b"".join([self._upload_head(fields), file, f"\r\n--{BOUNDARY}--\r\n".encode()])
        return self._send(path, body, MULTIPART)

    def begin_upload(self, path: str, length: int) -> socket.socket:
        """Sends a request as far as its file's first byte. The caller sends the file."""
        connection = http.client.HTTPConnection(HOST, self._port, timeout=TIMEOUT_S)
        headers = {"Cookie": self._cookie, "Content-Type": MULTIPART, "Content-Length": str(length)}
        connection.request("POST", path, self._upload_head({}), headers)
        opened: socket.socket = connection.sock
        return opened
