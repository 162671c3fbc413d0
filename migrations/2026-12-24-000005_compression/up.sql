-- A report is over 100 kB, and LZ4 packs it seven times as fast as PostgreSQL's own method. Reports
-- that are stored already stay as they are, and so does a server that lacks LZ4.
DO $$
BEGIN
    EXECUTE 'ALTER TABLE submissions ALTER report_json SET COMPRESSION lz4,
        ALTER breakdown SET COMPRESSION lz4';
EXCEPTION WHEN feature_not_supported OR syntax_error THEN
    NULL;
END $$;
