"""Runs the debug build of Upright on a database of its own."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from browser import Browser, Page

ROOT = Path(__file__).resolve().parents[2]
BINARY = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/upright"
ENVIRONMENT = os.environ | {"DATABASE_URL": "", "UPRIGHT_LOG_FILTER": "error"}
PASSWORD = "a long password"


class Upright:
    def __init__(self, *options: str):
        assert BINARY.exists(), f"{BINARY} is missing; run cargo build first"
        self.data = tempfile.mkdtemp(prefix="upright-lms-")
        self.processes: list[subprocess.Popen[str]] = []
        greeting = self.start("serve", "--listen=127.0.0.1:0", *options).stdout.readline()
        if "http" not in greeting:
            self.stop()
            raise AssertionError("the server did not start")
        self.url = greeting.split()[-1]

    def start(self, *command: str) -> subprocess.Popen[str]:
        line = [BINARY, *command, "--data", self.data]
        process = subprocess.Popen(line, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True)
        self.processes.append(process)
        return process

    def stop(self) -> None:
        for process in reversed(self.processes):
            process.terminate()
            process.communicate()
        shutil.rmtree(self.data)

    def admin(self, *command: str) -> str:
        line = [BINARY, "admin", *command, "--data", self.data, "--public-url", self.url]
        return subprocess.check_output(line, env=ENVIRONMENT, text=True)

    def create_user(self, login: str, *options: str) -> Browser:
        """Makes an account with a password, and returns a browser that is signed in to it."""
        link = re.search(r"http\S+", self.admin("create-user", login, *options))[0]
        return choose_password(Browser().open(link)).browser


def choose_password(page: Page) -> Page:
    return page.press("Save and sign in", password=PASSWORD, repeated=PASSWORD).ok()
