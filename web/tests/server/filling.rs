//! Filling marks into an LMS's own file: its maxima, its keys, and the cells that must be kept.

use crate::gradebook::course;
use crate::support::{Client, Reply};

/// The address of the file's preview.
fn send(staff: &mut Client, file: &str) -> String {
    let sent = staff.upload("/courses/1/gradebook/import", file.as_bytes());
    assert_eq!(sent.status, 303, "{}", sent.text());
    sent.header("location").to_owned()
}

fn download(staff: &mut Client, file: &str, choices: &str) -> Reply {
    let path = send(staff, file);
    staff.get(&format!("{path}?download=true{choices}"))
}

#[test]
fn an_lms_file_comes_back_with_only_its_marks_changed() {
    let (_site, mut staff) = course();
    // Each has `{}` where the mark goes. The student has 87.5 of 100.
    for (file, choices, mark) in [
        (
            "\u{feff}Student;ID;SIS User ID;SIS Login ID;Section;Lab 1 (77);Quiz\r\n;;;;;Manual Posting;\r\n    Points Possible;;;;;20,00;5,00\r\n\"01, Student\";9;003;STUDENT-01;A;{};4,50\r\n",
            "",
            "17,5",
        ),
        (
            "Vorname,Nachname,ID-Nummer,E-Mail-Adresse,Aufgabe\nStudent,01,,Student-01@example.edu,{}\n",
            "&column.1=4&maximum.1=10",
            "8.75",
        ),
        (
            "\"Last Name\"\t\"Username\"\t\"Lab 1 [Total Pts: 50 Score] |337483\"\n\"01\"\t\"student-01\"\t\"{}\"\n",
            "",
            "43.75",
        ),
        (
            "OrgDefinedId,Lab 1 Points Grade <Numeric MaxPoints:40 Weight:10>,End-of-Line Indicator\n#003,{},#\n",
            "",
            "35",
        ),
        (
            "Marks for the term\n\nWho,Course\nstudent-01,{}\n",
            "&key=0&column.total=1&maximum.total=100",
            "65.6",
        ),
        ("Tunnus,Lab 1 /8\nstudent-01,{}\n", "&take.login=1", "7"),
        (
            "Lab 1 （７７）,Username,Student\n16,,Points Possible\n{},student-01,\n```\n",
            "",
            "14",
        ),
        // Thousands, in the heading and in another column's cell.
        (
            "Username,\"Lab 1 [Total Pts: 2,000 Score] |5\"\nstudent-01,{}\n",
            "",
            "1750",
        ),
        (
            "Username,Total,Lab 1 [Total Pts: 10 Score] |5\nstudent-01,\"1,310\",{}\n",
            "",
            "8.75",
        ),
        (
            "Student,SIS Login ID,Lab 1 (5)\nPoints Possible,,\"2,000.00\"\nA,student-01,{}\n",
            "",
            "1750",
        ),
        // A maximum in another column, the same for all or each row's own, and in a row above the headings.
        (
            "Kennung;E-Mail-Adresse;Status;Bewertung;Bestwertung\nTeilnehmer/in 7;student-01@example.edu;Keine Abgabe;{};12,00\n",
            "&column.1=3",
            "10,5",
        ),
        (
            "Email,Lab 1,Lab 1 - Max Points\nstudent-01@example.edu,{},16\nstudent-04@example.edu,,20\n",
            "",
            "14",
        ),
        (
            "Barème,24\nCourriel,Lab 1\nstudent-01@example.edu,{}\n",
            "",
            "21",
        ),
        // A login that is an address, and headings that only the roster reader once knew.
        (
            "Student,ID,SIS Login ID,Lab 1 (5)\nPontos possíveis,,,4\nA,70,student-01@example.edu,{}\n",
            "",
            "3.5",
        ),
        (
            "Nombre,Dirección de correo,Tarea:Lab 1 (Real)\nA,student-01@example.edu,{}\n",
            "&maximum.1=2,5",
            "2.19",
        ),
    ] {
        let filled = download(&mut staff, &file.replace("{}", ""), choices);
        assert_eq!(filled.text(), file.replace("{}", mark));
    }
}

