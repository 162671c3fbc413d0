-- One row. The secret keys every image, so a dump of this database is a whole backup.
CREATE TABLE site (
    id BOOLEAN PRIMARY KEY DEFAULT TRUE CHECK (id),
    secret BYTEA NOT NULL CHECK (length(secret) = 32),
    is_demo BOOLEAN NOT NULL
);

CREATE TABLE courses (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    title TEXT NOT NULL,
    term TEXT NOT NULL,
    has_personal_kits BOOLEAN NOT NULL DEFAULT FALSE,
    time_zone TEXT NOT NULL DEFAULT 'UTC',
    created_at TIMESTAMPTZ NOT NULL DEFAULT now()
);

CREATE TABLE users (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    login TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    email TEXT NOT NULL,
    -- Null until an invitation is accepted.
    password_hash TEXT,
    site_role TEXT NOT NULL CHECK (site_role IN ('member', 'instructor', 'admin')),
    -- The course whose roster made the account, and whose instructors may have had its link.
    home_course_id BIGINT REFERENCES courses,
    created_at TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON users (lower(email));

CREATE TABLE sessions (
    token_hash BYTEA PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires_at TIMESTAMPTZ NOT NULL,
    last_seen_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    -- Set while staff view a course as one of its students.
    viewed_course_id BIGINT REFERENCES courses,
    viewed_user_id BIGINT REFERENCES users
);
CREATE INDEX ON sessions (user_id);
CREATE INDEX ON sessions (expires_at);

-- Recent tries at a password or a reset, by a keyed hash of who tried. A crash may forget them.
CREATE UNLOGGED TABLE throttles (
    key BYTEA PRIMARY KEY,
    tries INTEGER NOT NULL,
    expires_at TIMESTAMPTZ NOT NULL
);
CREATE INDEX ON throttles (expires_at);

CREATE TABLE invitations (
    token_hash BYTEA PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires_at TIMESTAMPTZ NOT NULL,
    -- The instructor who downloaded it, if one did.
    handed_to BIGINT REFERENCES users
);
CREATE INDEX ON invitations (user_id);

-- The latest link to be mailed to each person.
CREATE TABLE outbox (
    user_id BIGINT PRIMARY KEY REFERENCES users ON DELETE CASCADE,
    state TEXT NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'sent', 'failed')),
    tries INTEGER NOT NULL DEFAULT 0,
    error TEXT,
    queued_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    run_after TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON outbox (run_after) WHERE state = 'queued';

-- The roster that an instructor is previewing, until it is applied.
CREATE TABLE roster_uploads (
    course_id BIGINT NOT NULL REFERENCES courses,
    user_id BIGINT NOT NULL REFERENCES users,
    file BYTEA NOT NULL,
    PRIMARY KEY (course_id, user_id)
);

CREATE TABLE enrolments (
    course_id BIGINT NOT NULL REFERENCES courses,
    user_id BIGINT NOT NULL REFERENCES users,
    role TEXT NOT NULL CHECK (role IN ('student', 'ta', 'instructor')),
    group_name TEXT,
    -- As this course's roster gave them. Ids are text, so that leading zeros stay.
    student_id TEXT,
    lms_id TEXT,
    section TEXT,
    first_name TEXT,
    last_name TEXT,
    -- A dropped person keeps their work, and has no rights in the course.
    dropped_at TIMESTAMPTZ,
    PRIMARY KEY (course_id, user_id)
);
CREATE INDEX ON enrolments (user_id);

