DROP TABLE jobs, submissions, variants, fairness_reports, assignments, enrolments, invitations, sessions, users, courses, site;
