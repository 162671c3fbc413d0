//! Exporting and erasing one student.

use std::collections::BTreeMap;
use std::io::Read;

use crate::backup::admin;
use crate::support::{Client, NEW_ASSIGNMENT, PASSWORD, Site, row_of, upright};

const ROSTER: &[u8] = b"login,name,email,group\n\
    student-01,Learner One,first@example.edu,Red\n\
    student-010,Learner Ten,tenth@example.edu,Red\n\
    student-03,Learner Three,third@example.edu,\n";
const FIRST: [&str; 3] = ["student-01", "learner one", "first@example.edu"];
const THIRD: [&str; 3] = ["student-03", "learner three", "third@example.edu"];
const PDF: &[u8] = b"%PDF-1.4 a group's report";

/// `student-01` hands in for a group with `student-010`, and `student-03` copies the log.
fn class() -> (Site, Client, Vec<u8>) {
    let site = Site::serve(&[]);
    let (mut staff, mut sql) = (site.sign_in("instructor", PASSWORD), site.sql());
    staff.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
    staff.upload("/courses/1/roster", ROSTER);
    staff.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    sql.run("UPDATE assignments SET spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"group\"')");
    staff.post("/assignments/1/publish", &[]);
    let [mut author, mut copier] =
        ["student-01", "student-03"].map(|login| site.activate(&mut staff, login));
    let log = site.good_log(&mut author, "student-01");
    for student in [&mut author, &mut copier] {
        let result = student.submit(&log);
        staff.result(&result);
    }
    author.make_token();
    let note = "Learner One (FIRST@example.edu) gave it to Learner Three";
    for (id, ruling) in [(1, "cleared"), (2, "upheld")] {
        let path = format!("/submissions/{id}/decisions");
        assert_eq!(
            staff
                .post(&path, &[("ruling", ruling), ("note", note)])
                .status,
            303
        );
    }
    staff.post(
        "/assignments/1/regrade",
        &[("step", "start"), ("regrade", "0")],
    );
    staff.result("/assignments/1/regrade");
    staff.post_multipart("/courses/1/roster", &[], Some(ROSTER));
    sql.run(&format!(
        "UPDATE submissions SET file_name = 'Student_01.log';
         CREATE VIEW author AS SELECT id FROM users WHERE login = 'student-01';
         INSERT INTO lms_files (course_id, user_id, name, bytes) SELECT 1, 1, 'a.csv', file FROM roster_uploads;
         INSERT INTO outbox (user_id, state, error) SELECT id, 'failed', 'first@example.edu' FROM author;
         INSERT INTO overrides SELECT 1, id, 12, 'In hospital' FROM author;
         INSERT INTO audit_log (actor_id, course_id, action, subject, reason, about_id)
             SELECT 1, 1, 'override', 'Mark of student-01', 'In hospital', id FROM author;
         INSERT INTO regrade_messages (assignment_id, student_id, author_id, body, resolves)
             SELECT 1, id, id, '{note}', false FROM users WHERE id > 1;
         INSERT INTO reports (assignment_id, file_name, pdf, received_at, item_comments)
             VALUES (1, 'report.pdf', '\\x{}', now(), ARRAY['{note}', 'Good']);
         INSERT INTO report_authors SELECT 1, user_id, 1 FROM credits WHERE submission_id = 1;
         INSERT INTO report_marks SELECT 1, user_id, 0 FROM report_authors;
         CREATE TABLE added_later (user_id BIGINT REFERENCES users, remark TEXT);
         INSERT INTO added_later SELECT id, '{note}' FROM users",
        hex::encode(PDF)
    ));
    (site, staff, log)
}

/// The tables in whose dump any of `names` stands, as text or inside a stored file.
fn tables_naming(site: &Site, names: &[&str]) -> Vec<String> {
    let mut sql = site.sql();
    let tables = sql.text("SELECT string_agg(tablename, ' ' ORDER BY tablename) FROM pg_tables WHERE schemaname = 'public'");
    let names_them = |table: &&str| {
        let dump = sql.text(&format!(
            "SELECT coalesce(string_agg(t::text, ' '), '') FROM {table} t"
        ));
        let dump = dump.to_lowercase().replace('_', "-");
        let dump = dump
            .replace("student-010", "")
            .replace(&hex::encode("student-010"), "");
        (names.iter()).any(|name| dump.contains(name) || dump.contains(&hex::encode(name)))
    };
    tables
        .split(' ')
        .filter(names_them)
        .map(str::to_owned)
        .collect()
}

