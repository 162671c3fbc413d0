//! What every release stored, under `fixtures/`, still opens and still earns the same mark.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::backup::restored;
use crate::support::row_of;

const PASSWORD: &str = "fixture password";

fn folders(parent: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(parent)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let folders: Vec<PathBuf> = entries.filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty(), "{parent:?} is empty");
    folders
}

fn sets() -> Vec<PathBuf> {
    folders(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures"))
}

/// Runs an offline command in `set`. A path that may hold spaces goes in `more`.
fn run(set: &Path, line: &str, more: &[&Path]) -> Vec<u8> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_upright"));
    command.current_dir(set).args(line.split(' ')).args(more);
    let output = command.output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{set:?}: {line}: {complaint}");
    output.stdout
}

fn json(bytes: Vec<u8>) -> Value {
    serde_json::from_slice(&bytes).unwrap()
}

fn grade(set: &Path, lab: &str, log: &Path) -> Value {
    let line = format!("grade classes/{lab} --student student-01 --json");
    json(run(set, &line, &[log]))
}

fn recorded(set: &Path, lab: &str) -> Value {
    json(fs::read(set.join(format!("logs/{lab}.json"))).unwrap())
}

#[test]
fn old_logs_are_read_whole_and_keep_their_verdict_and_mark_in_old_class_folders() {
    for set in sets() {
        for class in folders(&set.join("classes")) {
            let lab = class.file_name().unwrap().to_str().unwrap();
            let (log, then) = (set.join(format!("logs/{lab}.log.gz")), recorded(&set, lab));
            let mut now = grade(&set, lab, &log);
            now["rows"] = json(run(&set, "inspect --json", &[&log]))["rows"].take();
            assert_eq!(now["verdict"], then["verdict"], "{log:?}");
            for key in ["score", "max_score", "rows"] {
                let [now, then] = [&now, &then].map(|result| result[key].as_f64().unwrap());
                assert_eq!(now, then, "{key} of {log:?}");
            }
        }
    }
}

/// Full marks would hide a change, so these are the figures that the first release worked out.
#[test]
fn logs_of_law_version_1_keep_their_agreement_with_the_simulation() {
    let set = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/0.1.0");
    for (lab, then) in [
        ("pendulum-id", 99.2705368),
        ("suspended-dual-pid", 99.6751347),
        ("suspended-lqr", 99.9336571),
        ("suspended-pid", 98.9265834),
        ("unstable-plant", 98.5489714),
    ] {
        let report = grade(&set, lab, &set.join(format!("logs/{lab}.log.gz")));
        let agreement = report["criteria"].as_array().unwrap().last().unwrap();
        let now = agreement["number"].as_f64().unwrap();
        assert!((now - then).abs() < 1e-6, "{lab}: {now}");
    }
}

#[test]
fn an_early_fall_under_law_version_1_is_put_down_to_the_firmware_and_not_the_gains() {
    let set = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/0.1.0");
    let packed = fs::File::open(set.join("logs/unstable-plant.log.gz")).unwrap();
    let log = std::io::read_to_string(flate2::read::GzDecoder::new(packed)).unwrap();
    let control = log.find("# phase control").unwrap();
    let header = log
        .lines()
        .find(|line| line.starts_with("# upright"))
        .unwrap();
    let fallen = format!(
        "{}\r\n{header}\r\n# stop fell: \r\n",
        &log[..control + 10_000]
    );

    let class =
        upright_grader::class::class_folder::ClassFolder::open(&set.join("classes/unstable-plant"))
            .unwrap();
    let refusal = |log: &str| {
        let graded = class.grade(class.variant("student-01").unwrap(), log.as_bytes(), None);
        graded.unwrap_err().to_string()
    };
    // Nobody holds a virtual pendulum.
    assert!(refusal(&fallen).contains("Check the signs"));
    let (mut from_board, _) = upright_core::record::Header::parse(header).unwrap();
    from_board.is_virtual = false;
    let from_board = from_board.to_string();
    let (versions, values) = (
        header.find(" lab=").unwrap(),
        from_board.find(" lab=").unwrap(),
    );
    let on_board = refusal(&fallen.replace(&header[versions..], &from_board[values..]));
    assert!(
        on_board.contains("Download your firmware again"),
        "{on_board}"
    );
}

#[test]
fn an_old_image_runs_on_the_virtual_kit_and_verifies() {
    let (lab, log) = (
        "suspended-dual-pid",
        tempfile::NamedTempFile::new().unwrap(),
    );
    for set in sets() {
        let then = recorded(&set, lab);
        let gains = then["gains"].as_str().unwrap();
        let line = format!("kit classes/{lab}/student-01.bin --gains={gains} --seed 8");
        fs::write(&log, run(&set, &line, &[])).unwrap();
        assert_eq!(grade(&set, lab, log.path())["verdict"], "verified");
    }
}

#[test]
fn an_old_assignment_folder_can_be_issued() {
    for set in sets() {
        let scratch = tempfile::tempdir().unwrap();
        fs::write(scratch.path().join("roster.csv"), "login\nstudent-01\n").unwrap();
        let line = "issue --roster roster.csv --out class --seed 1";
        run(scratch.path(), line, &[&set.join("assignment")]);
        let solved = json(run(
            scratch.path(),
            "solve class --student student-01 --json",
            &[],
        ));
        assert_eq!(solved["gains"].as_array().unwrap().len(), 6);
    }
}

#[test]
fn an_old_backup_restores_with_its_marks_and_verifies_the_image_it_issued() {
    for set in sets() {
        let site = restored(&set.join("site/site.backup"));
        let sheet = site
            .sign_in("instructor", PASSWORD)
            .get("/assignments/1/marks.csv");
        let now = row_of(&sheet, "student-01").unwrap();
        let mut then = csv::Reader::from_path(set.join("site/marks.csv")).unwrap();
        let then: crate::support::Row = then.deserialize().next().unwrap().unwrap();
        assert_ne!(then["mark"], "");
        for (column, value) in &then {
            assert_eq!(&now[column], value, "{column} in {set:?}");
        }

        let mut student = site.sign_in("student-01", PASSWORD);
        student.get("/submissions/1").assert_says(200, "Verified");
        let result = student.submit(&run(&set, "kit site/student-01.bin --seed 8", &[]));
        assert_ne!(result, "/submissions/1");
        student.result(&result).assert_says(200, "Verified");
    }
}
