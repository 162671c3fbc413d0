use crate::Desk;

#[test]
fn inspect_finds_the_rotor_and_writes_a_table_that_it_can_read() {
    let desk = Desk::new();
    desk.write_roster(1..=1);
    desk.json("issue rotor-id --roster roster.csv --out class --seed 1");
    desk.write("run.log", desk.run("kit class/student-01.bin"));
    let class: serde_json::Value = serde_json::from_slice(&desk.read("class/class.json")).unwrap();

    let found = desk.json("inspect run.log --csv run.csv --plots run.html");
    assert_eq!(found["format"], "upright");
    for key in ["a", "b", "c"] {
        let issued = class["students"][0]["profile"][key].as_f64().unwrap();
        let ratio = found["rotor"][key].as_f64().unwrap() / issued;
        assert!((ratio - 1.0).abs() < 0.05, "{found}");
    }
    assert!(String::from_utf8_lossy(&desk.read("run.html")).contains("<svg"));
    let table = desk.json("inspect run.csv");
    assert_eq!(table["format"], "table");
    assert_eq!(table["rows"], found["rows"]);

    let log = desk.read("run.log");
    desk.refuses("inspect run.log --csv run.log", "is the log itself");
    assert_eq!(desk.read("run.log"), log);
}

#[test]
fn inspect_asks_for_columns_takes_them_from_flags_and_says_what_it_took() {
    let desk = Desk::new();
    let rows =
        (0..300).map(|k| format!("{},{:.0},7\n", 20 * k, 90.0 * (0.13 * f64::from(k)).cos()));
    desk.write(
        "swing.csv",
        format!("ms,enc,u\n{}", rows.collect::<String>()),
    );
    desk.refuses("inspect swing.csv", "--column pendulum=COLUMN");
    desk.refuses(
        "inspect swing.csv --column pendulum=enc",
        "--unit pendulum=UNIT",
    );
    desk.refuses(
        "inspect swing.csv --unit pendulum=steps",
        "deg, rad or counts",
    );
    let line = "inspect swing.csv --column pendulum=enc --unit pendulum=counts";
    let shown = desk.run(line);
    for words in [
        "column 1 “ms”, in milliseconds (0; 20; 40)",
        "pendulum: column 2 “enc”, in counts",
        "free swing",
        "Not used   “u” (7; 7; 7)",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    let found = desk.json(line);
    assert!(
        (found["pendulum"]["omega2"].as_f64().unwrap() - 6.5 * 6.5).abs() < 0.5,
        "{found}"
    );
    assert!(found["pendulum"]["coupling"].is_null() && found["warnings"] == serde_json::json!([]));
    assert!(
        desk.run(&format!("{line} --rate 100"))
            .contains("implausible")
    );
}
