"""Launches that Upright must refuse, the bounds on what it asks of an LMS, and changes of key."""

import base64
import hmac
import json
import time
from collections.abc import Callable
from typing import Any

import jwt
from browser import Browser, Page
from case import Case
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from side.dialects import CANVAS, MOODLE
from side.lms import CLAIM, new_key
from side.wire import Host, Request, Response, redirect
from term import Term, wait_for

Claims = dict[str, Any]


def encoded(part: bytes) -> str:
    return base64.urlsafe_b64encode(part).decode().rstrip("=")


class Refusals(Case):
    def setUp(self) -> None:
        super().setUp()
        self.linked = self.term(self.register()).link()
        self.key = self.linked.lms.keys[-1]

    def signed(self) -> Page:
        """The LMS's page that is about to post a student's launch."""
        return self.linked.begin("student-01", self.linked.course.links[0], Browser())

    def send(self, sign: Callable[[Claims], str]) -> Page:
        signed = self.signed()
        claims = jwt.decode(signed.fields()["id_token"], options={"verify_signature": False})
        return signed.press("Go on", id_token=sign(claims))

    def changed(self, changes: Claims) -> Page:
        return self.send(lambda claims: self.key.encode_and_sign(claims | changes))

    def assert_shut_out(self, page: Page, cause: str) -> None:
        self.assert_refused(page, f"refused this launch, because .*{cause}")
        self.assert_signed_out(page.browser)

    def test_a_wrong_signature(self) -> None:
        other = new_key()
        self.assert_shut_out(self.send(other.encode_and_sign), "key that its issuer does not")
        named = {"kid": self.key.key.key_id}
        page = self.send(lambda claims: jwt.encode(claims, other.key.key, "RS256", named))
        self.assert_shut_out(page, "signature is wrong")
        # The same claims pass under the right key, so the key alone was at fault.
        self.assertEqual(self.changed({}).ok().path, self.linked.path)

    def test_a_wrong_algorithm(self) -> None:
        private, named = self.key.key.key, {"kid": self.key.key.key_id}
        public = private.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)

        def with_public_key_as_secret(claims: Claims) -> str:
            parts = [named | {"alg": "HS256"}, claims]
            text = ".".join(encoded(json.dumps(part).encode()) for part in parts)
            return f"{text}.{encoded(hmac.digest(public, text.encode(), 'sha256'))}"

        for algorithm, sign in {
            "none": lambda claims: jwt.encode(claims, None, "none", named),
            "HS256": with_public_key_as_secret,
            "RS512": lambda claims: jwt.encode(claims, private, "RS512", named),
        }.items():
            self.assert_shut_out(self.send(sign), f'algorithm "{algorithm}"')

    def test_a_wrong_issuer(self) -> None:
        self.assert_shut_out(self.changed({"iss": "https://other.test"}), "issuer.*other.test")
        self.linked.lms.issuer = "https://unknown.test"
        self.assert_shut_out(self.signed(), "issuer.*unknown.test.*not registered")

    def test_a_wrong_audience(self) -> None:
        ours = self.linked.lms.client_id
        for changes in ({"aud": "other"}, {"aud": ["other", ours], "azp": "other"}):
            self.assert_shut_out(self.changed(changes), "audience")
        self.changed({"aud": [ours]}).ok()

    def test_a_wrong_deployment(self) -> None:
        page = self.changed({CLAIM + "deployment_id": "<b>other"})
        self.assert_shut_out(page, 'deployment, "<b>other", is not registered')

    def test_a_wrong_nonce(self) -> None:
        self.assert_shut_out(self.changed({"nonce": "other"}), "nonce")
        another = self.signed().fields()["id_token"]
        self.assert_shut_out(self.signed().press("Go on", id_token=another), "nonce")

    def test_an_expired_launch(self) -> None:
        now = int(time.time())
        self.assert_shut_out(self.changed({"iat": now - 900, "exp": now - 600}), "expired")

    def test_a_replayed_launch(self) -> None:
        signed = self.signed()
        signed.press("Go on").ok().press("Sign out")
        self.assert_shut_out(signed.press("Go on"), "used before")

    def test_a_launch_that_began_in_another_browser(self) -> None:
        signed = self.signed()
        signed.browser = self.signed().browser
        self.assert_shut_out(signed.press("Go on"), "another browser")


