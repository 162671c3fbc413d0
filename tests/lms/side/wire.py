"""A loopback web server that can go down, and come back on the same port."""

import contextlib
import json
import socket
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Request:
    method: str
    path: str
    query: dict[str, str]
    headers: Message
    body: bytes

    def form(self) -> dict[str, str]:
        return self.query | dict(parse_qsl(self.body.decode()))

    def json(self) -> Any:
        return json.loads(self.body)


@dataclass
class Response:
    status: int = 200
    # A body in pieces is sent without its length.
    body: bytes | Iterable[bytes] = b""
    headers: dict[str, str] = field(default_factory=dict)


class Refused(Exception):
    def __init__(self, status: int, why: object):
        super().__init__(why)
        self.status = status


def require(condition: object, status: int, why: str) -> None:
    if not condition:
        raise Refused(status, why)


def as_json(value: Any, kind: str = "application/json", status: int = 200) -> Response:
    return Response(status, json.dumps(value, default=list).encode(), {"Content-Type": kind})


def redirect(url: str, status: int = 302) -> Response:
    return Response(status, headers={"Location": url})


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        with contextlib.suppress(OSError):
            super().handle()
        self.server.connections.discard(self.connection)

    def respond(self) -> None:
        url = urlsplit(self.path)
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            raise ConnectionResetError
        query = dict(parse_qsl(url.query))
        response = self.server.answer(Request(self.command, url.path, query, self.headers, body))
        self.send_response(response.status)
        for name, value in response.headers.items():
            self.send_header(name, value)
        if isinstance(response.body, bytes):
            self.send_header("Content-Length", str(len(response.body)))
            pieces: Iterable[bytes] = [response.body]
        else:
            self.send_header("Connection", "close")
            pieces = response.body
        self.end_headers()
        for piece in pieces:
            self.wfile.write(piece)

    do_GET = do_POST = respond

    def log_message(self, *_: object) -> None:
        pass


class Listener(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, port: int, answer: Callable[[Request], Response]):
        self.answer = answer
        self.connections: set[socket.socket] = set()
        super().__init__(("127.0.0.1", port), Handler)

    def server_bind(self) -> None:
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        self.socket.bind(self.server_address)


class Host:
    """It is named `localhost`, which to a browser is another site than 127.0.0.1."""

    def __init__(self, answer: Callable[[Request], Response]):
        self.answer = answer
        # This socket never listens. It keeps the port while the host is down.
        self.holder = socket.socket()
        self.holder.bind(("127.0.0.1", 0))
        self.holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        self.port = self.holder.getsockname()[1]
        self.url = f"http://localhost:{self.port}"
        self.listener: Listener | None = None
        self.come_back()

    def come_back(self) -> None:
        self.listener = Listener(self.port, self.answer)
        threading.Thread(target=self.listener.serve_forever, daemon=True).start()

    def go_down(self) -> None:
        listener, self.listener = self.listener, None
        if listener:
            listener.shutdown()
            listener.server_close()
            for connection in list(listener.connections):
                with contextlib.suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.go_down()
        self.holder.close()
