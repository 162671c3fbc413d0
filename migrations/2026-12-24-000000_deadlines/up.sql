-- One section's own times. Where one is null, the class's holds.
CREATE TABLE section_deadlines (
    assignment_id BIGINT NOT NULL REFERENCES assignments ON DELETE CASCADE,
    section TEXT NOT NULL,
    opens_at TIMESTAMPTZ,
    due_at TIMESTAMPTZ,
    closes_at TIMESTAMPTZ,
    PRIMARY KEY (assignment_id, section)
);

ALTER TABLE courses
    -- Teaching assistants may give extensions.
    ADD tas_extend BOOLEAN NOT NULL DEFAULT FALSE,
    -- How many of each student's marks are left out of their total.
    ADD drop_lowest INTEGER NOT NULL DEFAULT 0 CHECK (drop_lowest >= 0);
