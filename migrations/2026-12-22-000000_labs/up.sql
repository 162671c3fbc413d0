-- When these answers are checked, if the student had no check left. Null if they were checked at once.
ALTER TABLE submissions ADD check_at TIMESTAMPTZ;

-- The pictures that an instructor has attached to a brief.
CREATE TABLE figures (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    file_name TEXT NOT NULL,
    bytes BYTEA NOT NULL,
    PRIMARY KEY (assignment_id, file_name)
);
