"""Finds out what became of each upload, without taking the server's final state on trust."""

from collections import defaultdict
from dataclasses import dataclass, field

from .stack import Stack
from .traffic import Upload

# A result that overwrites another leaves no trace in the row, so each is recorded as it is stored.
WATCH = """
    CREATE TABLE load_results (submission_id BIGINT, state TEXT, tries INTEGER);
    CREATE FUNCTION load_record() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO load_results
        VALUES (NEW.id, NEW.state, (SELECT tries FROM jobs WHERE submission_id = NEW.id));
        RETURN NULL;
    END $$;
    CREATE TRIGGER load_record AFTER UPDATE OF state, score, report_json ON submissions
        FOR EACH ROW EXECUTE FUNCTION load_record();"""
RESULTS = """
    SELECT submission_id, state, coalesce(tries, 1),
        extract(epoch FROM pg_xact_commit_timestamp(xmin)) FROM load_results"""


@dataclass
class Audit:
    acknowledged: int = 0
    refused: int = 0
    resent: int = 0
    lost: int = 0
    duplicated: int = 0
    not_marked_once: int = 0
    held: int = 0
    interrupted: int = 0
    mark_times_s: list[float] = field(default_factory=list)


def audit(stack: Stack, uploads: list[Upload]) -> Audit:
    results = defaultdict(list)
    for submission_id, state, tries, committed_at in stack.sql(RESULTS):
        results[int(submission_id)].append((state, int(tries), float(committed_at)))
    [[extra]] = stack.sql("SELECT count(*) - count(DISTINCT variant_id) FROM submissions")
    found = Audit(duplicated=int(extra))
    for upload in uploads:
        found.resent += upload.tries > 1
        if upload.submission_id is None:
            found.refused += 1
            continue
        found.acknowledged += 1
        stored = upload.student.browser.get(f"/submissions/{upload.submission_id}/log")
        found.lost += stored.body != upload.student.log.read_bytes()
        match results[upload.submission_id]:
            case [("marked" | "held" as state, job_tries, marked_at)]:
                found.held += state == "held"
                found.interrupted += job_tries > 1
                found.mark_times_s.append(marked_at - upload.due_at)
            case _:
                found.not_marked_once += 1
    return found
