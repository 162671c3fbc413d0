//! Rosters in the layouts of LMSs and registrars: what is taken, who is left out, and what is asked.

use upright_grader::base::table::Field;
use upright_grader::class::class_folder::{self, ClassFolder};
use upright_grader::class::roster::{self, Options, Roster, Student};
use upright_grader::lab::assignment::Assignment;

fn read_with(text: &str, edit: impl FnOnce(&mut Options)) -> Roster {
    let mut options = Options::default();
    edit(&mut options);
    Roster::read(text.as_bytes(), &options).unwrap()
}

fn read(text: &str) -> Roster {
    read_with(text, |_| {})
}

fn choose(text: &str, field: Field, column: &str) -> Roster {
    read_with(text, |options| {
        drop(options.choices.columns.insert(field, column.into()))
    })
}

/// Each as `login|name|email|id|LMS id|section|group`.
#[track_caller]
fn students(roster: &Roster) -> Vec<String> {
    let line = |(_, s): &(usize, Student)| {
        let more =
            [&s.id, &s.lms_id, &s.section, &s.group].map(|field| field.clone().unwrap_or_default());
        format!("{}|{}|{}|{}", s.login, s.name, s.email, more.join("|"))
    };
    roster.students().unwrap().iter().map(line).collect()
}

fn left_out(roster: &Roster) -> Vec<String> {
    (roster
        .left_out
        .iter()
        .map(|row| format!("{} {}", row.row, row.reason)))
    .collect()
}

fn warnings(roster: &Roster) -> String {
    roster.mapping.warnings.join("\n")
}

#[test]
fn an_lms_s_own_number_is_kept_apart_from_the_institution_s() {
    for text in [
        "Student Name,Student ID,Student SIS ID,Login,Section Name\nStudent 01,812,0042,s1,A",
        "name,canvas_user_id,user_id,login_id,sections,canvas_group_id\n\"01, Student\",812,0042,s1,A,5",
        "LastName,FirstName,ID,SIS User ID,SIS Login ID,Section,Quiz (9)\n  Points Possible,,,,,,5\n01,Student,812,0042,s1,A,",
    ] {
        assert_eq!(
            students(&read(text)),
            ["s1|Student 01||0042|812|A|"],
            "{text}"
        );
    }
}

#[test]
fn registrars_layouts_give_whole_names_and_ids_in_five_languages() {
    for text in [
        "Class Cd,Perm #,Student Last,Student First Middle,Email\n9,0042,01,Student,s1@example.edu",
        "Nr.;FAMILIENNAME;VORNAME;Matr.-Nr.;E-MAIL\n1;01;Student; 0042;s1@example.edu",
        "Nom;Prénom;N° étudiant;Adresse électronique\n01;Student;0042;s1@example.edu",
        "Nombre,Apellido(s),Número de ID,Dirección de correo\nStudent,01,0042,s1@example.edu",
        "Nome,Sobrenome,Matrícula,Endereço de e-mail\nStudent,01,0042,s1@example.edu",
    ] {
        assert_eq!(
            students(&read(text)),
            ["s1|Student 01|s1@example.edu|0042|||"],
            "{text}"
        );
    }
    let two_surnames = read("Usuario,Nombre,Primer apellido,Segundo apellido\ns1,Student,01,B");
    assert_eq!(students(&two_surnames), ["s1|Student 01 B|||||"]);
}

