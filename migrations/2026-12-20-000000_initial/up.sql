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
    -- The course whose roster made the account. Only that course may invite it.
    home_course_id BIGINT REFERENCES courses,
    created_at TIMESTAMPTZ NOT NULL DEFAULT now()
);

CREATE TABLE sessions (
    token_hash BYTEA PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires_at TIMESTAMPTZ NOT NULL
);
CREATE INDEX ON sessions (user_id);
CREATE INDEX ON sessions (expires_at);

CREATE TABLE invitations (
    token_hash BYTEA PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    expires_at TIMESTAMPTZ NOT NULL
);
CREATE INDEX ON invitations (user_id);

CREATE TABLE enrolments (
    course_id BIGINT NOT NULL REFERENCES courses,
    user_id BIGINT NOT NULL REFERENCES users,
    role TEXT NOT NULL CHECK (role IN ('student', 'ta', 'instructor')),
    group_name TEXT,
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
    issued_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    UNIQUE (assignment_id, user_id)
);
CREATE INDEX ON variants (user_id);

CREATE TABLE submissions (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    variant_id BIGINT NOT NULL REFERENCES variants,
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
    finished_at TIMESTAMPTZ,
    CHECK ((state IN ('marked', 'held')) = (score IS NOT NULL AND report_json IS NOT NULL))
);
ALTER TABLE submissions ALTER log_zstd SET STORAGE EXTERNAL;
CREATE INDEX ON submissions (variant_id);
-- The same log and answers sent twice, as by a double click, are one submission.
CREATE UNIQUE INDEX ON submissions (variant_id, log_sha256, answers_sha256) WHERE state <> 'refused';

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
    submission_id BIGINT PRIMARY KEY REFERENCES submissions,
    tries INTEGER NOT NULL DEFAULT 0,
    run_after TIMESTAMPTZ NOT NULL DEFAULT now(),
    last_error TEXT
);
CREATE INDEX ON jobs (run_after);
