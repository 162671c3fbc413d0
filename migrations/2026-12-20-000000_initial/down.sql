DROP TABLE jobs, submissions, variants, assignments, enrolments, invitations, sessions, users, courses, site;