#[test]
fn rows_that_are_not_students_are_left_out_listed_and_can_be_kept() {
    let text = "Last Name,First Name,Username,Availability,Course Role\n\
        01,Student,s1,Yes,Student\n02,Student,s2,No,Student\nA_PreviewUser,Staff,a_previewuser,Yes,Student\n\
        03,Staff,t1,Yes,Teaching Assistant\nde prueba,Estudiante,x1,Yes,Student\n04,Student,s4,Yes,\"Tutor, Student\"\n\
        Last Name,First Name,Username,Availability,Course Role\nOverall average,,,,\n";
    let roster = read(text);
    assert_eq!(
        students(&roster),
        ["s1|Student 01|||||", "s4|Student 04|||||"]
    );
    let expected = [
        "3 not in the course (“Availability” is “No”)",
        "4 a preview user",
        "5 staff (“Course Role” is “Teaching Assistant”)",
        "6 a test student",
        "8 it is not a person",
        "9 it is not a person",
    ];
    assert_eq!(left_out(&roster), expected);
    assert_eq!(
        students(&read_with(text, |options| options.keep.extend([3]))).len(),
        3
    );
    assert_eq!(students(&choose(text, Field::Role, "none")).len(), 3);

    for (column, stays, goes) in [
        ("Status", "Enrolled", "Not enrolled"),
        ("Suspended", "0", "1"),
        ("Platz", "Fixplatz", "Warteliste"),
        ("Rolle", "Teilnehmer/in", "Trainer/in"),
    ] {
        let roster = read(&format!("login,{column}\ns1,{stays}\ns2,{goes}"));
        assert_eq!(students(&roster), ["s1|s1|||||"], "{column}");
    }
    let coded = read("login,Status\ns1,E\ns2,W");
    assert!(students(&coded).len() == 2 && warnings(&coded).contains("“E” (1), “W” (1)"));
}

#[test]
fn students_whose_names_or_logins_are_also_words_are_not_left_out() {
    let roster = read("login,name\nmax,\ntotal,\nmean,\ns4,Test\ns5,Total\ns6,Sample Student 06");
    assert_eq!((students(&roster).len(), left_out(&roster).len()), (6, 0));
}

#[test]
fn a_doubled_column_is_a_question_unless_both_say_the_same() {
    let text = "GRUPPE;E-MAIL;TEAMNAME\nAlle;s1@example.edu;\nAlle;s2@example.edu;\n";
    let asked = read(text);
    assert_eq!(
        asked.mapping.questions[0].text,
        "Which column gives the group: “GRUPPE” or “TEAMNAME”?"
    );
    assert!(asked.students().is_err());
    assert_eq!(
        students(&choose(text, Field::Group, "teamname"))[0],
        "s1|s1|s1@example.edu||||"
    );
    assert!(warnings(&choose(text, Field::Group, "1")).contains("“Alle” holds the whole class"));

    assert_eq!(
        read("Email,Email\ns1@example.edu,one@example.edu")
            .mapping
            .questions[0]
            .candidates,
        [0, 1]
    );
    assert_eq!(
        students(&read("Email,Email\ns1@example.edu,s1@example.edu")).len(),
        1
    );
}

#[test]
fn unknown_headings_are_named_and_asked_for_and_addresses_show_themselves() {
    let text = "Tunnus,Nimi,Ryhmä\ns1,Student 01,A\n";
    let asked = read(text);
    assert_eq!(asked.mapping.questions[0].field, Field::Login);
    assert_eq!(asked.mapping.columns[1].samples, ["Student 01"]);
    let answered = choose(text, Field::Login, "Tunnus");
    assert_eq!(students(&answered), ["s1|s1|||||"]);
    assert!(
        answered
            .mapping
            .unused()
            .map(|column| &column.heading)
            .eq(["Nimi", "Ryhmä"])
    );
    assert!(warnings(&answered).contains("No column was taken for the name"));

    for text in [
        "Nimi,Sähköposti\nStudent 01,s1@example.edu",
        "Student 01,s1@example.edu",
    ] {
        assert_eq!(students(&read(text)), ["s1|s1|s1@example.edu||||"]);
        assert!(warnings(&read(text)).contains("because it holds addresses"));
    }
    let others = read("login,Advisor Email,Team (week 3)\ns1,staff@example.edu,A");
    assert_eq!(students(&others), ["s1|s1|||||"]);
    assert!(warnings(&others).contains("“Team (week 3)” was not used. Does it give the group?"));
}

