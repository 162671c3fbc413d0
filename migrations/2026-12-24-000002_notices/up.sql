-- Who sent an invitation, and to which course. A reset has neither.
ALTER TABLE outbox
    ADD is_reset BOOLEAN NOT NULL DEFAULT FALSE,
    ADD invited_by BIGINT REFERENCES users ON DELETE SET NULL,
    ADD invited_to BIGINT REFERENCES courses;
UPDATE outbox o SET is_reset = TRUE FROM users u
WHERE u.id = o.user_id AND u.password_hash IS NOT NULL
    AND NOT EXISTS (SELECT FROM enrolments WHERE user_id = u.id AND proof = 'password');
ALTER TABLE invitations
    ADD invited_by BIGINT REFERENCES users ON DELETE SET NULL,
    ADD invited_to BIGINT REFERENCES courses;
UPDATE invitations SET invited_by = handed_to, invited_to = course_id;

-- A notice holds no text: it is worded when it is shown or mailed.
CREATE TABLE notices (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('marks', 'reply', 'deadline')),
    message_id BIGINT REFERENCES regrade_messages ON DELETE CASCADE,
    due_at TIMESTAMPTZ,
    lacks TEXT CHECK (lacks IN ('everything', 'run', 'report', 'answers', 'writing')),
    made_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    is_on_site BOOLEAN NOT NULL,
    read_at TIMESTAMPTZ,
    mail TEXT NOT NULL CHECK (mail IN ('none', 'queued', 'sent', 'failed')),
    tries INTEGER NOT NULL DEFAULT 0,
    run_after TIMESTAMPTZ NOT NULL,
    CHECK ((kind = 'reply') = (message_id IS NOT NULL)),
    CHECK (num_nonnulls(due_at, lacks) = CASE kind WHEN 'deadline' THEN 2 ELSE 0 END)
);
CREATE INDEX ON notices (user_id, id);
CREATE UNIQUE INDEX ON notices (assignment_id, user_id, due_at);
CREATE INDEX ON notices (message_id) WHERE message_id IS NOT NULL;
CREATE INDEX ON notices (run_after) WHERE mail = 'queued';

-- A kind that has no row is on, both ways.
CREATE TABLE notice_choices (
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    kind TEXT NOT NULL CHECK (kind IN ('marks', 'reply', 'deadline')),
    on_site BOOLEAN NOT NULL,
    by_mail BOOLEAN NOT NULL,
    PRIMARY KEY (user_id, kind)
);

-- Each assignment's release as the sweep last saw it. One that has no row was released at once.
CREATE TABLE seen_releases (
    assignment_id BIGINT PRIMARY KEY REFERENCES assignments ON DELETE CASCADE,
    is_released BOOLEAN NOT NULL,
    release_at TIMESTAMPTZ
);
INSERT INTO seen_releases
SELECT id, coalesce(release_at <= now(), FALSE), release_at FROM assignments
WHERE release <> 'at_once' AND published_at IS NOT NULL;

-- The notices that their owners may still be given, on the site or by mail.
CREATE VIEW live_notices AS
SELECT n.*, a.course_id, a.title, m.student_id, m.author_id
FROM notices n
JOIN assignments a ON a.id = n.assignment_id
JOIN users u ON u.id = n.user_id
LEFT JOIN regrade_messages m ON m.id = n.message_id
LEFT JOIN enrolments e ON (e.course_id, e.user_id) = (a.course_id, n.user_id)
    AND e.dropped_at IS NULL AND e.proof IS NULL
WHERE a.published_at IS NOT NULL
    AND CASE WHEN m.student_id <> n.user_id THEN e.role <> 'student' OR u.site_role = 'admin'
        ELSE e.role IS NOT NULL END
    AND NOT (n.kind = 'marks' AND EXISTS (
        SELECT FROM seen_releases r WHERE r.assignment_id = a.id AND NOT r.is_released));

-- Every request asks this, and a function keeps its plan.
CREATE FUNCTION unread_notices(reader BIGINT) RETURNS BIGINT LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT count(*) FROM live_notices WHERE user_id = reader AND is_on_site AND read_at IS NULL);
END $$;

-- Marks for the sweep to look at. Writers only add rows, so they never wait for it.
CREATE TABLE mark_changes (
    id BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    -- False for a run that has merely been graded, whose result the student is watching.
    is_news BOOLEAN NOT NULL,
    made_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    -- Null until marks are released.
    look_at TIMESTAMPTZ DEFAULT now()
);
CREATE INDEX ON mark_changes (look_at);
CREATE INDEX ON mark_changes (assignment_id, user_id);

