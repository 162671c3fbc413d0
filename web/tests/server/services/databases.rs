//! Databases that Upright did not make: behind a pooler, in another encoding, or otherwise unfit.

use super::rig::{Postgres, Rig, assert_found, assert_has};
use crate::support::{PASSWORD, Process, Site, Sql, upright, wait_until};

const SERVE: &str = "serve --listen=127.0.0.1:0";
const TABLES: &str = "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'";
const LOCKS: &str = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'";
const LEDGER: &str = "SELECT count(*) FROM __diesel_schema_migrations";

#[test]
fn a_database_is_either_served_or_refused_with_its_cause_before_it_is_changed() {
    let rig = Rig::new();
    let mut postgres = rig.postgres("host all all 127.0.0.1/32 trust");
    poolers(&rig, &mut postgres);
    encodings(&rig, &mut postgres);
    doctor(&rig, &mut postgres);
}

fn create(postgres: &mut Postgres, name: &str, encoding: &str) -> Sql {
    let create = format!("CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0");
    postgres.sql.run(&create);
    Sql::at(postgres.url(name))
}

fn poolers(rig: &Rig, postgres: &mut Postgres) {
    // One database serves to show both that session mode works and that SQL_ASCII does.
    let mut sql = create(postgres, "pooled", "SQL_ASCII");
    let modes = ["transaction", "statement", "session"];
    let port = postgres.port;
    let pools = modes
        .map(|mode| format!("{mode} = host=127.0.0.1 port={port} dbname=pooled pool_mode={mode}"));
    let url = |port, mode| format!("postgres://admin@127.0.0.1:{port}/{mode}");
    for order in [
        "server_round_robin = 0",
        "server_round_robin = 1\nmin_pool_size = 4",
    ] {
        let pooler = rig.pgbouncer(&pools.join("\n"), order);
        for mode in &modes[..2] {
            let refusal = rig.run(SERVE, &url(pooler.port, mode)).unwrap_err();
            assert_has(&refusal, "set pool_mode = session");
            let report = rig.run("doctor", &url(pooler.port, mode)).unwrap_err();
            assert_found(&report, "problem database", "PgBouncer");
        }
        assert_eq!([sql.text(TABLES), sql.text(LOCKS)], ["0", "0"]);
    }

    // Without its usual reset, the pooler would keep any lock that Upright did not give up.
    let pooler = rig.pgbouncer(&pools.join("\n"), "server_reset_query = DEALLOCATE ALL");
    let flag = format!("--database-url={}", url(pooler.port, &"session"));
    let data = tempfile::tempdir().unwrap();
    let create_user = [
        "admin",
        "create-user",
        "instructor",
        "--password-stdin",
        &flag,
    ];
    sql.run("CREATE TABLE users ()");
    let failure = upright(data.path(), &create_user, PASSWORD).unwrap_err();
    assert_has(&failure, "cannot update the database's tables");
    assert_eq!(sql.text(LOCKS), "0");
    sql.run("DROP TABLE users");
    upright(data.path(), &create_user, PASSWORD).unwrap();
    assert_eq!(sql.text(LOCKS), "0");

    let server = Process::start(
        data.path(),
        &["serve", "--listen=127.0.0.1:0", "--workers=1", &flag],
    );
    let site = Site { server, data };
    let mut staff = site.set_up_class("login,name\nstudent-01,Étudiant 学生 01\n", "student");
    let mut student = site.activate(&mut staff, "student-01");
    student.get("/assignments/1");
    let gains = sql.text("SELECT btrim(variant_json::json->>'reference_gains', '[]') FROM variants JOIN users ON users.id = user_id WHERE login = 'student-01'");
    let log = student.post("/assignments/1/kit", &[("gains", &gains)]);
    let result = student.submit(&log.body);
    student.result(&result).assert_says(200, "Verified");
    staff
        .get("/courses/1/gradebook.csv")
        .assert_says(200, "Étudiant 学生 01");
    staff
        .get("/assignments/1/statistics")
        .assert_says(200, "Measured overshoot");
}

