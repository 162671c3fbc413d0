-- Only ever run on an empty database, to restore a backup of version 1.
DROP TABLE removed_credits;
ALTER TABLE audit_log DROP about_id;
ALTER TABLE invitations DROP course_id;
ALTER TABLE enrolments DROP proof;
ALTER TABLE users DROP has_private_password;
DROP INDEX variants_assignment_id_idx;
ALTER TABLE variants DROP retired_at, DROP held_in, ADD UNIQUE (assignment_id, user_id);
ALTER TABLE decisions DROP is_spread;
ALTER TABLE submissions DROP upheld_twin_id, DROP decision_id, DROP out_of;
ALTER TABLE report_marks DROP received_at;
ALTER TABLE reports DROP uploaded_by;
ALTER TABLE report_authors DROP CONSTRAINT report_authors_pkey, ADD PRIMARY KEY (assignment_id, user_id);
ALTER TABLE assignments DROP penalises_late_reports;
ALTER TABLE credits DROP resent_at, DROP uses_attempt;
CREATE UNIQUE INDEX ON submissions (variant_id, log_sha256, answers_sha256) WHERE state <> 'refused';
ALTER TABLE overrides DROP is_stale, DROP out_of, ALTER score SET NOT NULL;
