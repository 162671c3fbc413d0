//! A roster's preview: its columns, its questions, and one person under two names.

use crate::people::{preview, students};
use crate::support::{Client, Reply, Site};

/// Sends the preview's form with these choices, as its Apply or its Update button does.
fn press(staff: &mut Client, page: &Reply, button: &str, choices: &[(&str, &str)]) -> Reply {
    let (text, digest) = (page.text(), page.digest().unwrap_or_default());
    let shown = &text.split_once("name=\"shown\" value=\"").unwrap().1[..64];
    let fields = [&[("shown", shown), ("digest", &digest)], choices].concat();
    staff.post(&format!("/courses/1/roster/{button}"), &fields)
}

#[test]
fn a_question_is_answered_in_the_preview_and_apply_does_only_what_was_shown() {
    let site = Site::serve(&[]);
    let staff = &mut site.set_up_course();
    let file = "Group,Team,Username,Room,Availability\nAll,<b>1,student-02,R1,Yes\nAll,<b>1,student-03,R2,No\n";
    let asked = preview(staff, file);
    for words in [
        "Which column gives the group: “Group” or “Team”?",
        "Columns not used: 3",
        "&#60;b&#62;1",
    ] {
        asked.assert_says(422, words);
    }
    assert_eq!(asked.digest(), None);
    press(staff, &asked, "apply", &[]).assert_says(422, "out of date");

    let team = [("take.group", "2")];
    let answered = press(staff, &asked, "preview", &team);
    answered.assert_says(200, "To add: 1.");
    answered.assert_says(200, "Row 3, student-03: not in the course");
    let more = [team[0], ("take.section", "4"), ("keep.3", "true")];
    let redrawn = press(staff, &answered, "apply", &more);
    redrawn.assert_says(200, "nothing was applied");
    assert_eq!(students(&site), "student-01");
    press(staff, &redrawn, "preview", &[("header-row", "9")]).assert_says(422, "row 9 is empty");
    press(staff, &redrawn, "apply", &more).assert_says(200, "Students enrolled: 2.");
    assert_eq!(students(&site), "student-01 student-02/R1 student-03/R2");
}

#[test]
fn one_person_is_enrolled_once_whichever_export_comes_first() {
    let by_address = "Name,Email\nStudent 02,s2@example.edu\n";
    let by_address_as_login =
        "Student,ID,SIS User ID,SIS Login ID\n\"02, Student\",71,0042,S2@example.edu\n";
    let by_login = "Username\ns2\n";
    let site = Site::serve(&[]);
    let staff = &mut site.set_up_course();
    let files = [by_address, by_address_as_login, by_login];
    for (at, (first, second)) in files
        .iter()
        .flat_map(|first| files.map(|second| (first, second)))
        .enumerate()
    {
        let own = |file: &str| {
            file.replace("2@", &format!("2-{at}@"))
                .replace("s2\n", &format!("s2-{at}\n"))
                .replace("71,0042", &format!("7{at},004{at}"))
        };
        staff
            .upload("/courses/1/roster", own(first).as_bytes())
            .assert_says(200, "Students enrolled: 1.");
        staff
            .upload("/courses/1/roster", own(second).as_bytes())
            .assert_says(200, "Students enrolled: 0.");
    }
    // The same mailbox elsewhere is somebody else.
    preview(staff, "login\ns2-0@example.org\n").assert_says(200, "To add: 1.");
}

#[test]
fn a_running_number_or_a_shared_mailbox_never_makes_two_people_one() {
    let site = Site::serve(&[]);
    let staff = &mut site.set_up_course();
    let headings = "ID,Name,Email,SIS User ID";
    let first = format!("{headings}\n1,Student 02,s2@example.edu,902\n");
    staff
        .upload("/courses/1/roster", first.as_bytes())
        .assert_says(200, "Students enrolled: 1.");
    let namesake = preview(staff, "Name,Email\nStudent 03,s2@example.org\n");
    namesake.assert_says(
        422,
        "it has the login of Student 02 (s2), but seems to be another person",
    );
    let second = preview(
        staff,
        &format!("{headings}\n1,Student 03,s3@example.edu,903\n,Printed today,,\n"),
    );
    let footer = ("skip.3", "true");
    press(staff, &second, "preview", &[footer]).assert_says(422, "take no column for the LMS id");
    let choices = [footer, ("take.lms-id", "none")];
    let shown = press(staff, &second, "preview", &choices);
    press(staff, &shown, "apply", &choices).assert_says(200, "Students enrolled: 1.");
    assert_eq!(students(&site), "s2/902 s3/903 student-01");
}