#[test]
fn several_groups_in_a_cell_are_warned_of_and_one_can_be_chosen() {
    let text = "login,Groups\ns1,\"Monday, Team 1\"\ns2,\"Team 1, Tuesday\"\ns3,Monday\ns4,-\ns5,No group\n";
    assert!(warnings(&read(text)).contains("several groups: 2, such as “Monday, Team 1” on row 2"));
    let chosen = read_with(text, |options| options.group_prefix = Some("team".into()));
    let groups = |roster: &Roster| {
        students(roster)
            .iter()
            .map(|s| s.rsplit('|').next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (groups(&chosen), warnings(&chosen)),
        (
            ["Team 1", "Team 1", "", "", ""].map(String::from).into(),
            String::new()
        )
    );
    assert_eq!(groups(&read(text))[2..], ["Monday", "", ""]);
}

#[test]
fn damage_that_would_lose_a_student_or_an_id_is_refused() {
    let refusal = |text: &str| roster::read(text.as_bytes()).unwrap_err().to_string();
    assert!(
        refusal("login,name\ns1,\"Student 01\ns2,Student 02\ns3,\"Student 03\n")
            .starts_with("row 2: a quotation mark")
    );
    assert!(refusal("login,id\ns1,2.02601E+11\n").contains("shortened"));
}

#[test]
fn a_class_folder_knows_one_person_under_a_login_and_an_address() {
    let (folder, lab) = (
        tempfile::tempdir().unwrap(),
        Assignment::builtin("rotor-id").unwrap(),
    );
    let issue = |text: &str| {
        let students = roster::read(text.as_bytes()).unwrap();
        class_folder::issue(folder.path(), &lab, &students, 1, &|_| {})
            .unwrap()
            .added
    };
    assert_eq!(
        issue("name,email,id,group\nStudent 01,s1@example.edu,1,A\nStudent 02,s2@example.edu,2,B"),
        2
    );
    assert_eq!(
        issue("Student,SIS Login ID\nStudent 01,S1@example.edu\nStudent 02,s2@example.edu"),
        0
    );
    assert_eq!(
        issue("login,name,id\nother,Student 01,1\ns3,Student 03,2"),
        1,
        "an id that was given out again"
    );
    assert!(
        ClassFolder::open(folder.path())
            .unwrap()
            .logins()
            .eq(["s1", "s2", "s3"])
    );
    let record: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("class.json")).unwrap()).unwrap();
    let first = &record["students"][0];
    assert_eq!([&first["email"], &first["group"]], ["s1@example.edu", "A"]);
}