-- The lab's two files are copied in, so a new release never changes a running assignment.
CREATE TABLE assignments (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    course_id BIGINT NOT NULL REFERENCES courses,
    title TEXT NOT NULL,
    spec_toml TEXT NOT NULL,
    brief_markdown TEXT NOT NULL,
    published_at TIMESTAMPTZ,
    revision INTEGER NOT NULL DEFAULT 1,
    opens_at TIMESTAMPTZ,
    due_at TIMESTAMPTZ,
    closes_at TIMESTAMPTZ,
    late_percent_per_day DOUBLE PRECISION NOT NULL DEFAULT 0 CHECK (late_percent_per_day BETWEEN 0 AND 100),
    attempt_limit INTEGER CHECK (attempt_limit > 0),
    counts TEXT NOT NULL DEFAULT 'best' CHECK (counts IN ('best', 'last')),
    release TEXT NOT NULL DEFAULT 'at_once' CHECK (release IN ('at_once', 'at_time', 'by_hand')),
    release_at TIMESTAMPTZ,
    report_points DOUBLE PRECISION NOT NULL DEFAULT 0 CHECK (report_points >= 0),
    created_at TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON assignments (course_id);

-- An assignment's latest report: requested, under way, or finished with an outcome or an error.
CREATE TABLE fairness_reports (
    assignment_id BIGINT PRIMARY KEY REFERENCES assignments ON DELETE CASCADE,
    leased_until TIMESTAMPTZ NOT NULL DEFAULT now(),
    done INTEGER NOT NULL DEFAULT 0,
    total INTEGER NOT NULL DEFAULT 0,
    is_finished BOOLEAN NOT NULL DEFAULT FALSE,
    -- The revision of the assignment that the outcome describes.
    revision INTEGER,
    summary TEXT,
    outcome_json TEXT,
    error TEXT
);

-- JSON is kept as text, here and in reports, so every number comes back exactly as written.
CREATE TABLE variants (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL REFERENCES assignments,
    user_id BIGINT NOT NULL REFERENCES users,
    variant_json TEXT NOT NULL,
    lab TEXT GENERATED ALWAYS AS (variant_json::jsonb ->> 'lab') STORED,
    issued_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    UNIQUE (assignment_id, user_id)
);
CREATE INDEX ON variants (user_id);
-- Every grading asks who shares its variant.
CREATE INDEX ON variants USING hash (variant_json);

CREATE TABLE submissions (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    variant_id BIGINT REFERENCES variants,
    file_name TEXT NOT NULL,
    log_zstd BYTEA NOT NULL,
    log_sha256 BYTEA NOT NULL,
    answers_json TEXT NOT NULL,
    answers_sha256 BYTEA NOT NULL,
    received_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    state TEXT NOT NULL DEFAULT 'queued'
        CHECK (state IN ('queued', 'marked', 'held', 'refused', 'failed')),
    -- Why it was refused (for the student) or failed (for staff).
    message TEXT,
    score DOUBLE PRECISION,
    report_json TEXT,
    verdict TEXT,
    finished_at TIMESTAMPTZ,
    CHECK ((state IN ('marked', 'held')) = (score IS NOT NULL AND report_json IS NOT NULL))
);
ALTER TABLE submissions ALTER log_zstd SET STORAGE EXTERNAL;
CREATE INDEX ON submissions (variant_id);
CREATE INDEX ON submissions (log_sha256);
-- The same log and answers sent twice, as by a double click, are one submission.
CREATE UNIQUE INDEX ON submissions (variant_id, log_sha256, answers_sha256) WHERE state <> 'refused';

-- Whose marks a submission counts towards: fixed on arrival, and changed only by staff.
CREATE TABLE credits (
    submission_id BIGINT NOT NULL REFERENCES submissions ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    PRIMARY KEY (submission_id, user_id)
);
CREATE INDEX ON credits (user_id);
-- However a submission is stored, it starts as its author's.
CREATE FUNCTION credit_author() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO credits SELECT NEW.id, user_id FROM variants WHERE id = NEW.variant_id;
    RETURN NULL;
END $$;
CREATE TRIGGER credit_author AFTER INSERT ON submissions
    FOR EACH ROW EXECUTE FUNCTION credit_author();

CREATE TABLE extensions (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    due_at TIMESTAMPTZ,
    closes_at TIMESTAMPTZ,
    extra_attempts INTEGER NOT NULL DEFAULT 0 CHECK (extra_attempts >= 0),
    PRIMARY KEY (assignment_id, user_id)
);

-- A final mark set by staff. Grading never writes here.
CREATE TABLE overrides (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    score DOUBLE PRECISION NOT NULL CHECK (score >= 0),
    reason TEXT NOT NULL CHECK (reason <> ''),
    PRIMARY KEY (assignment_id, user_id)
);

CREATE TABLE report_marks (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    points DOUBLE PRECISION NOT NULL CHECK (points >= 0),
    PRIMARY KEY (assignment_id, user_id)
);

-- The report without its plots, for class statistics. JSONB cannot hold a NUL, which a log can.
ALTER TABLE submissions ADD breakdown JSONB GENERATED ALWAYS AS (
    replace(report_json, '\u0000', '\ufffd')::jsonb - '{plots,exhibits,fingerprint,checks}'::text[]
) STORED;

-- An assignment that has no row has a weight of 1.
CREATE TABLE weights (
    assignment_id BIGINT PRIMARY KEY REFERENCES assignments ON DELETE CASCADE,
    weight DOUBLE PRECISION NOT NULL CHECK (weight >= 0)
);

-- A gradebook exported from an LMS, kept while its uploader chooses the columns to fill.
CREATE TABLE lms_files (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    course_id BIGINT NOT NULL REFERENCES courses,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    name TEXT NOT NULL,
    bytes BYTEA NOT NULL,
    uploaded_at TIMESTAMPTZ NOT NULL DEFAULT now()
);

CREATE TABLE api_tokens (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    name TEXT NOT NULL,
    token_hash BYTEA NOT NULL UNIQUE,
    created_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    last_used_at TIMESTAMPTZ
);
CREATE INDEX ON api_tokens (user_id);

-- Work that is saved but not handed in.
CREATE TABLE draft_answers (
    variant_id BIGINT PRIMARY KEY REFERENCES variants ON DELETE CASCADE,
    answers_json TEXT NOT NULL
);
CREATE TABLE draft_logs (
    variant_id BIGINT PRIMARY KEY REFERENCES variants ON DELETE CASCADE,
    file_name TEXT NOT NULL,
    log_zstd BYTEA NOT NULL,
    log_sha256 BYTEA NOT NULL
);

-- A row lives from the upload until the transaction that stores the result.
CREATE TABLE jobs (
    submission_id BIGINT PRIMARY KEY REFERENCES submissions ON DELETE CASCADE,
    tries INTEGER NOT NULL DEFAULT 0,
    run_after TIMESTAMPTZ NOT NULL DEFAULT now(),
    queued_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    last_error TEXT
);
CREATE INDEX ON jobs (run_after);

-- One for each graded submission that is an attempt, for the check across submissions.
CREATE TABLE fingerprints (
    submission_id BIGINT PRIMARY KEY REFERENCES submissions ON DELETE CASCADE,
    board TEXT,
    samples BIGINT[] NOT NULL,
    -- The variant of the person whom the report names as the log's source.
    source_variant_id BIGINT REFERENCES variants ON DELETE SET NULL
);
-- Every grading searches this index, and would have to read a pending list from end to end.
CREATE INDEX ON fingerprints USING gin (samples) WITH (fastupdate = off);
CREATE INDEX ON fingerprints (board) WHERE board IS NOT NULL;
CREATE INDEX ON fingerprints (source_variant_id) WHERE source_variant_id IS NOT NULL;

-- Rows are only added, and never by grading. The latest for a student's log is in force, for
-- every submission that carries that log.
CREATE TABLE decisions (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    variant_id BIGINT NOT NULL REFERENCES variants ON DELETE CASCADE,
    log_sha256 BYTEA NOT NULL,
    ruling TEXT NOT NULL CHECK (ruling IN ('cleared', 'upheld')),
    note TEXT NOT NULL CHECK (note <> ''),
    -- The verdict that staff had before them.
    verdict TEXT NOT NULL,
    decided_by BIGINT NOT NULL REFERENCES users,
    decided_at TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON decisions (variant_id, log_sha256, id);

-- A variant again under a fresh key, for a supervised run.
CREATE TABLE spot_checks (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    submission_id BIGINT NOT NULL REFERENCES submissions ON DELETE CASCADE,
    variant_json TEXT NOT NULL,
    issued_by BIGINT NOT NULL REFERENCES users,
    issued_at TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON spot_checks (submission_id);
-- A supervised run has no variant_id, so no query for marks or attempts can reach it.
ALTER TABLE submissions
    ADD spot_check_id BIGINT REFERENCES spot_checks ON DELETE CASCADE,
    ADD CHECK (num_nonnulls(variant_id, spot_check_id) = 1);
CREATE UNIQUE INDEX ON submissions (spot_check_id, log_sha256)
    WHERE spot_check_id IS NOT NULL AND state NOT IN ('refused', 'failed');
CREATE INDEX ON submissions (spot_check_id) WHERE spot_check_id IS NOT NULL;

-- The last revision that changed how logs are marked. Anything graded before it needs a regrade.
ALTER TABLE assignments ADD rules_revision INTEGER NOT NULL DEFAULT 1;
ALTER TABLE submissions ADD graded_revision INTEGER;

-- A bulk regrade, from its start until it is applied or discarded.
CREATE TABLE regrades (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL UNIQUE REFERENCES assignments ON DELETE CASCADE,
    revision INTEGER NOT NULL
);

-- A job while it is queued, and then its result, staged beside the one in force.
CREATE TABLE regrade_results (
    submission_id BIGINT PRIMARY KEY REFERENCES submissions ON DELETE CASCADE,
    regrade_id BIGINT NOT NULL REFERENCES regrades ON DELETE CASCADE,
    tries INTEGER NOT NULL DEFAULT 0,
    run_after TIMESTAMPTZ NOT NULL DEFAULT now(),
    state TEXT NOT NULL DEFAULT 'queued'
        CHECK (state IN ('queued', 'marked', 'held', 'refused', 'failed')),
    message TEXT,
    score DOUBLE PRECISION,
    report_json TEXT,
    verdict TEXT,
    board TEXT,
    samples BIGINT[] NOT NULL DEFAULT '{}',
    source_variant_id BIGINT REFERENCES variants ON DELETE SET NULL
);
CREATE INDEX ON regrade_results (regrade_id);
CREATE INDEX ON regrade_results (run_after) WHERE state = 'queued';

-- One thread for each student and assignment. It is open unless its latest message resolves it.
CREATE TABLE regrade_messages (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    student_id BIGINT NOT NULL REFERENCES users,
    author_id BIGINT NOT NULL REFERENCES users,
    body TEXT NOT NULL CHECK (body <> ''),
    resolves BOOLEAN NOT NULL,
    sent_at TIMESTAMPTZ NOT NULL DEFAULT now()
);
CREATE INDEX ON regrade_messages (assignment_id, student_id, id);

CREATE TABLE rubric_items (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    position INTEGER NOT NULL,
    title TEXT NOT NULL,
    points DOUBLE PRECISION NOT NULL CHECK (points > 0),
    PRIMARY KEY (assignment_id, position)
);

-- A student's or group's PDF. The arrays follow the rubric's order, and are empty until it is marked.
CREATE TABLE reports (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    file_name TEXT NOT NULL,
    pdf BYTEA NOT NULL,
    received_at TIMESTAMPTZ NOT NULL,
    -- Goes up with each new file and each marking.
    version INTEGER NOT NULL DEFAULT 1,
    item_points DOUBLE PRECISION[] NOT NULL DEFAULT '{}',
    item_comments TEXT[] NOT NULL DEFAULT '{}',
    comment TEXT NOT NULL DEFAULT '',
    -- False again when a new file replaces the one that was marked.
    is_marked BOOLEAN NOT NULL DEFAULT FALSE
);
ALTER TABLE reports ALTER pdf SET STORAGE EXTERNAL;
CREATE INDEX ON reports (assignment_id);

-- Who a report counts for, fixed when it is uploaded.
CREATE TABLE report_authors (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    report_id BIGINT NOT NULL REFERENCES reports ON DELETE CASCADE,
    PRIMARY KEY (assignment_id, user_id)
);
CREATE INDEX ON report_authors (report_id);

-- Rows are only added. The subject is in words, so that an entry outlives what it describes.
CREATE TABLE audit_log (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    made_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    actor_id BIGINT NOT NULL REFERENCES users,
    -- Null for a site admin's change to an account.
    course_id BIGINT REFERENCES courses,
    action TEXT NOT NULL,
    subject TEXT NOT NULL,
    before TEXT,
    after TEXT,
    reason TEXT
);
CREATE INDEX ON audit_log (course_id, id);
