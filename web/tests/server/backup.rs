//! Backup and restore.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::support::{PASSWORD, Process, Site, Sql, upright};

const SERVE: [&str; 2] = ["serve", "--listen=127.0.0.1:0"];

pub fn admin(data: &Path, args: &[&str]) -> Result<String, String> {
    upright(data, &[&["admin"], args].concat(), "")
}

pub fn restored(backup: &Path) -> Site {
    let data = tempfile::tempdir().unwrap();
    admin(data.path(), &["restore", backup.to_str().unwrap()]).unwrap();
    let server = Process::start(data.path(), &SERVE);
    Site { server, data }
}

fn unpacked(backup: &str) -> String {
    String::from_utf8(zstd::decode_all(&*fs::read(backup).unwrap()).unwrap()).unwrap()
}

#[test]
fn a_restored_backup_gives_the_same_gradebook_and_earlier_images_still_verify() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    instructor.upload(
        "/courses/1/roster",
        "login,name\nstudent-02,Étudiant \\ 02\n".as_bytes(),
    );
    let [mut first, mut second] =
        ["student-01", "student-02"].map(|login| site.activate(&mut instructor, login));
    let log = site.good_log(&mut first, "student-01");
    let result = first.submit(&log);
    first.result(&result).assert_says(200, "Verified");
    // The circle of references: a spot check refers to a submission, and its run to the spot check.
    instructor.post(&format!("{result}/spot-checks"), &[]);
    let run = instructor.upload("/spot-checks/1/submissions", &log);
    assert_eq!(run.status, 303);
    let image = second.get("/assignments/1/image").body;
    let not_yet_sent = site.good_log(&mut second, "student-02");
    let gradebook = instructor.get("/courses/1/gradebook.csv").text();

    let file = site.data.path().join("site.backup");
    admin(site.data.path(), &["backup", file.to_str().unwrap()]).unwrap();
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let copy = restored(&file);
    let mut instructor = copy.sign_in("instructor", PASSWORD);
    instructor
        .get("/courses/1/gradebook.csv")
        .assert_says(200, &gradebook);
    assert!(instructor.get(&format!("{result}/log")).body == log);
    let mut second = copy.sign_in("student-02", PASSWORD);
    assert!(second.get("/assignments/1/image").body == image);
    let result = second.submit(&not_yet_sent);
    second.result(&result).assert_says(200, "Verified");
    let rules = "SELECT (SELECT count(*) FROM pg_constraint) || ' ' || string_agg(DISTINCT tgenabled::text, '') FROM pg_trigger";
    assert_eq!(copy.sql().text(rules), site.sql().text(rules));
}

#[test]
fn a_refused_restore_leaves_nothing_and_a_good_one_copies_every_row_to_a_database_url() {
    let site = Site::serve(&["--workers=0"]);
    site.set_up_course();
    let (data, mut sql) = (site.data.path(), site.sql());
    let [good, bad] = ["good", "bad"].map(|name| data.join(name).display().to_string());
    admin(data, &["backup", &good]).unwrap();
    let refusal = admin(data, &["restore", &good]).unwrap_err();
    assert!(refusal.contains("already holds data"), "{refusal}");

    sql.run("CREATE ROLE owner LOGIN");
    sql.run("CREATE DATABASE other OWNER owner");
    let url = sql
        .url
        .replace("/postgres", "/other")
        .replace("upright@", "owner@");
    let flag = format!("--database-url={url}");
    let (bytes, text) = (fs::read(&good).unwrap(), unpacked(&good));
    let packed = |text: &str| zstd::encode_all(text.as_bytes(), 1).unwrap();
    let mut flipped = bytes.clone();
    flipped[bytes.len() / 2] ^= 1;
    for (file, cause) in [
        (Vec::new(), "damaged"),
        (b"login,name\n".to_vec(), "damaged"),
        (bytes[..bytes.len() - 1].to_vec(), "damaged"),
        (flipped, "damaged"),
        (
            packed(text.trim_end().rsplit_once('\n').unwrap().0),
            "damaged",
        ),
        (
            packed(&text.replacen("\"version\":1", "\"version\":2", 1)),
            "newer Upright",
        ),
        (
            packed(&text.replacen("\"migrations\":[", "\"migrations\":[\"9999\",", 1)),
            "newer Upright",
        ),
    ] {
        fs::write(&bad, file).unwrap();
        let refusal = admin(data, &["restore", &bad, &flag]).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
    let refusal = admin(data, &["backup", &good, &flag]).unwrap_err();
    assert!(refusal.contains("nothing to back up"), "{refusal}");
    let worker = Process::start(data, &["worker", &flag]);
    let refusal = admin(data, &["restore", &good, &flag]).unwrap_err();
    assert!(refusal.contains("in use"), "{refusal}");
    drop(worker);

    // One sequence is ahead of its table, and the rest are missing.
    let (header, rows) = text.split_once('\n').unwrap();
    let mut header: serde_json::Value = serde_json::from_str(header).unwrap();
    let mut sequences = header["sequences"].take();
    header["sequences"] = serde_json::json!({"courses_id_seq": 70});
    fs::write(&bad, packed(&format!("{header}\n{rows}"))).unwrap();
    admin(data, &["restore", &bad, &flag]).unwrap();

    let mut owner = Sql::at(url);
    sql.run("CREATE ROLE reader LOGIN CONNECTION LIMIT 1");
    owner.run("GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    let as_reader = ["backup", &bad, &flag.replace("owner@", "reader@")];
    let grant = "GRANT SELECT ON ALL SEQUENCES IN SCHEMA public TO reader";
    let refusal = admin(data, &as_reader).unwrap_err();
    assert!(refusal.contains(grant), "{refusal}");
    owner.run(grant);
    admin(data, &as_reader).unwrap();
    let copy = unpacked(&bad);
    let (header, copied_rows) = copy.split_once('\n').unwrap();
    assert!(copied_rows == rows);
    let header: serde_json::Value = serde_json::from_str(header).unwrap();
    sequences["courses_id_seq"] = 70.into();
    for name in ["courses_id_seq", "users_id_seq", "assignments_id_seq"] {
        assert_eq!(header["sequences"][name], sequences[name].as_i64().unwrap());
    }
    admin(data, &["create-user", "student-09", &flag]).unwrap();
}

#[test]
fn a_database_from_a_newer_release_is_refused() {
    let site = Site::serve(&[]);
    site.sql()
        .run("INSERT INTO __diesel_schema_migrations (version) VALUES ('99990101000000')");
    let refusal = admin(site.data.path(), &["reset-password", "instructor"]).unwrap_err();
    assert!(refusal.contains("written by a newer Upright"), "{refusal}");
}
