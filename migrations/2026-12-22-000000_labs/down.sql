-- Only ever run on an empty database, to restore an older backup.
DROP TABLE figures;
ALTER TABLE submissions DROP check_at;
