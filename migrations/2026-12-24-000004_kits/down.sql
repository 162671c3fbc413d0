-- Only ever run on an empty database, to restore an older backup.
DROP FUNCTION queue_kit_reading CASCADE;
DROP TABLE kit_readings;
