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

const CLEAN: &str = "Login,Name,Email,Student ID,Section\nstudent-01,Élève 01,s1@example.edu,00017,A\nstudent-02,Élève 02,s2@example.edu,00018,B\n";

#[test]
fn however_a_file_is_saved_it_gives_the_same_roster() {
    let clean = read(CLEAN.as_bytes()).unwrap();
    assert_eq!(clean[0].id.as_deref(), Some("00017"));
    assert_eq!(clean[1].section.as_deref(), Some("B"));
    let marked = format!("\u{feff}{CLEAN}");
    let files: [Vec<u8>; 7] = [
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into(),
        CLEAN.replace(',', ";").into(),
        format!("Control, autumn\n{CLEAN}").into(),
        CLEAN.replace('\n', "\n\n,,,,\n").into(),
        CLEAN.replace("student-", "STUDENT-").into(),
    ];
    for (i, file) in files.iter().enumerate() {
        assert_eq!(read(file).unwrap(), clean, "file {i}");
    }
}

#[test]
fn each_lms_export_gives_the_id_and_both_names() {
    for (text, lms_id) in [
        (
            "Student,ID,SIS User ID,SIS Login ID,Section\n\"01, Student\",3,007,s1,A",
            Some("3"),
        ),
        (
            "First name,Surname,ID number,Email address\nStudent,01,007,s1@example.edu",
            None,
        ),
        (
            "Last Name,First Name,Username,Student ID\n01,Student,s1,007",
            None,
        ),
        (
            "OrgDefinedId,Username,Last Name,First Name\n#007,#s1,01,Student",
            None,
        ),
    ] {
        let it = read(text.as_bytes()).unwrap().remove(0);
        let found = [&it.id, &it.first_name, &it.last_name, &it.lms_id].map(Option::as_deref);
        assert_eq!(found, [Some("007"), Some("Student"), Some("01"), lms_id]);
    }
}

#[test]
fn an_address_or_id_on_two_rows_is_refused() {
    let message = refusal("login,email,id\na,a@example.edu,x1\nb,A@example.edu,\nc,,X1");
    assert!(message.starts_with("row 3: the email address \"A@example.edu\" is also on row 2"));
    assert!(message.contains("row 4: the id \"X1\" is also on row 2"));
}

/// A workbook with these rows, in which style 1 is the number format `00000`.
fn workbook(rows: &str) -> Vec<u8> {
    use std::io::Write;
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |to: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r1" Type="{kind}/{to}" Target="{target}"/></Relationships>"#
        )
    };
    let parts = [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/sheet1.xml")),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{kind}"><sheets><sheet name="Class" sheetId="1" r:id="r1"/></sheets></workbook>"#)),
        ("xl/styles.xml", r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="164" applyNumberFormat="1"/></cellXfs></styleSheet>"#.into()),
        ("xl/worksheets/sheet1.xml", format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
    ];
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, xml) in parts {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn sheet_rows(csv: &str) -> String {
    let cell = |text: &str| match text.parse::<u32>() {
        Ok(number) => format!(r#"<c s="1"><v>{number}</v></c>"#),
        Err(_) => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |line: &str| {
        format!(
            "<row>{}</row>",
            line.split(',').map(cell).collect::<String>()
        )
    };
    csv.lines().map(row).collect()
}

#[test]
fn a_workbook_gives_the_same_roster_with_its_leading_zeros() {
    let file = workbook(&sheet_rows(&format!("Control\n\n{CLEAN}")));
    assert_eq!(read(&file).unwrap(), read(CLEAN.as_bytes()).unwrap());
    let repeated = read(&workbook(&sheet_rows("Control\nlogin\na\n\nA"))).unwrap_err();
    assert!(repeated.to_string().starts_with("row 5: the login"));
}

#[test]
fn a_workbook_that_would_fill_memory_is_refused() {
    let far = |n| format!(r#"<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>"#);
    for rows in [(1..400).map(far).collect(), " ".repeat(65 << 20)] {
        assert_eq!(read(&workbook(&rows)), Err(RosterError::TooLarge));
    }
}