CREATE FUNCTION note_staff_mark() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO mark_changes (assignment_id, user_id, is_news) VALUES (NEW.assignment_id, NEW.user_id, TRUE);
    RETURN NULL;
END $$;
CREATE TRIGGER note_first_mark AFTER INSERT ON report_marks
    FOR EACH ROW EXECUTE FUNCTION note_staff_mark();
CREATE TRIGGER note_later_mark AFTER UPDATE ON report_marks
    FOR EACH ROW WHEN (OLD.received_at IS DISTINCT FROM NEW.received_at) EXECUTE FUNCTION note_staff_mark();
CREATE TRIGGER note_first_mark AFTER INSERT ON overrides
    FOR EACH ROW EXECUTE FUNCTION note_staff_mark();
CREATE TRIGGER note_later_mark AFTER UPDATE ON overrides
    FOR EACH ROW WHEN (OLD.score IS DISTINCT FROM NEW.score OR (OLD.is_stale AND NOT NEW.is_stale))
    EXECUTE FUNCTION note_staff_mark();

-- An old ruling that spreads to another file of its run is no news.
CREATE FUNCTION note_run() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO mark_changes (assignment_id, user_id, is_news)
    SELECT v.assignment_id, c.user_id, (OLD.state <> NEW.state AND OLD.state IN ('held', 'failed'))
        OR EXISTS (SELECT FROM decisions d WHERE d.id = NEW.decision_id AND d.decided_at >= now())
    FROM credits c, variants v WHERE c.submission_id = NEW.id AND v.id = NEW.variant_id;
    RETURN NULL;
END $$;
CREATE TRIGGER note_run AFTER UPDATE ON submissions
    FOR EACH ROW WHEN (OLD.state <> NEW.state OR OLD.decision_id IS DISTINCT FROM NEW.decision_id)
    EXECUTE FUNCTION note_run();

-- The students who have had firmware, a config block or a log of the virtual kit. A row without a
-- user stands for whoever did before this was recorded.
CREATE TABLE downloads (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    user_id BIGINT REFERENCES users ON DELETE CASCADE,
    first_at TIMESTAMPTZ NOT NULL DEFAULT now(),
    UNIQUE (assignment_id, user_id)
);
INSERT INTO downloads (assignment_id) SELECT id FROM assignments WHERE published_at IS NOT NULL;

-- This draft was published, so students may have read the numbers of its variants.
ALTER TABLE assignments ADD was_published BOOLEAN NOT NULL DEFAULT FALSE;

-- A draft can be redrawn or deleted, so no student's work may be stored in one. Unpublishing locks
-- the assignment FOR UPDATE: either it waits here and then finds the work, or the work is refused.
CREATE FUNCTION require_published(assignment BIGINT, author BIGINT) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM FROM assignments WHERE id = assignment FOR KEY SHARE;
    IF EXISTS (
        SELECT FROM assignments a JOIN enrolments e USING (course_id) JOIN users u ON u.id = e.user_id
        WHERE a.id = assignment AND a.published_at IS NULL
            AND u.id = author AND e.role = 'student' AND u.site_role <> 'admin')
    THEN
        RAISE check_violation USING CONSTRAINT = 'work_needs_publishing',
            MESSAGE = 'a student''s work cannot be stored in a draft';
    END IF;
END $$;

CREATE FUNCTION guard_variant_work() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM require_published(assignment_id, user_id) FROM variants WHERE id = NEW.variant_id;
    RETURN NEW;
END $$;
CREATE TRIGGER guard_work BEFORE INSERT ON submissions FOR EACH ROW EXECUTE FUNCTION guard_variant_work();
CREATE TRIGGER guard_work BEFORE INSERT ON draft_answers FOR EACH ROW EXECUTE FUNCTION guard_variant_work();
CREATE TRIGGER guard_work BEFORE INSERT ON draft_logs FOR EACH ROW EXECUTE FUNCTION guard_variant_work();

CREATE FUNCTION guard_report() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM require_published(NEW.assignment_id, NEW.user_id);
    RETURN NEW;
END $$;
CREATE TRIGGER guard_work BEFORE INSERT ON report_authors FOR EACH ROW EXECUTE FUNCTION guard_report();

CREATE FUNCTION guard_request() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM require_published(NEW.assignment_id, NEW.author_id);
    RETURN NEW;
END $$;
CREATE TRIGGER guard_work BEFORE INSERT ON regrade_messages FOR EACH ROW EXECUTE FUNCTION guard_request();