#[test]
fn erasure_leaves_no_trace_of_the_name_and_moves_nobody_elses_mark() {
    let (site, mut staff, _) = class();
    let data = site.data.path();
    let marks = |staff: &mut Client, login| row_of(&staff.get("/assignments/1/marks.csv"), login);
    let mate = marks(&mut staff, "student-010").unwrap();
    assert_ne!(mate["mark"], "");
    for (login, typed, cause) in [
        ("student-01", "", "pass --yes"),
        ("student-01", "student-03\n", "pass --yes"),
        ("instructor", "instructor\n", "is an instructor"),
        ("student-99", "", "no account"),
    ] {
        let refusal = upright(data, &["admin", "erase-student", login], typed).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
    let before = tables_naming(&site, &FIRST).join(" ");
    for table in [
        "audit_log",
        "lms_files",
        "outbox",
        "reports",
        "roster_uploads",
        "submissions",
    ] {
        assert!(before.contains(table), "{table} is not in {before}");
    }

    let said = upright(
        data,
        &["admin", "erase-student", "student-01"],
        "student-01\n",
    )
    .unwrap();
    for words in [
        "Kept for group-mates",
        "submissions.report_json",
        "regrade_results.report_json",
        "Left for you to check, a match in added_later.remark",
    ] {
        assert!(said.contains(words), "{said}");
    }
    site.sql().run("DROP TABLE added_later");
    assert_eq!(tables_naming(&site, &FIRST), [""; 0]);
    assert_eq!(tables_naming(&site, &["in hospital"]), [""; 0]);
    assert_eq!(marks(&mut staff, "student-01"), None);
    assert_eq!(marks(&mut staff, "student-010").unwrap(), mate);
    staff
        .get("/submissions/2/review")
        .assert_says(200, "erased-");
    let mut student = site.activate(&mut staff, "student-010");
    student
        .get("/submissions/1")
        .assert_says(200, "Learner Ten");
    assert_eq!(student.get("/reports/1/file").body, PDF);

    admin(data, &["erase-student", "student-03", "--yes"]).unwrap();
    assert_eq!(tables_naming(&site, &THIRD), [""; 0]);
    assert_eq!(staff.get("/submissions/2").status, 404);
    assert_eq!(marks(&mut staff, "student-010").unwrap(), mate);

    // With the last of the group goes the work that was kept for them.
    admin(data, &["erase-student", "student-010", "--yes"]).unwrap();
    let left = "SELECT (SELECT count(*) FROM submissions) + (SELECT count(*) FROM reports)";
    assert_eq!(site.sql().text(left), "0");
}

fn export(site: &Site, login: &str) -> BTreeMap<String, Vec<u8>> {
    let out = site.data.path().join("student.zip");
    let args = ["export-student", login, "--out", out.to_str().unwrap()];
    admin(site.data.path(), &args).unwrap();
    let mut zip = zip::ZipArchive::new(std::fs::File::open(out).unwrap()).unwrap();
    let count = zip.len();
    let read = |index| {
        let (mut file, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        (file.enclosed_name().unwrap().display().to_string(), bytes)
    };
    (0..count).map(read).collect()
}

#[test]
fn an_export_has_the_original_files_and_names_nobody_else() {
    let (site, _, log) = class();
    let [author, copier] = ["student-01", "student-03"].map(|login| export(&site, login));
    assert!(author["logs/1-Student-01.log"] == log && copier["logs/2-other.log"] == log);
    assert_eq!(author["reports/1-report.pdf"], PDF);
    let marks: serde_json::Value = serde_json::from_slice(&author["marks.json"]).unwrap();
    assert_eq!(marks[0]["mark"], 12.0);
    for table in [
        "added_later",
        "audit_log",
        "decisions",
        "regrade_messages",
        "submissions",
    ] {
        assert!(
            copier.contains_key(&format!("records/{table}.json")),
            "{table}"
        );
    }
    for (files, own, other) in [(author, FIRST, THIRD), (copier, THIRD, FIRST)] {
        let bytes: Vec<u8> = files.into_values().flatten().collect();
        let text = String::from_utf8_lossy(&bytes).to_lowercase();
        assert!(own.iter().all(|name| text.contains(name)));
        for word in [
            &other[..],
            &["student-010", "learner ten", "argon2", "reference_gains"],
        ]
        .concat()
        {
            assert!(
                !text.contains(word),
                "{word} is in the export of {}",
                own[0]
            );
        }
    }
}
