-- It was joined when its account had no other way in.
ALTER TABLE identities ADD is_first BOOLEAN NOT NULL DEFAULT FALSE;

-- Its address is only what an LMS claimed.
ALTER TABLE users ADD is_from_lms BOOLEAN NOT NULL DEFAULT FALSE;

-- The keys with which Upright signs what it sends to an LMS. The last whose time has come signs.
CREATE TABLE signing_keys (
    id TEXT PRIMARY KEY,
    pkcs8 BYTEA NOT NULL,
    signs_from TIMESTAMPTZ NOT NULL
);

CREATE TABLE lms_platforms (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name TEXT NOT NULL,
    issuer TEXT NOT NULL,
    client_id TEXT NOT NULL,
    auth_url TEXT NOT NULL,
    token_url TEXT NOT NULL,
    jwks_url TEXT NOT NULL,
    -- Empty if it is the token URL.
    token_audience TEXT NOT NULL,
    deployments TEXT[] NOT NULL,
    -- Besides those of the addresses above.
    hosts TEXT[] NOT NULL,
    is_on BOOLEAN NOT NULL DEFAULT TRUE,
    -- Named by launches that the LMS signed, and waiting for an admin to allow them.
    asked_deployments TEXT[] NOT NULL DEFAULT '{}',
    asked_hosts TEXT[] NOT NULL DEFAULT '{}',
    UNIQUE (issuer, client_id)
);

-- Links with which an LMS may register itself, once.
CREATE TABLE lms_offers (
    token_hash BYTEA PRIMARY KEY,
    expires_at TIMESTAMPTZ NOT NULL
);

-- Launches that are verified, until their person has answered any questions and is let in.
CREATE TABLE lms_launches (
    ticket_hash BYTEA PRIMARY KEY,
    launch_json TEXT NOT NULL,
    expires_at TIMESTAMPTZ NOT NULL
);

-- One course here is one course there, so a copy in the LMS can never open the original.
CREATE TABLE lms_courses (
    course_id BIGINT PRIMARY KEY REFERENCES courses,
    platform_id BIGINT NOT NULL REFERENCES lms_platforms ON DELETE CASCADE,
    deployment_id TEXT NOT NULL,
    context_id TEXT NOT NULL,
    title TEXT NOT NULL,
    roster_url TEXT,
    columns_url TEXT,
    may_add_columns BOOLEAN NOT NULL DEFAULT FALSE,
    is_sending BOOLEAN NOT NULL DEFAULT TRUE,
    synced_at TIMESTAMPTZ,
    -- An ended link is kept, so that linking again knows what the LMS was sent.
    is_linked BOOLEAN NOT NULL DEFAULT TRUE
);
CREATE UNIQUE INDEX ON lms_courses (platform_id, deployment_id, context_id) WHERE is_linked;

-- Whose marks go to whom in the LMS. Signing in takes a row in identities.
CREATE TABLE lms_members (
    course_id BIGINT NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    subject TEXT NOT NULL,
    -- As the LMS last gave it, so that only a change there undoes a change made here.
    role TEXT NOT NULL CHECK (role IN ('student', 'ta', 'instructor')),
    -- A sync dropped them, so they come back if the LMS lists them again.
    has_left BOOLEAN NOT NULL DEFAULT FALSE,
    -- An instructor matched an unused account with someone whose identity opens another. Their
    -- launches in this course open it, until the account is reset or claimed at a link.
    opens BOOLEAN NOT NULL DEFAULT FALSE,
    PRIMARY KEY (course_id, user_id),
    UNIQUE (course_id, subject)
);
CREATE INDEX ON lms_members (user_id);

-- A drop or a restore by hand is not the LMS's to undo. A sync sets the flag after its own drop.
CREATE FUNCTION forget_leaving() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE lms_members SET has_left = FALSE WHERE (course_id, user_id) = (NEW.course_id, NEW.user_id) AND has_left;
    RETURN NULL;
