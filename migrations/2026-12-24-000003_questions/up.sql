-- Answers in words, which staff mark. A changed answer is a new row, so a marking is never lost.
CREATE TABLE short_answers (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    -- Each member of a group has a row of their own.
    user_id BIGINT NOT NULL REFERENCES users,
    question_id TEXT NOT NULL,
    -- The rows that one answer made for a group share this, and are marked together.
    batch UUID NOT NULL,
    -- False if a group-mate handed it in.
    is_own BOOLEAN NOT NULL,
    -- For a group-mate's answer, a digest of what this member's own box held when it came.
    draft_sha256 BYTEA,
    body TEXT NOT NULL,
    received_at TIMESTAMPTZ NOT NULL,
    -- Null until it is marked. Points are kept with the total that they were given out of.
    points DOUBLE PRECISION,
    out_of DOUBLE PRECISION,
    comment TEXT NOT NULL DEFAULT '',
    CHECK ((points IS NULL) = (out_of IS NULL))
);
CREATE INDEX ON short_answers (assignment_id, user_id);
CREATE INDEX ON short_answers (batch);

CREATE TRIGGER guard_work BEFORE INSERT ON short_answers FOR EACH ROW EXECUTE FUNCTION guard_report();
CREATE TRIGGER note_first_mark AFTER UPDATE ON short_answers
    FOR EACH ROW WHEN (OLD.points IS NULL AND NEW.points IS NOT NULL) EXECUTE FUNCTION note_staff_mark();
