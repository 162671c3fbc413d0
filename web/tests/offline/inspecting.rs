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
