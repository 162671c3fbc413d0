//! An instructor's own figures.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;

use crate::backup::{admin, restored};
use crate::support::{PASSWORD, Site};

const DRAWING: &str = "<svg xmlns='http://www.w3.org/2000/svg'><script>alert(1)</script></svg>";

#[test]
fn a_figure_comes_with_an_import_and_goes_with_an_export_a_copy_and_a_backup() {
    let site = Site::serve(&[]);
    let mut staff = site.set_up_course();
    let toml = staff
        .get("/assignments/1/export?file=assignment.toml")
        .text();
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [
        ("assignment.toml", &*toml),
        ("brief.md", "![Our rig](figures/rig.svg)"),
        ("figures/rig.svg", DRAWING),
    ] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    let imported = staff.upload("/courses/1/import", &zip.finish().unwrap().into_inner());
    assert_eq!(imported.status, 303, "{}", imported.text());
    staff.post("/assignments/2/publish", &[]);

    let mut student = site.activate(&mut staff, "student-01");
    student.get("/assignments/2").assert_says(
        200,
        "src=\"/assignments/2/figures/rig.svg\" alt=\"Our rig\"",
    );
    let figure = student.get("/assignments/2/figures/rig.svg");
    figure.assert_says(200, DRAWING);
    assert!(
        figure
            .header("content-security-policy")
            .starts_with("sandbox;")
    );
    assert_eq!(student.get("/assignments/1/figures/rig.svg").status, 404);

    let exported = staff.get("/assignments/2/export").body;
    staff.upload("/courses/1/import", &exported);
    staff.post(
        "/courses/1/copy",
        &[("title", "Control"), ("term", "Spring")],
    );
    assert_eq!(site.sql().text("SELECT count(*) FROM figures"), "4");

    let file = site.data.path().join("site.backup");
    admin(site.data.path(), &["backup", file.to_str().unwrap()]).unwrap();
    let copy = restored(&file);
    let mut staff = copy.sign_in("instructor", PASSWORD);
    staff
        .get("/assignments/3/figures/rig.svg")
        .assert_says(200, DRAWING);
    staff.post("/assignments/2/remove-figure", &[("name", "rig.svg")]);
    staff
        .get("/assignments/2/figures")
        .assert_says(200, "which is not attached");
}