END $$;
CREATE TRIGGER forget_leaving AFTER UPDATE ON enrolments
    FOR EACH ROW WHEN (OLD.dropped_at IS DISTINCT FROM NEW.dropped_at) EXECUTE FUNCTION forget_leaving();

-- What links in an LMS call an assignment, and the assignments from which it was copied.
CREATE TABLE lab_keys (
    assignment_id BIGINT PRIMARY KEY REFERENCES assignments ON DELETE CASCADE,
    own TEXT NOT NULL UNIQUE,
    inherited TEXT[] NOT NULL
);

-- What an instructor chose for a link that names no assignment of its course.
CREATE TABLE lms_links (
    course_id BIGINT NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    link_id TEXT NOT NULL,
    -- What the link named then. The choice lapses if it names something else.
    lab_key TEXT NOT NULL,
    -- Null opens the course.
    assignment_id BIGINT REFERENCES assignments ON DELETE CASCADE,
    PRIMARY KEY (course_id, link_id)
);

-- Columns of the LMS's gradebook, which LTI calls line items.
CREATE TABLE lms_columns (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    course_id BIGINT NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    url TEXT NOT NULL UNIQUE,
    label TEXT NOT NULL,
    -- The key that the LMS was last known to list it under. Another one means that its link was edited.
    lab_key TEXT NOT NULL,
    -- Nothing is sent to it. Its cells are kept, to be put right if it is taken again.
    is_forgotten BOOLEAN NOT NULL DEFAULT FALSE,
    -- Its marks are compared with the standings at look_at, or from rested_at if it is stale.
    is_stale BOOLEAN NOT NULL DEFAULT FALSE,
    look_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    rested_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    failing_since TIMESTAMPTZ,
    paused_until TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON lms_columns (assignment_id);
CREATE INDEX ON lms_columns (course_id);

-- Assignments whose column is to be looked for in the LMS.
CREATE TABLE lms_searches (
    assignment_id BIGINT PRIMARY KEY REFERENCES assignments ON DELETE CASCADE,
    course_id BIGINT NOT NULL REFERENCES lms_courses ON DELETE CASCADE,
    link_id TEXT,
    began_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    run_after TIMESTAMPTZ NOT NULL DEFAULT now()
);

-- What each cell of a column should hold, which is also the job that sends it. There is one row for
-- a cell, so a newer mark takes the place of an older one and can never be overtaken by it.
CREATE TABLE lms_marks (
    column_id BIGINT NOT NULL REFERENCES lms_columns ON DELETE CASCADE,
    subject TEXT NOT NULL,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    -- All three are null to empty the cell.
    score DOUBLE PRECISION,
    out_of DOUBLE PRECISION,
    submitted_at TIMESTAMPTZ,
    -- Goes up whenever the job begins afresh, so that an earlier try cannot finish it.
    version INTEGER NOT NULL DEFAULT 1,
    state TEXT NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'sent', 'failed')),
    queued_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    tries INTEGER NOT NULL DEFAULT 0,
    refusals INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    -- Null when there is nothing more to try.
    run_after TIMESTAMPTZ DEFAULT now(),
    -- A try is under way, or the last was too recent. No other starts before this.
    busy_until TIMESTAMPTZ NOT NULL DEFAULT now(),
    -- The timestamp of the last try. Once there is one, the LMS may hold a mark.
    stamp TIMESTAMPTZ,
    sent_score DOUBLE PRECISION,
    sent_at TIMESTAMPTZ,
    -- The submitted_at of the last mark that the LMS took.
    sent_for TIMESTAMPTZ,
    PRIMARY KEY (column_id, subject)
);
CREATE INDEX ON lms_marks (run_after) WHERE run_after IS NOT NULL;
CREATE INDEX ON lms_marks (user_id);

-- A column that passes to another assignment must not keep the marks of the last.
CREATE FUNCTION empty_lms_column() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE lms_marks SET score = NULL, out_of = NULL, submitted_at = NULL, version = version + 1, state = 'queued',
        queued_at = now(), tries = 0, refusals = 0, error = NULL, run_after = now()
    WHERE column_id = NEW.id AND score IS NOT NULL;
    RETURN NULL;
