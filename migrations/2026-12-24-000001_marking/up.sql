-- A comment that markers give to many reports. `position` is that of its rubric item.
CREATE TABLE rubric_comments (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    position INTEGER NOT NULL CHECK (position >= 0),
    words TEXT NOT NULL,
    -- Below zero for a deduction.
    points DOUBLE PRECISION NOT NULL,
    -- Goes up with each edit.
    version INTEGER NOT NULL DEFAULT 1
);
CREATE INDEX ON rubric_comments (assignment_id);

-- What `item_points` is worked out from: each item's points before its reusable comments, and those
-- comments. Without `item_starts`, the points were typed as they stand.
ALTER TABLE reports
    ADD item_starts DOUBLE PRECISION[] NOT NULL DEFAULT '{}',
    ADD comment_ids BIGINT[] NOT NULL DEFAULT '{}';

-- Who is marking a report.
CREATE TABLE report_leases (
    report_id BIGINT PRIMARY KEY REFERENCES reports ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    expires_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE report_skips (
    report_id BIGINT NOT NULL REFERENCES reports ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    skipped_at TIMESTAMPTZ NOT NULL,
    PRIMARY KEY (report_id, user_id)
);
