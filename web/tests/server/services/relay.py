"""Mail servers for the tests, by aiosmtpd. Each notes what it is sent in the file `heard`.

The argument is this machine's address. It prints one line, of NAME=HOST:PORT for each server.
"""

import asyncio
import logging
import ssl
import sys
import warnings
from functools import partial
from typing import Any

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


def note(server: SMTP, words: str) -> None:
    is_encrypted = server.transport.get_extra_info("ssl_object") is not None
    with open("heard", "a") as heard:
        print(words, "over TLS" if is_encrypted else "in clear", file=heard)


def sign_in(
    server: SMTP, _session: Session, _envelope: Envelope, _way: str, sent: LoginPassword
) -> AuthResult:
    note(server, "password")
    return AuthResult(success=sent == (b"lab@example.edu", b"a/secret"), handled=False)


class Inbox:
    async def handle_DATA(self, server: SMTP, _session: Session, envelope: Envelope) -> str:
        note(server, f"mail for {envelope.rcpt_tos[0]}")
        return "250 OK"


def context(name: str) -> ssl.SSLContext:
    made = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    made.load_cert_chain(f"{name}.crt", f"{name}.key")
    return made


async def listen(host: str, wrapper: ssl.SSLContext | None = None, **more: Any) -> str:
    session = partial(
        SMTP, Inbox(), hostname="relay", authenticator=sign_in, auth_require_tls=False, **more
    )
    server = await asyncio.get_running_loop().create_server(session, host, 0, ssl=wrapper)
    return f"{host}:{server.sockets[0].getsockname()[1]}"


async def main(address: str) -> None:
    # It has no cipher in common with any modern client.
    outdated = context("snakeoil")
    outdated.maximum_version = ssl.TLSVersion.TLSv1_2
    outdated.set_ciphers("AES128-SHA")
    servers = {
        "STARTTLS": await listen(address, tls_context=context("relay")),
        "WRAPPED": await listen(address, context("relay")),
        "PLAIN": await listen(address),
        "LOCAL": await listen("127.0.0.1"),
        "SNAKEOIL": await listen("127.0.0.1", tls_context=context("snakeoil")),
        "OUTDATED": await listen("127.0.0.1", tls_context=outdated),
    }
    print(",".join(f"{name}={place}" for name, place in servers.items()), flush=True)
    await asyncio.Event().wait()


logging.disable()
warnings.simplefilter("ignore")
asyncio.run(main(sys.argv[1]))
