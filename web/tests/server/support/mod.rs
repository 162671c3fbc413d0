//! Processes, an HTTP client, and a ready-made course.

mod client;
mod process;
mod seeded;
mod sql;
mod table;
mod upload;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub use client::{Client, Reply};
pub use process::{Process, command, upright};
pub use sql::Sql;
pub use table::cells_of_row;
pub use upload::OpenUpload;

pub const PASSWORD: &str = "a long password";
pub const DEMO_PASSWORD: &str = "upright-demo";
pub const SMALL_DEMO: [&str; 3] = ["demo", "--small", "--port=0"];

/// A running server with its data folder. Fields drop in order: the process goes first.
pub struct Site {
    pub server: Process,
    pub data: TempDir,
}

impl Site {
    /// The six students of `upright demo --small`.
    pub fn demo() -> Self {
        let data = seeded::demo();
        let server = Process::start(data.path(), &SMALL_DEMO);
        Self { server, data }
    }

    /// `upright serve`, with one account: `instructor`.
    pub fn serve(flags: &[&str]) -> Self {
        let data = seeded::site();
        let args = [&["serve", "--listen=127.0.0.1:0"], flags].concat();
        let server = Process::start(data.path(), &args);
        Self { server, data }
    }

    pub fn create_user(&self, login: &str) {
        let args = ["admin", "create-user", login, "--password-stdin"];
        upright(self.data.path(), &args, PASSWORD).unwrap();
    }

    pub fn visitor(&self) -> Client {
        Client::new(&self.server.url())
    }

    pub fn sign_in(&self, login: &str, password: &str) -> Client {
        let mut client = self.visitor();
        assert_eq!(client.sign_in(login, password).status, 303, "{login}");
        client
    }

    pub fn sql(&self) -> Sql {
        Sql::connect(self.data.path())
    }

    /// Course 1, with `student-01` enrolled and assignment 1 published. Returns its instructor.
    pub fn set_up_course(&self) -> Client {
        self.set_up_class("login,name\nstudent-01,Student 01\n", "student")
    }

    /// As [`Self::set_up_course`], with this roster. The lab is one for groups if `per` is "group".
    pub fn set_up_class(&self, roster: &str, per: &str) -> Client {
        let mut instructor = self.sign_in("instructor", PASSWORD);
        instructor.post("/courses", &[("title", "Control"), ("term", "Autumn")]);
        instructor.upload("/courses/1/roster", roster.as_bytes());
        instructor.post("/courses/1/assignments", &NEW_ASSIGNMENT);
        if per != "student" {
            self.sql().run(&format!("UPDATE assignments SET spec_toml = replace(spec_toml, '[profile]', E'[profile]\\nper = \"{per}\"')"));
        }
        assert_eq!(instructor.post("/assignments/1/publish", &[]).status, 303);
        instructor
    }

    /// Follows the student's invitation to course 1.
    pub fn activate(&self, instructor: &mut Client, login: &str) -> Client {
        let mut student = self.visitor();
        let path = invitation_path(instructor, 1, login).unwrap();
        assert_eq!(student.choose_password(&path, PASSWORD).status, 303);
        student
    }

    /// A virtual run of assignment 1 with the reference gains of `login`, who is `client`.
    pub fn good_log(&self, client: &mut Client, login: &str) -> Vec<u8> {
        client.get("/assignments/1");
        let gains = self.sql().text(&format!(
            "SELECT btrim(variant_json::json->>'reference_gains', '[]') FROM variants
             JOIN users ON users.id = user_id WHERE login = '{login}' AND assignment_id = 1 AND retired_at IS NULL"
        ));
        let reply = client.post("/assignments/1/kit", &[("gains", &gains)]);
        assert_eq!(reply.status, 200, "{}", reply.text());
        reply.body
    }
}

pub const NEW_ASSIGNMENT: [(&str, &str); 3] = [
    ("lab", "suspended-dual-pid"),
    ("title", ""),
    ("accept_virtual", "true"),
];

pub type Row = HashMap<String, String>;

/// The row of a downloaded CSV file that has this login.
pub fn row_of(sheet: &Reply, login: &str) -> Option<Row> {
    assert_eq!(sheet.status, 200);
    let mut reader = csv::Reader::from_reader(sheet.body.as_slice());
    let mut rows = reader.deserialize::<Row>().map(Result::unwrap);
    rows.find(|row| row["login"] == login)
}

pub fn invitation_path(instructor: &mut Client, course: u32, login: &str) -> Option<String> {
    let sheet = instructor.post(&format!("/courses/{course}/invitations"), &[]);
    let link = &row_of(&sheet, login)?["link"];
    Some(link[link.find("/invitations/").unwrap()..].to_owned())
}

pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !is_done() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// The log less a tenth of its lines, which is enough to have it held for review.
pub fn with_a_gap(log: &[u8]) -> Vec<u8> {
    let mut lines: Vec<&[u8]> = log.split_inclusive(|&byte| byte == b'\n').collect();
    lines.drain(lines.len() * 7 / 10..lines.len() * 8 / 10);
    lines.concat()
}

pub fn pdf(words: &str) -> Vec<u8> {
    format!("%PDF-1.7\n% {words}\n%%EOF\n").into_bytes()
}

/// The student's row in the marks of assignment 1.
pub fn exported_row(staff: &mut Client, login: &str) -> Row {
    row_of(&staff.get("/assignments/1/marks.csv"), login).unwrap()
}

/// It starts at 4 of the lab's 100 points.
pub fn set_first_criterion(staff: &mut Client, assignment: usize, points: f64) {
    let path = format!("/assignments/{assignment}");
    let toml = staff
        .get(&format!("{path}/export?file=assignment.toml"))
        .text();
    let page = staff.get(&format!("{path}/edit")).text();
    let revision = page.split("name=\"revision\" value=\"").nth(1).unwrap();
    let fields = [
        ("toml", &*toml),
        ("brief", "Brief"),
        ("revision", revision.split('"').next().unwrap()),
        ("criteria.0.points", &points.to_string()),
    ];
    assert_eq!(staff.post(&format!("{path}/edit"), &fields).status, 303);
}
