//! Rosters as people and gradebooks save them.

use rand::{RngExt, SeedableRng};

use super::*;

fn students(text: &str) -> Vec<String> {
    let read = read(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
    read.iter()
        .map(|s| format!("{}|{}|{}", s.login, s.name, s.email))
        .collect()
}

fn refusal(text: &str) -> String {
    read(text.as_bytes()).unwrap_err().to_string()
}

#[test]
fn layouts_with_email_give_the_same_student() {
    for text in [
        "login,name,email\nstudent-01,Student 01,student-01@example.edu",
        "sep=;\r\nControl, term 1;;\r\n\r\nE-Mail;NAME;User Name;\r\n;;;\r\n student-01@example.edu ;Student\u{a0}01;Student-01;\r\n",
        "Name\tEmail\rStudent 01\tstudent-01@example.edu\r",
        "First name,Surname,ID number,Institution,Department,Email address,Lab 1\nStudent,01,7,,,student-01@example.edu,-",
        "Vorname;Nachname;ID-Nummer;E-Mail-Adresse\nStudent;01;7;student-01@example.edu",
        "OrgDefinedId,Username,Last Name,First Name,Email,End-of-Line Indicator\n#7,#student-01,01,Student,student-01@example.edu,#",
    ] {
        assert_eq!(
            students(text),
            ["student-01|Student 01|student-01@example.edu"],
            "{text}"
        );
    }
}

#[test]
fn canvas_and_blackboard_exports_give_only_their_students() {
    for text in [
        "\u{feff}Student,ID,SIS User ID,SIS Login ID,Section,Lab 1 (9)\n,,,,,Manual Posting\n    Points Possible,,,,,100\n\"01, Student\",3,7,student-01,A,\n\"Student, Test\",4,,8f3a,A,\n",
        "\"Last Name\"\t\"First Name\"\t\"Username\"\t\"Student ID\"\t\"Lab 1 [Total Pts: 100 Score] |337483\"\n\"01\"\t\"Student\"\t\"student-01\"\t\"7\"\t\"\"\n",
    ] {
        assert_eq!(students(text), ["student-01|Student 01|"], "{text}");
    }
}

#[test]
fn a_list_of_logins_is_enough() {
    assert_eq!(students("login\n007\n=\"008\"\n"), ["007|007|", "008|008|"]);
}

#[test]
fn every_faulty_row_is_named_by_its_line() {
    let message = refusal(
        "login,name,email\nstudent-01,,\n\n\nSTUDENT-01,,\n../x,,\n,Student 04,\nstudent-05,,nowhere\nstudent-06,06, Student,a@b\nnul,,",
    );
    let expected = [
        "row 5: the login \"student-01\" is also on row 2",
        "row 6: \"../x\" cannot be a login",
        "row 7: \"Student 04\" has no login",
        "row 8: \"nowhere\" is not an email",
        "row 9: it has more cells",
        "row 10: \"nul\" cannot be a login",
    ];
    assert_eq!(message.lines().count(), expected.len(), "{message}");
    for (line, start) in message.lines().zip(expected) {
        assert!(line.starts_with(start), "{line}");
    }
}

#[test]
fn a_file_that_is_no_roster_says_why() {
    assert!(refusal("").contains("no students"));
    assert!(refusal("login,name\n").contains("no students"));
    assert!(refusal("student-01,Student 01\n").contains("header row"));
    assert!(refusal("PK\u{3}\u{4}\u{14}\0\0\0workbook").contains("save it as CSV"));
    assert!(refusal("Email,E-mail\na@b,c@d").contains("mean the same"));
    assert!(
        refusal("login,name\na,\"Student 01\nb,Student 02\n")
            .starts_with("row 2: a quotation mark")
    );
}

#[test]
fn western_code_pages_are_read_and_others_refused() {
    let western = encoding_rs::WINDOWS_1252.encode("login,name\na,Élève 01").0;
    assert_eq!(read(&western).unwrap()[0].name, "Élève 01");
    let text = "login,name\na,Студент 01";
    assert_eq!(students(text), ["a|Студент 01|"]);
    let error = read(&encoding_rs::WINDOWS_1251.encode(text).0).unwrap_err();
    assert!(error.to_string().contains("CSV UTF-8"));
}

#[test]
fn damaged_files_never_give_an_unsafe_login() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(2);
    let mut accepted = 0;
    for _ in 0..2000 {
        let mut bytes = b"login,name,email\nstudent-01,\"01, Student\",s1@example.edu\n,Student 02,s2@example.edu\n".to_vec();
        for _ in 0..3 {
            let nasty = b"/\\\",;\n\r.@\0\xff\xc3 A";
            bytes.insert(
                rng.random_range(0..bytes.len()),
                nasty[rng.random_range(0..nasty.len())],
            );
        }
        for Student { login, .. } in read(&bytes).unwrap_or_default() {
            assert!(
                !login.contains(['/', '\\', ' ', '"', 'A']) && !login.starts_with('.'),
                "{login}"
            );
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}