#[test]
fn a_maximum_that_is_missing_doubtful_or_disputed_is_asked_for() {
    let (_site, mut staff) = course();
    for (file, reason) in [
        (
            "Username,Lab 1 (501)\nstudent-01,\n",
            "None was found in the file.",
        ),
        (
            "Username,Lab 1 [Total Pts: 1.000 Score]\nstudent-01,\n",
            "“1.000” could have",
        ),
        (
            "Username;Quiz;Lab 1 [Total Pts: 1,000 Score]\nstudent-01;4,5;\n",
            "“1,000” could have",
        ),
        (
            "Username,Lab 1 (out of 20)\nPoints Possible,25\nstudent-01,\n",
            "20 in its heading, but 25 in row 2",
        ),
        (
            "Username,Lab 1 (5)\nPoints Possible,0\nstudent-01,\n",
            "the maximum is 0",
        ),
    ] {
        let asked = download(&mut staff, file, "");
        asked.assert_says(422, "What is the maximum");
        asked.assert_says(422, reason);
        assert!(
            download(&mut staff, file, "&maximum.1=8")
                .text()
                .ends_with("7\n")
        );
        download(&mut staff, file, "&maximum.1=1,000").assert_says(422, "no thousands mark");
    }
    download(&mut staff, "Who,Lab 1 /5\nstudent-01,\n", "")
        .assert_says(422, "Which column gives the login");
}

#[test]
fn excused_cells_and_marks_that_we_lack_are_kept_and_every_change_is_listed() {
    let (_site, mut staff) = course();
    let file = "Username,Lab 1 /100,Lab 2 /100\nstudent-01,EX,8.00\nstudent-02,3,N/A\nstudent-03,17,\nstudent-04,Excused,\n";
    let path = send(&mut staff, file);
    let page = staff.get(&path);
    for words in [
        "Cells that would change: 1",
        "<td>3</td><td>student-02</td><td></td><td>“Lab 1 /100”</td><td>3</td>",
        "Cells that are kept: 5",
        "They are excused in the LMS. Upright&#39;s mark is 87.5.",
    ] {
        page.assert_says(200, words);
    }
    let filled = staff.get(&format!("{path}?download=true")).text();
    let changed = file
        .lines()
        .zip(filled.lines())
        .filter(|(old, new)| old != new);
    assert!(changed.map(|(old, _)| old).eq(["student-02,3,N/A"]) && filled.contains(",N/A\n"));
    let replaced = staff
        .get(&format!("{path}?download=true&replace=true"))
        .text();
    assert_eq!(replaced, filled.replace("EX,", "87.5,"));
}

#[test]
fn a_percentage_column_is_warned_of_before_any_download() {
    let (_site, mut staff) = course();
    let path = send(
        &mut staff,
        "Username,Practical [Total Pts: 20 Percentage] |7\nstudent-01,\n",
    );
    let shown =
        |page: Reply| page.text().split_once("name=\"shown\" value=\"").unwrap().1[..16].to_owned();
    let first = shown(staff.get(&path));
    let stopped = staff.get(&format!("{path}?download=true&column.1=1&shown={first}"));
    stopped.assert_says(200, "as a percentage");
    let filled = staff.get(&format!(
        "{path}?download=true&column.1=1&shown={}",
        shown(stopped)
    ));
    assert!(filled.text().ends_with("student-01,17.5\n"));
}