fn logins(roster: &Roster) -> String {
    let students = roster.students().unwrap().iter();
    students
        .map(|(_, student)| student.login.as_str())
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn a_name_that_is_also_a_heading_does_not_make_its_row_the_headings() {
    for text in [
        "First name,Last name,Email\nA,B,s1@example.edu\nNia,Eid,sid@example.edu\nC,D,s3@example.edu",
        "login,name\ns1,A\nsid,Sid\ns3,C",
        "Course,ME410,Section,01,Term,Fall\nName,SID,Contact by\nA,s1,Phone\nB,sid,Email\nC,s3,Phone",
        "Term 1\nlogin,first,last\ns1,A\nsid,Mel,Banner\ns3,C",
    ] {
        assert_eq!(logins(&read(text)), "s1 sid s3", "{text}");
    }
    for text in [
        "Tunnus\ns1\nsid\ns3",
        "s1,Student,Active,1\nsid,Student,Active,2\ns3,Student,Active,3",
    ] {
        assert_eq!(
            logins(&choose(text, Field::Login, "1")),
            "s1 sid s3",
            "{text}"
        );
    }
    let two_tables = "login,name\ns1,A\n\nname,login\nB,s2";
    assert!(
        roster::read(two_tables.as_bytes())
            .unwrap_err()
            .to_string()
            .contains("row 4: it holds the headings again")
    );
}

#[test]
fn only_a_status_that_plainly_says_so_leaves_someone_out() {
    let is_in = |heading: &str, value: &str| {
        logins(&read(&format!("login,{heading}\ns1,\ns2,{value}"))) == "s1 s2"
    };
    for value in [
        "Enrolled (Pass/No Pass)",
        "Registered - non-degree",
        "Active - no fee",
        "Added from waitlist",
        "Baja California",
        "autor",
        "Withdrawal pending",
        "Drop requested",
    ] {
        assert!(is_in("Status", value), "{value}");
    }
    assert!(is_in("Team role", "Designer") && is_in("Financial Aid Status", "Suspended"));
    for value in [
        "Not enrolled",
        "Currently not enrolled",
        "Drop/Delete",
        "Web Drop",
        "Course Withdrawal",
        "Dropped on 1 Oct",
        "Baja",
        "dozent",
    ] {
        assert!(!is_in("Status", value), "{value}");
    }
    assert!(!is_in("Status Note", "Withdrawn") && !is_in("Rolle", "Kurstutor"));
    assert!(
        warnings(&read("login,Enrl Status\ns1,E\ns2,W"))
            .contains("Does it give the enrolment status?")
    );
}

#[test]
fn markers_and_footers_are_left_out_and_any_other_row_can_be() {
    for text in [
        "Matrikelnummer;Name\nstartHISsheet;\n11;A\n12;B\nendHISsheet;\n01.10.2026;\nSeite 1 von 1;",
        "Last Name,Login,Lab\nDate,,1 Oct\nPoints,,20\nA,11,\nB,12,\nTotal students: 2,,",
    ] {
        assert_eq!(logins(&read(text)), "11 12", "{text}");
    }
    let text = "Login,Name\ns1,A\ns2,B\n,X Soma\nnotes,";
    let roster = read(text);
    assert!(roster.students().is_err() && warnings(&roster).contains("“notes” on row 5"));
    assert_eq!(
        roster
            .doubtful
            .iter()
            .map(|(row, _)| *row)
            .collect::<Vec<_>>(),
        [4, 5]
    );
    assert_eq!(
        logins(&read_with(text, |options| options.skip.extend([4, 5]))),
        "s1 s2"
    );
}

#[test]
fn groups_that_look_wrong_are_warned_of_and_words_for_none_make_none() {
    for (rows, words) in [
        ("s1,A,1\ns2,B,1\ns3,B,2", "in several sections"),
        ("s1,A,1\ns2,A,\ns3,A,2\ns4,A,", "cells were merged"),
        ("s1,A,1\ns2,A,Lehrende", "does not sound like students"),
    ] {
        assert!(
            warnings(&read(&format!("login,section,group\n{rows}"))).contains(words),
            "{words}"
        );
    }
    let group = |cell: &str| {
        roster::read(format!("login,group\ns1,{cell}").as_bytes())
            .unwrap()
            .remove(0)
            .group
    };
    for none in [
        "#N/A",
        "#REF!",
        "keiner Gruppe zugeordnet",
        "Not in a group",
        "Sin grupo",
    ] {
        assert_eq!(group(none), None, "{none}");
    }
    for team in ["#1", "No Limits", "No Name Team", "Sem A", "Team No. 4"] {
        assert_eq!(group(team).as_deref(), Some(team));
    }
}

#[test]
fn rosters_that_the_first_release_read_give_the_same_logins() {
    for text in [
        "User ID,Name,Campus Email\nu1,A,a@example.edu\nu2,B,b@example.edu",
        "Name,Email,Registration\nA,u1@example.edu,Full\nB,u2@example.edu,Full",
        "login,Group,Project team\nu1,1,2\nu2,2,1",
    ] {
        assert_eq!(logins(&read(text)), "u1 u2", "{text}");
    }
}

#[test]
fn a_class_folder_never_gives_one_person_s_variant_to_another() {
    let (dir, lab) = (
        tempfile::tempdir().unwrap(),
        Assignment::builtin("rotor-id").unwrap(),
    );
    let issue = |text: &str| {
        let students = roster::read(text.as_bytes()).unwrap();
        class_folder::issue(dir.path(), &lab, &students, 1, &|_| {}).map(|issued| issued.added)
    };
    assert_eq!(
        issue("Student ID,Name,Email\n0011,Student 01,s@example.edu").unwrap(),
        1
    );
    let namesake = issue("Name,Email\nStudent 02,s@example.org").unwrap_err();
    assert!(namesake.to_string().contains("seems to be another person"));
    assert_eq!(issue("Student ID,Name\n11.0,Student 01").unwrap(), 0);
    assert!(
        std::fs::read_to_string(dir.path().join("class.json"))
            .unwrap()
            .contains("\"0011\"")
    );
    assert_eq!(
        issue("ID,Name,Email\n1,Student 03,s3@example.edu").unwrap(),
        1
    );
    assert_eq!(
        issue("ID,Name,Email\n1,Student 04,s4@example.edu").unwrap(),
        1
    );
}
