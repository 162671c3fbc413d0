//! The download of starter scripts.

use std::io::{Cursor, read_to_string};

use crate::support::Site;

#[test]
fn a_student_downloads_scripts_with_their_own_plant() {
    let site = Site::serve(&[]);
    let mut instructor = site.set_up_course();
    let reply = site
        .activate(&mut instructor, "student-01")
        .get("/assignments/1/starter");
    assert_eq!(reply.status, 200);
    let b = site.sql().text(
        "SELECT variant_json::json->'profile'->>'b' FROM variants
         JOIN users ON users.id = user_id WHERE login = 'student-01'",
    );
    let mut zip = zip::ZipArchive::new(Cursor::new(reply.body)).unwrap();
    assert_eq!(zip.len(), 3);
    for name in ["plant.py", "plant.m"] {
        let script = read_to_string(zip.by_name(name).unwrap()).unwrap();
        assert!(
            script.contains("for student-01") && script.contains(&b),
            "{script}"
        );
    }
}
