DROP FUNCTION empty_lms_column, forget_leaving, note_lms_course, note_lms_assignment, note_lms_run, note_lms_credit CASCADE;
DROP VIEW live_lms_marks;
DROP TABLE lms_changes, lms_marks, lms_searches, lms_columns, lms_links, lab_keys, lms_members,
    lms_courses, lms_launches, lms_offers, lms_platforms, signing_keys;
ALTER TABLE identities DROP is_first;
ALTER TABLE users DROP is_from_lms;
