//! `grade-all`, and earlier terms as sources.

use serde_json::{Value, json};
use upright_core::{Firmware, Identity, Inputs};
use upright_grader::lab::kit;

use super::{Desk, numbers};

impl Desk {
    fn with_logs_folder() -> Self {
        let desk = Self::with_class();
        std::fs::create_dir(desk.path("logs")).unwrap();
        desk
    }

    fn reference_gains(&self, class: &str, login: &str) -> Vec<f32> {
        let solved = self.json(&format!("solve {class} --student {login}"));
        let gains = numbers(&solved["gains"]);
        gains.into_iter().map(|gain| gain as f32).collect()
    }

    fn honest_log(&self, class: &str, login: &str) -> Vec<u8> {
        let image = self.read(&format!("{class}/{login}.bin"));
        kit::run_image(&image, Some(&self.reference_gains(class, login)), 7).unwrap()
    }

    /// A simulated run whose firmware takes itself for the physical board `board`.
    fn board_log(&self, login: &str, seed: u64, board: u8) -> Vec<u8> {
        let image = self.read(&format!("class/{login}.bin"));
        let identity = Identity {
            board_id: [board; 12],
            entropy: 1,
            is_virtual: false,
            after_watchdog: false,
        };
        let block = image[0x200..].first_chunk().unwrap();
        let mut firmware = Firmware::new(block, identity);
        let gains = self.reference_gains("class", login);
        let typed = gains
            .iter()
            .fold("r\r".into(), |keys: String, gain| format!("{keys}{gain}\r"));
        typed.bytes().for_each(|key| firmware.receive(key));
        let (mut pendulum, mut log) = (kit::Pendulum::new(&kit::Kit::honest(seed)), Vec::new());
        let mut inputs = Inputs::default();
        while log.is_empty() || firmware.phase().is_some() {
            pendulum.advance(firmware.cycle(inputs).steps, 0.004);
            inputs.encoder = pendulum.encoder();
            log.extend(std::iter::from_fn(|| firmware.transmit()));
        }
        log
    }

    /// Each result's login, verdict and source.
    fn verdicts(&self, flags: &str) -> Value {
        let graded = self.json(&format!("grade-all class logs{flags}"));
        let results = graded["results"].as_array().unwrap().iter();
        results
            .map(|row| json!([row["login"], row["verdict"], row["matches"]]))
            .collect()
    }
}

#[test]
fn copies_name_their_source_and_leave_it_verified_on_any_number_of_threads() {
    let desk = Desk::with_logs_folder();
    let log = desk.honest_log("class", "student-02");
    for file in ["student-01.log", "Student-02.TXT", "student-03"] {
        desk.write(&format!("logs/{file}"), &log);
    }
    assert_eq!(
        desk.verdicts(" --personal-kits"),
        json!([
            ["student-01", "mismatch", "student-02"],
            ["student-02", "verified", null],
            ["student-03", "mismatch", "student-02"],
        ])
    );
    let on = |threads| {
        let mut command = desk.command("grade-all class logs");
        let output = command.env("RAYON_NUM_THREADS", threads).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let table = on("1");
    assert_eq!(table, on("3"));
    assert!(table.contains("Across submissions") && table.contains("2 mismatch, 1 verified."));
}

#[test]
fn bad_files_are_reported_beside_the_marks_and_stay_text_in_the_csv() {
    let desk = Desk::with_logs_folder();
    desk.refuses("grade-all class logs", "holds no logs");
    desk.refuses("grade-all class absent", "cannot read the folder");
    desk.write("logs/student-01.log", "");
    std::fs::create_dir(desk.path("logs/student-01.old")).unwrap();
    desk.write(
        "logs/student-02.log",
        desk.honest_log("class", "student-02"),
    );
    desk.write("logs/=1+1.log", "");
    desk.write("logs/.DS_Store", "");
    assert_eq!(
        desk.verdicts(" --csv marks.csv"),
        json!([
            ["student-01", "refused", null],
            ["student-01", "refused", null],
            ["student-02", "verified", null],
            ["student-03", "missing", null],
            [null, "unmatched", null],
        ])
    );
    let alone = desk.json("grade class --student student-02 logs/student-02.log");
    let marked = format!("student-02.log,{},", alone["score"].as_f64().unwrap());
    let csv = String::from_utf8(desk.read("marks.csv")).unwrap();
    assert!(
        csv.contains(&marked) && csv.contains(",'=1+1.log,"),
        "{csv}"
    );
}

#[test]
fn a_shared_board_holds_marks_only_where_kits_are_personal() {
    let desk = Desk::with_logs_folder();
    for (n, board) in [(1, 1), (2, 1), (3, 2)] {
        let login = format!("student-{n:02}");
        desk.write(
            &format!("logs/{login}.log"),
            desk.board_log(&login, n, board),
        );
    }
    let counts = &desk.json("grade-all class logs")["counts"];
    assert_eq!(counts, &json!({ "verified": 3 }));
    assert_eq!(
        desk.verdicts(" --personal-kits"),
        json!([
            ["student-01", "inconclusive", null],
            ["student-02", "inconclusive", null],
            ["student-03", "verified", null],
        ])
    );
}

#[test]
fn an_earlier_terms_log_names_its_source_unless_it_is_the_students_own() {
    let desk = Desk::with_logs_folder();
    desk.json("issue suspended-dual-pid --roster roster.csv --out spring --seed 2");
    let log = desk.honest_log("spring", "student-02");
    desk.write("logs/student-01.log", &log);
    desk.write("logs/student-02.log", &log);
    desk.write(
        "logs/student-03.log",
        desk.honest_log("class", "student-03"),
    );
    assert_eq!(
        desk.verdicts(" --earlier spring --earlier class"),
        json!([
            ["student-01", "mismatch", "student-02 (spring)"],
            ["student-02", "refused", null],
            ["student-03", "verified", null],
        ])
    );
    let grade = "grade class --student student-01 logs/student-01.log";
    let report = desk.json(&format!("{grade} --earlier spring"));
    assert_eq!(report["matches"], "student-02 (spring)");
    desk.refuses(grade, "not your present one for this assignment");
    desk.refuses(&format!("{grade} --earlier logs"), "no class.json");
}
