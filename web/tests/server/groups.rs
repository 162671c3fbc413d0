//! Profiles per group.

use crate::support::{NEW_ASSIGNMENT, PASSWORD, Site};

#[test]
fn a_group_shares_one_variant_and_no_mate_is_named_as_a_source() {
    let site = Site::serve(&[]);
    let mut instructor = site.sign_in("instructor", PASSWORD);
    instructor.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
    let roster = b"login,Team\nstudent-01,Red\nstudent-02,red\nstudent-03,\nstudent-04,\n";
    instructor
        .upload("/courses/1/roster", roster)
        .assert_says(200, "value=\"Red\"");
    instructor.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    let mut sql = site.sql();
    sql.run("UPDATE assignments SET spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"group\"')");
    instructor.post("/assignments/1/publish", &[]);
    let moved = instructor.post(
        "/courses/1/groups",
        &[("login", "student-03"), ("group", "Red")],
    );
    moved.assert_says(200, "now in the group Red");
    instructor.upload("/courses/1/roster", b"login,group\nstudent-05,RED\n");
    let sharing = sql.text(
        "SELECT string_agg(logins, ' ' ORDER BY logins) FROM (
         SELECT string_agg(right(login, 1), '' ORDER BY login) logins
         FROM variants JOIN users ON users.id = user_id GROUP BY variant_json) sets",
    );
    assert_eq!(sharing, "125 3 4");

    let log = site.good_log(
        &mut site.activate(&mut instructor, "student-01"),
        "student-01",
    );
    for (login, words) in [
        ("student-05", "Verified"),
        ("student-03", "Download your firmware"),
        ("student-04", "firmware issued to <strong>"),
    ] {
        let result = site.activate(&mut instructor, login).submit(&log);
        instructor.result(&result).assert_says(200, words);
    }
}
