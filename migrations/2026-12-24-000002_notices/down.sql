-- Only ever run on an empty database, to restore an older backup.
DROP FUNCTION guard_request, guard_report, guard_variant_work, require_published,
    note_run, note_staff_mark, unread_notices CASCADE;
DROP VIEW live_notices;
DROP TABLE downloads, mark_changes, seen_releases, notice_choices, notices;
ALTER TABLE invitations DROP invited_by, DROP invited_to;
ALTER TABLE outbox DROP is_reset, DROP invited_by, DROP invited_to;
ALTER TABLE assignments DROP was_published;