class OutgoingRequests(Case):
    def setUp(self) -> None:
        super().setUp()
        self.strays: list[Request] = []
        self.other = Host(lambda request: self.strays.append(request) or Response())

    def tearDown(self) -> None:
        self.assertEqual(self.strays, [])

    def answer(self, term: Term, ending: str, response: Response) -> None:
        term.lms.intercept = lambda request: response if request.path.endswith(ending) else None

    def test_none_goes_to_a_host_that_only_a_launch_names_until_an_admin_allows_it(self) -> None:
        term = self.term(self.register(CANVAS, without="--host")).link()
        self.assertIn(f"{term.lms.url} is not one of the registered hosts", term.preview().text)
        self.assertEqual([it for it in term.lms.requests if "/services/" in it.path], [])
        self.admin_page().press(f"Allow {term.lms.url}").ok()
        self.assertIn("Added: 1.", term.sync().text)

    def test_none_follows_a_redirect_or_a_next_page_to_another_host(self) -> None:
        term = self.synced()
        lab = term.set_lab()
        unregistered = f"{self.other.url} is not one of the registered hosts"
        next_page = Response(200, b'{"members": []}', {"Link": f'<{self.other.url}/>; rel="next"'})
        for response in (redirect(self.other.url), next_page):
            self.answer(term, "/members", response)
            self.assertIn(unregistered, term.preview().text)
        self.answer(term, "/scores", redirect(self.other.url, 307))
        lab.override("student-01", 5)
        wait_for(lambda: "answered 307" in term.overview().text)
        self.answer(term, "/jwks", redirect(self.other.url))
        term.lms.rotate_key()
        self.assert_refused(term.launch("student-01"), unregistered)

    def test_an_answer_without_end_is_cut_off(self) -> None:
        term = self.term(self.register()).link()
        megabytes = iter(range(200))
        self.answer(term, "/members", Response(200, (b" " * 2**20 for _ in megabytes)))
        self.assertIn("larger than 16 MiB", term.preview().text)
        self.assertLess(next(megabytes), 100)

    def test_an_answer_that_only_trickles_is_given_up(self) -> None:
        term = self.term(self.register()).link()
        self.answer(term, "/members", Response(200, (time.sleep(1) or b" " for _ in range(100))))
        self.assertIn("no answer within 15 seconds", term.preview().text)


class Keys(Case):
    is_alone = True

    def published(self) -> bytes:
        return Browser().open(f"{self.upright.url}/lti/jwks").ok().body

    def test_both_sides_change_keys_and_no_launch_or_mark_fails(self) -> None:
        term = self.synced(MOODLE)
        lms, lab = term.lms, term.set_lab()
        lab.override("student-01", 1)
        lab.expect("student-01", 1)

        # This LMS goes on with the copy that it took of Upright's keys.
        before, live = self.published(), lms.tool.jwks
        lms.intercept = lambda request: Response(200, before) if request.path == "/kept" else None
        lms.tool.jwks = f"{lms.url}/kept"
        self.upright.admin("rotate-key")
        [old], both = json.loads(before)["keys"], json.loads(self.published())["keys"]
        self.assertEqual((len(both), old in both), (2, True))
        for mark in (2, 3):
            lms.rotate_key()
            self.assertEqual(term.launch("student-01", lab.link).ok().path, lab.path)
            term.place()
            lab.override("student-01", mark)
            lab.expect("student-01", mark)
            if mark == 2:
                lms.tool.jwks = live
                self.upright.admin("rotate-key", "--now")
        [new] = json.loads(self.published())["keys"]
        self.assertNotIn(new, both)
        # The LMS's new key ended its access tokens, and Upright asked for others.
        self.assertEqual({why for *_, why in lms.refusals}, {"the access token is not valid"})
