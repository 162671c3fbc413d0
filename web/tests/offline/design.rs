//! `analyze` and `lqr`, against python-control's figures for the manual's designs.

use super::{Desk, numbers};

const SUSPENDED: &str = "analyze --mode suspended --rotor 0.245,1.12,0.49";

#[test]
fn analyze_reports_the_outermost_loop() {
    let desk = Desk::new();
    let line = format!("{SUSPENDED} --pendulum-pid 650,130,97.5 --rotor-pid 12,2.4,18");
    let result = desk.json(&line);
    let figure = |key: &str| result[key].as_f64().unwrap();
    assert_eq!(result["stable"], true);
    assert_eq!(
        format!("{:.4?}", numbers(&result["poles"][0])),
        "[-12.9514, 20.2968]"
    );
    assert_eq!(
        format!("{:.3?}", ["crossover_rad_s", "ms", "mt"].map(figure)),
        "[1.442, 1.112, 1.001]"
    );
    assert_eq!(
        format!("{:.1?}", ["phase_margin_deg", "mns"].map(figure)),
        "[73.0, 577.3]"
    );

    assert!(
        desk.run(&format!("{line} --plots loop.html"))
            .contains("72.96°")
    );
    assert!(
        String::from_utf8(desk.read("loop.html"))
            .unwrap()
            .contains("Phase margin 73.0°")
    );
}

#[test]
fn negative_and_zero_gains_are_analysed() {
    let desk = Desk::new();
    assert_eq!(
        desk.json(&format!("{SUSPENDED} --pendulum-pid -650,-130,-97.5"))["stable"],
        false
    );
    let open = desk.json(&format!("{SUSPENDED} --pendulum-pid 0,0,0"));
    assert!(open["phase_margin_deg"].is_null() && open["stable"] == true && open["ms"] == 1.0);
}

#[test]
fn lqr_gives_the_manuals_gains() {
    let result = Desk::new().json("lqr --mode inverted --rotor 0.245,1.12,0.49 --weights 1,1,1,1");
    assert_eq!(
        format!("{:.1?}", numbers(&result["gains"])),
        "[-4.2, -10.1, 913.9, 141.4]"
    );
}

#[test]
fn impossible_numbers_are_refused_with_the_cause() {
    let desk = Desk::new();
    desk.refuses(&format!("{SUSPENDED} --pendulum-pid 1,2"), "give 3 numbers");
    desk.refuses(
        &format!("{SUSPENDED} --pendulum-pid 1,nan,2"),
        "not a finite number",
    );
    desk.refuses(
        &format!("{SUSPENDED} --pendulum-pid 1e308,1,1"),
        "too large",
    );
    desk.refuses(
        &format!("{SUSPENDED} --pendulum-pid 1,1,1 --omega2 -4"),
        "above zero",
    );
    desk.refuses(
        "lqr --mode inverted --rotor 0,1,1 --weights 1,1,1,1",
        "not controllable",
    );
    desk.refuses(
        "lqr --mode inverted --rotor 1,1,1 --weights -1,1,1,1",
        "zero or more",
    );
}

#[test]
fn the_inverted_plant_is_controllable_but_no_stable_controller_holds_it() {
    let desk = Desk::new();
    let inverted = "--mode inverted --rotor 0.245,1.12,0.49";
    for (plant, expected) in [(SUSPENDED, true), (&format!("analyze {inverted}"), false)] {
        let result = desk.json(&format!("{plant} --pendulum-pid 2000,400,300"));
        assert_eq!(result["strongly_stabilisable"], expected);
    }
    assert_eq!(
        desk.json(&format!("lqr {inverted} --weights 1,1,1,1"))["controllability_rank"],
        4
    );
}