fn encodings(rig: &Rig, postgres: &mut Postgres) {
    let mut sql = create(postgres, "latin", "LATIN1");
    let latin = postgres.url("latin");
    assert_has(&rig.run(SERVE, &latin).unwrap_err(), "encoding is LATIN1");
    assert_has(
        &rig.run("admin reset-password x", &latin).unwrap_err(),
        "holds no site",
    );
    assert_eq!(sql.text(TABLES), "0");

    // The first release took such a database.
    sql.run(include_str!(
        "../../../../migrations/2026-12-20-000000_initial/up.sql"
    ));
    sql.run(
        "CREATE TABLE __diesel_schema_migrations (version varchar(50) PRIMARY KEY, run_on timestamp NOT NULL DEFAULT now());
         INSERT INTO __diesel_schema_migrations VALUES ('20261220000000');
         INSERT INTO site (secret, is_demo) VALUES (sha256(''), false);
         INSERT INTO users (login, name, email, site_role) VALUES ('instructor', 'Étudiant', '', 'instructor')",
    );
    assert_has(
        &rig.run(SERVE, &latin).unwrap_err(),
        "`upright admin backup FILE`",
    );
    let report = rig.run("doctor", &latin).unwrap_err();
    assert_found(&report, "problem encoding", "LATIN1");
    assert_found(&report, "warning tables", "an older release's");
    postgres
        .sql
        .run("ALTER DATABASE latin SET default_transaction_read_only = on");
    rig.run("admin backup latin.backup", &latin).unwrap();
    assert_eq!(sql.text(LEDGER), "1");
    drop(create(postgres, "moved", "UTF8"));
    let pooler = rig.pgbouncer(
        &format!("moved = host=127.0.0.1 port={}", postgres.port),
        "min_pool_size = 4",
    );
    let pooled = format!("postgres://admin@127.0.0.1:{}/moved", pooler.port);
    // The pooler opens its spare connections only while it has a client.
    let client = Sql::at(pooled.clone());
    let spares = "SELECT count(*) > 2 FROM pg_stat_activity WHERE datname = 'moved' AND query = ''";
    wait_until("the pooler has spares", || {
        postgres.sql.text(spares) == "true"
    });
    drop(client);
    rig.run("admin restore latin.backup", &pooled).unwrap();
    let mut moved = Sql::at(postgres.url("moved"));
    assert_eq!(moved.text("SELECT name FROM users"), "Étudiant");
}

fn doctor(rig: &Rig, postgres: &mut Postgres) {
    postgres
        .sql
        .run("CREATE ROLE guest LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC");
    let empty = postgres.url("postgres");
    assert_found(
        &rig.run("doctor", &empty).unwrap(),
        "warning tables",
        "there are none",
    );
    assert_eq!(postgres.sql.text(TABLES), "0");
    let refusal = rig.run(SERVE, &empty.replace("admin@", "guest@"));
    assert_has(&refusal.unwrap_err(), "may not create tables");

    let url = postgres.url("moved");
    let report = rig.run("doctor", &url).unwrap();
    for subject in ["database", "connection", "encoding", "clock", "tables"] {
        assert_found(&report, &format!("ok {subject}"), "");
    }
    assert!(!report.contains("accounts"), "{report}");
    let mut sql = Sql::at(url.clone());
    sql.run("DELETE FROM users");
    let report = rig.run("doctor", &url).unwrap();
    assert_found(&report, "warning accounts", "has none");
    sql.run(
        "SELECT pg_advisory_lock(x'75707269676874'::bigint);
         CREATE FUNCTION clock_timestamp() RETURNS timestamptz AS $$ SELECT now() - interval '1 hour' $$ LANGUAGE sql;
         ALTER DATABASE moved SET search_path = public, pg_catalog;
         INSERT INTO __diesel_schema_migrations VALUES ('99990101000000');
         ALTER DATABASE moved SET default_transaction_read_only = on",
    );
    let report = rig.run("doctor", &url).unwrap_err();
    let holder = format!(
        "pg_terminate_backend({})",
        sql.text("SELECT pg_backend_pid()")
    );
    assert_found(&report, "warning tables", &holder);
    assert_found(&report, "problem clock", "seconds apart");
    assert_found(&report, "problem tables", "newer Upright");
    assert_found(&report, "problem database", "read-only");
}
