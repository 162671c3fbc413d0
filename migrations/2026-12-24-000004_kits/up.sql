-- What each graded log says about its kit. A row is a job for an idle worker until it is read.
CREATE TABLE kit_readings (
    submission_id BIGINT PRIMARY KEY REFERENCES submissions ON DELETE CASCADE,
    is_read BOOLEAN NOT NULL DEFAULT FALSE,
    -- Both stay null if the student's key did not sign the log's header.
    board TEXT,
    run TEXT,
    is_virtual BOOLEAN NOT NULL DEFAULT TRUE,
    omega2 DOUBLE PRECISION,
    coupling DOUBLE PRECISION,
    damping DOUBLE PRECISION,
    dry_rad_s2 DOUBLE PRECISION,
    tilt_deg DOUBLE PRECISION,
    has_slipped BOOLEAN NOT NULL DEFAULT FALSE
);
CREATE INDEX kit_readings_unread_idx ON kit_readings (submission_id) WHERE NOT is_read;

-- Every attempt that gets a score gets a fingerprint.
INSERT INTO kit_readings (submission_id) SELECT submission_id FROM fingerprints;
CREATE FUNCTION queue_kit_reading() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO kit_readings (submission_id) VALUES (NEW.submission_id) ON CONFLICT DO NOTHING;
    RETURN NULL;
END $$;
CREATE TRIGGER queue_kit_reading AFTER INSERT ON fingerprints
    FOR EACH ROW EXECUTE FUNCTION queue_kit_reading();
