DROP TABLE report_skips, report_leases, rubric_comments;
ALTER TABLE reports DROP item_starts, DROP comment_ids;
