-- Points are kept with the total that they were given out of, so that an edit cannot change their meaning.
ALTER TABLE submissions ADD out_of DOUBLE PRECISION;
UPDATE submissions SET out_of = (breakdown ->> 'max_score')::float8 WHERE score IS NOT NULL;
-- An override without a score excuses the student. One from version 1 has no total until the total next changes.
ALTER TABLE overrides ADD out_of DOUBLE PRECISION, ALTER score DROP NOT NULL;

-- Work that is sent again after other work can be a new attempt.
DROP INDEX submissions_variant_id_log_sha256_answers_sha256_idx;
ALTER TABLE credits
    -- When the same work was last sent again without becoming a new attempt.
    ADD resent_at TIMESTAMPTZ,
    -- False if grading failed, and the student had used the attempt again by the time staff retried it.
    ADD uses_attempt BOOLEAN NOT NULL DEFAULT TRUE;

ALTER TABLE assignments ADD penalises_late_reports BOOLEAN NOT NULL DEFAULT FALSE;

-- Every upload of a report is a row of its own, so a student may be an author of several.
ALTER TABLE report_authors DROP CONSTRAINT report_authors_pkey, ADD PRIMARY KEY (assignment_id, user_id, report_id);
ALTER TABLE reports ADD uploaded_by BIGINT REFERENCES users ON DELETE SET NULL;
-- When the report that earned the points arrived. Null if version 1 has since overwritten it.
ALTER TABLE report_marks ADD received_at TIMESTAMPTZ;
UPDATE report_marks m SET received_at = r.received_at
FROM report_authors a JOIN reports r ON r.id = a.report_id
WHERE (a.assignment_id, a.user_id) = (m.assignment_id, m.user_id) AND r.is_marked;

-- The decision in force, which may have been made on another file of the same run.
ALTER TABLE submissions ADD decision_id BIGINT REFERENCES decisions ON DELETE SET NULL;
CREATE INDEX submissions_decision_id_idx ON submissions (decision_id) WHERE decision_id IS NOT NULL;
UPDATE submissions s SET decision_id = d.id
FROM (SELECT variant_id, log_sha256, max(id) AS id FROM decisions GROUP BY 1, 2) d
WHERE (d.variant_id, d.log_sha256) = (s.variant_id, s.log_sha256);
-- Set on a verified log that waits for staff, because they upheld this other file of its run.
ALTER TABLE submissions ADD upheld_twin_id BIGINT REFERENCES submissions ON DELETE SET NULL;
CREATE INDEX submissions_upheld_twin_id_idx ON submissions (upheld_twin_id) WHERE upheld_twin_id IS NOT NULL;
-- False until a worker has looked for other files of the run. Only decisions from version 1 are.
ALTER TABLE decisions ADD is_spread BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE decisions ALTER is_spread SET DEFAULT TRUE;

-- Someone who changes group is given that group's variant. The old row stays, with its submissions.
ALTER TABLE variants
    ADD retired_at TIMESTAMPTZ,
    -- The group in which it was last found to be right, or '' for none.
    ADD held_in TEXT,
    DROP CONSTRAINT variants_assignment_id_user_id_key;
CREATE UNIQUE INDEX variants_current_idx ON variants (assignment_id, user_id) WHERE retired_at IS NULL;
CREATE INDEX variants_assignment_id_idx ON variants (assignment_id, user_id);

-- The password was chosen at a link that no instructor saw.
ALTER TABLE users ADD has_private_password BOOLEAN NOT NULL DEFAULT FALSE;
-- What someone must still show before the course opens to them.
ALTER TABLE enrolments ADD proof TEXT CHECK (proof IN ('password', 'link'));
-- Set for a link that lets an existing account into this course, and that cannot take the account.
ALTER TABLE invitations ADD course_id BIGINT REFERENCES courses;

-- The person whom an entry is about. Version 1 named them only in the subject, at a fixed place.
ALTER TABLE audit_log ADD about_id BIGINT REFERENCES users ON DELETE SET NULL;
CREATE INDEX audit_log_about_id_idx ON audit_log (about_id) WHERE about_id IS NOT NULL;
UPDATE audit_log l SET about_id = u.id FROM users u
WHERE u.login = CASE
    WHEN l.action IN ('account', 'enrolment', 'role', 'view-as') THEN split_part(l.subject, ':', 1)
    WHEN l.action IN ('credit', 'decision', 'extension', 'override', 'regrade request', 'report mark', 'spot check')
        OR (l.action = 'regrade' AND l.before IS NOT NULL)
    THEN substring(l.subject FROM '^(?:Mark of|Extension for|Request by|Report by|Submission \d+ (?:by|for)) (\S+)')
END;

-- A variant was right for its holder's group when it was issued: the one that they first left since, if any.
UPDATE variants v SET held_in = coalesce(
    (SELECT coalesce(l.before, '') FROM audit_log l
     WHERE (l.course_id, l.about_id, l.action) = (e.course_id, e.user_id, 'enrolment')
         AND l.subject LIKE '%: group' AND l.made_at > v.issued_at
     ORDER BY l.id LIMIT 1),
    e.group_name, '')
FROM assignments a JOIN enrolments e USING (course_id)
WHERE a.id = v.assignment_id AND e.user_id = v.user_id;

-- The total has changed since an override was set against one that is not on record. Staff must set it again.
ALTER TABLE overrides ADD is_stale BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE overrides o SET is_stale = TRUE
FROM assignments a, users u
WHERE a.id = o.assignment_id AND u.id = o.user_id AND 0 <> (
    SELECT sum(side.sign * points[1]::numeric)
    FROM audit_log l, LATERAL (VALUES (-1, l.before), (1, l.after)) side (sign, lines),
        regexp_matches(side.lines, CASE l.action
            WHEN 'edit' THEN '\mpoints *= *([0-9]{1,9}(?:\.[0-9]{1,9})?)'
            ELSE ': ([0-9]{1,9}(?:\.[0-9]{1,9})?)$' END, 'gn') points
    WHERE l.course_id = a.course_id
        AND ((l.action = 'rubric' AND l.subject = a.title)
            OR (l.action = 'edit' AND regexp_replace(l.subject, ', revision [0-9]+$', '') = a.title))
        AND l.id > (SELECT max(id) FROM audit_log
            WHERE (course_id, about_id, action) = (a.course_id, u.id, 'override')
                AND subject = format('Mark of %s in %s', u.login, a.title)));

-- Credits that staff took away, which sending the same work again does not bring back.
CREATE TABLE removed_credits (
    submission_id BIGINT NOT NULL REFERENCES submissions ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users,
    PRIMARY KEY (submission_id, user_id)
);
INSERT INTO removed_credits
SELECT s.id, l.about_id FROM audit_log l
JOIN submissions s ON s.id::text = substring(l.subject FROM '^Submission (\d+) for ')
WHERE l.action = 'credit' AND l.about_id IS NOT NULL
EXCEPT SELECT submission_id, user_id FROM credits;