#[test]
fn rows_that_match_nobody_or_several_are_listed_and_left_alone() {
    let (_site, mut staff) = course();
    let file = "Name,Username,Student ID,Lab 1 /10\n@x,student-03,,0\nB,student-99,,7\nC,student-01,004,7\nD,,,7\nTest Student,t,,\nE,student-02,,,7\n";
    let path = send(&mut staff, file);
    for words in [
        "Row 3 (B student-99): no student",
        "more than one student",
        "Row 5 (D): its login, address and ids are blank",
        "“Username” is blank on row 5",
        "a test student",
        "Row 7 (E student-02): it has more cells",
        "Students not in the file: 5",
    ] {
        staff.get(&path).assert_says(200, words);
    }
    assert_eq!(
        staff.get(&format!("{path}?download=true")).text(),
        file.replace("@x", "'@x")
    );
    staff
        .get(&format!("{path}?column.1=1"))
        .assert_says(422, "identifies students");
    staff
        .get(&format!("{path}?maximum.1=0"))
        .assert_says(422, "above 0");
    staff
        .upload("/courses/1/gradebook/import", b"a,b\n\"c,d\n")
        .assert_says(400, "row 2");
}

#[test]
fn no_export_has_a_blank_key_unannounced() {
    let (site, mut staff) = course();
    let name = |staff: &mut Client| {
        staff
            .get("/courses/1/gradebook.csv?shape=moodle")
            .header("content-disposition")
            .to_owned()
    };
    assert!(
        !name(&mut staff).contains("username")
            && !staff
                .get("/courses/1/gradebook")
                .text()
                .contains("Email address:")
    );
    site.sql()
        .run("UPDATE users SET email = '' WHERE login IN ('student-02', 'student-05')");
    staff
        .get("/courses/1/gradebook")
        .assert_says(200, "Email address: student-02 and 1 more.");
    assert!(name(&mut staff).contains("match-on-username"));
}

#[test]
fn a_number_that_may_not_be_the_column_s_maximum_is_asked_about() {
    let (_site, mut staff) = course();
    for (file, column) in [
        ("Username,Lab 1\nstudent-01,\nAverage,14\nMaximum,17\n", 1),
        (
            "Username,Lab 0,Lab 1,Points Possible\nstudent-01,5,,60\n",
            2,
        ),
        ("Username,Max,Lab 1,Max,Other\nstudent-01,20,,50,\n", 2),
        ("Username,Lab 1/2\nstudent-01,\n", 1),
        ("Username,Lab 1 von 6\nstudent-01,\n", 1),
        ("Username\tLab 1 [Punkte: 12,500]\nstudent-01\t\n", 1),
    ] {
        download(&mut staff, file, &format!("&column.1={column}"))
            .assert_says(422, "What is the maximum of");
    }
}

#[test]
fn a_mark_never_goes_into_another_person_s_row() {
    let (_site, mut staff) = course();
    // The student's id is 003.
    for file in [
        "Username,Peer reviewer,Lab 1 /20\nguest-9,student-01@example.edu,3\n",
        "ID,Name,Email,Lab 1 /20\n3,Guest Nine,guest-9@example.org,3\n",
    ] {
        assert_eq!(download(&mut staff, file, "").text(), file);
    }
    for file in [
        "Student ID,Lab 1 [20]\nstudent-01,Needs Grading(3.00)\n",
        "Student ID,Lab 1 [20]\n3,\n",
        "Last Name,Username,Lab 1\nPoints,,20\n01,student-01,\n",
    ] {
        assert!(
            download(&mut staff, file, "").text().ends_with(",17.5\n"),
            "{file}"
        );
    }
    let excused = "Username,Lab 1 /20\nstudent-01,Not graded (excused)\n";
    assert_eq!(download(&mut staff, excused, "").text(), excused);
    let formulas = "Username,Name,Full name,Group name,Lab 1 /20\nstudent-01,=1,=2,=3,\n";
    assert!(
        download(&mut staff, formulas, "")
            .text()
            .ends_with("'=1,'=2,'=3,17.5\n")
    );
}

#[test]
fn names_in_an_unknown_encoding_are_warned_of_and_kept() {
    let (_site, mut staff) = course();
    let file = b"Username,Name,Lab 1 /20\nstudent-01,\xd1\xf2\xf3\xe4\xe5\xed\xf2,";
    let sent = staff.upload("/courses/1/gradebook/import", file);
    let path = sent.header("location");
    staff.get(path).assert_says(200, "unknown encoding");
    assert_eq!(
        staff.get(&format!("{path}?download=true")).body,
        [&file[..], b"17.5"].concat()
    );
}