END $$;
CREATE TRIGGER empty_column AFTER UPDATE ON lms_columns
    FOR EACH ROW WHEN (OLD.assignment_id <> NEW.assignment_id) EXECUTE FUNCTION empty_lms_column();

-- The marks of someone who is no longer a student wait, in case they come back.
CREATE VIEW live_lms_marks AS
SELECT m.*, c.course_id, c.assignment_id, c.paused_until
FROM lms_marks m JOIN lms_columns c ON c.id = m.column_id JOIN lms_courses l USING (course_id)
WHERE l.is_linked AND NOT c.is_forgotten AND NOT EXISTS (
    SELECT FROM lms_members p JOIN enrolments e USING (course_id, user_id)
    WHERE p.course_id = c.course_id AND p.subject = m.subject AND (e.role <> 'student' OR e.dropped_at IS NOT NULL));

-- Where marks may have moved: in one assignment, or anywhere in a course. Writers only add rows, so
-- they never wait for a worker.
CREATE TABLE lms_changes (
    course_id BIGINT,
    assignment_id BIGINT
);

CREATE FUNCTION note_lms_course() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO lms_changes (course_id)
    SELECT course_id FROM lms_columns WHERE course_id = coalesce(NEW.course_id, OLD.course_id) LIMIT 1;
    RETURN NULL;
END $$;
-- Whatever staff do that can move a mark is in the audit log.
CREATE TRIGGER note_lms AFTER INSERT ON audit_log FOR EACH ROW EXECUTE FUNCTION note_lms_course();
CREATE TRIGGER note_lms AFTER UPDATE ON assignments FOR EACH ROW EXECUTE FUNCTION note_lms_course();
CREATE TRIGGER note_lms AFTER INSERT OR UPDATE OR DELETE ON lms_members FOR EACH ROW EXECUTE FUNCTION note_lms_course();

CREATE FUNCTION note_lms_assignment() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO lms_changes (assignment_id)
    SELECT assignment_id FROM lms_columns WHERE assignment_id = coalesce(NEW.assignment_id, OLD.assignment_id) LIMIT 1;
    RETURN NULL;
END $$;
CREATE TRIGGER note_lms AFTER INSERT OR UPDATE OR DELETE ON overrides FOR EACH ROW EXECUTE FUNCTION note_lms_assignment();
CREATE TRIGGER note_lms AFTER INSERT OR UPDATE OR DELETE ON report_marks FOR EACH ROW EXECUTE FUNCTION note_lms_assignment();
CREATE TRIGGER note_lms AFTER INSERT OR UPDATE OR DELETE ON report_authors FOR EACH ROW EXECUTE FUNCTION note_lms_assignment();
CREATE TRIGGER note_lms AFTER INSERT OR UPDATE OR DELETE ON short_answers FOR EACH ROW EXECUTE FUNCTION note_lms_assignment();

CREATE FUNCTION note_lms_run() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO lms_changes (assignment_id)
    SELECT c.assignment_id FROM variants v JOIN lms_columns c USING (assignment_id) WHERE v.id = NEW.variant_id LIMIT 1;
    RETURN NULL;
END $$;
CREATE TRIGGER note_lms AFTER UPDATE ON submissions FOR EACH ROW EXECUTE FUNCTION note_lms_run();

-- A log that is sent again can become the last, or count for someone else, without being graded.
CREATE FUNCTION note_lms_credit() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO lms_changes (assignment_id)
    SELECT c.assignment_id FROM submissions s JOIN variants v ON v.id = s.variant_id JOIN lms_columns c USING (assignment_id)
    WHERE s.id = NEW.submission_id LIMIT 1;
    RETURN NULL;
END $$;
CREATE TRIGGER note_lms AFTER INSERT OR UPDATE ON credits FOR EACH ROW EXECUTE FUNCTION note_lms_credit();
