-- Only ever run on an empty database, to restore an older backup.
DROP TABLE section_deadlines;
ALTER TABLE courses DROP tas_extend, DROP drop_lowest;
