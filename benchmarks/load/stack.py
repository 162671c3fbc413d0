"""A throwaway PostgreSQL, and the Upright processes that use it."""

import os
import pwd
import secrets
import shutil
import subprocess
from pathlib import Path

from .client import Browser
from .processes import ENVIRONMENT, HOST, PATIENCE_S, HarnessError, Service, free_port, output_of

SETTINGS = {
    "listen_addresses": HOST,
    "unix_socket_directories": "",
    "fsync": "on",
    "synchronous_commit": "on",
    "full_page_writes": "on",
    "track_commit_timestamp": "on",
    # A killed server cannot free /dev/shm, so keep its segments in the folder that is deleted.
    "dynamic_shared_memory_type": "mmap",
}


def postgres_programs() -> Path:
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    if debian := list(Path("/usr/lib/postgresql").glob("*/bin/initdb")):
        return max(debian, key=lambda path: float(path.parts[-3])).parent
    return Path(output_of(["pg_config", "--bindir"]).decode().strip())


def unprivileged_user() -> tuple[int, int] | None:
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return None
    known = {user.pw_name: (user.pw_uid, user.pw_gid) for user in pwd.getpwall()}
    return known.get("postgres") or known["nobody"]


class Stack:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary = str(binary)
        self.folder = folder
        self.web_port = free_port()
        self.database = "postgres"
        self._port = free_port()
        self._password = secrets.token_hex(16)
        self._programs = postgres_programs()
        user = unprivileged_user()
        cluster = self._create_cluster(user)
        command = [str(self._programs / "postgres"), "-D", str(cluster), "-p", str(self._port)]
        command += [f"--{name}={value}" for name, value in SETTINGS.items()]
        self.postgres = Service("postgres", command, folder, self._answers, user=user)

    def _create_cluster(self, user: tuple[int, int] | None) -> Path:
        cluster, password_file = self.folder / "cluster", self.folder / "password"
        password_file.write_text(self._password)
        uid, gid = user or (None, None)
        if user:
            os.chown(self.folder, *user)
            os.chown(password_file, *user)
        command = [str(self._programs / "initdb"), "-D", str(cluster), f"--pwfile={password_file}"]
        command += ["--username=upright", "--auth=scram-sha-256", "--encoding=UTF8", "--locale=C"]
        done = subprocess.run(
            command,
            capture_output=True,
            cwd="/",
            env=ENVIRONMENT,
            user=uid,
            group=gid,
            timeout=PATIENCE_S,
        )
        if done.returncode != 0:
            raise HarnessError(f"initdb failed: {done.stderr.decode(errors='replace')}")
        return cluster

    def _answers(self) -> bool:
        try:
            return bool(self.sql("SELECT 1"))
        except HarnessError:
            return False

    def sql(self, statements: str) -> list[list[str]]:
        command = [str(self._programs / "psql"), "-XqAt", "-F", "\t", "-v", "ON_ERROR_STOP=1"]
        command += ["-h", HOST, "-p", str(self._port), "-U", "upright", self.database]
        text = output_of(command, statements, {"PGPASSWORD": self._password}).decode()
        return [line.split("\t") for line in text.splitlines()]

    def use_new_database(self, name: str, template: str) -> None:
        self.database = "postgres"
        self.sql(f"CREATE DATABASE {name} TEMPLATE {template}; CHECKPOINT")
        self.database = name

    def settings(self, name: str) -> dict[str, str]:
        address = f"upright:{self._password}@{HOST}:{self._port}/{self.database}"
        return {"DATABASE_URL": f"postgres://{address}?application_name={name}"}

    def web(self) -> Service:
        command = [self.binary, "serve", f"--listen={HOST}:{self.web_port}", "--workers=1"]

        def is_ready() -> bool:
            return Browser(self.web_port).get("/healthz").status == 200

        return Service("web", command, self.folder, is_ready, env=self.settings("web"))

    def worker(self) -> Service:
        command = [self.binary, "worker", "--workers=1"]

        def is_ready() -> bool:
            connected = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'worker'"
            return bool(self.sql(connected))

        return Service("worker", command, self.folder, is_ready, env=self.settings("worker"))
