//! The kits as fitted from logs, and the offer of their median as the nominal kit.

use upright_core::{Firmware, Identity, Inputs};
use upright_grader::lab::image;
use upright_grader::lab::kit::{Kit, Pendulum};
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::Variant;

use crate::support::{Client, DEMO_PASSWORD, NEW_ASSIGNMENT, Reply, Site, wait_until};

const KITS: &str = "/courses/1/kits";
const OFFER: &str = "/courses/1/nominal-kit";

/// A simulated run of the student's image that reports itself as made on a physical board.
fn run_on_board(site: &Site, login: &str, board: u8, omega2: f64) -> Vec<u8> {
    let mut sql = site.sql();
    let variant = sql.text(&format!(
        "SELECT variant_json FROM variants JOIN users ON users.id = user_id
         WHERE login = '{login}' AND assignment_id = 1"
    ));
    let variant: Variant = serde_json::from_str(&variant).unwrap();
    let secret = hex::decode(sql.text("SELECT encode(secret, 'hex') FROM site")).unwrap();
    let secret = Secret::from_bytes(secret.try_into().unwrap());
    let block = image::config_block(&variant, &secret, Some(&variant.reference_gains)).unwrap();
    let identity = Identity {
        board_id: [board; 12],
        entropy: (omega2 * 100.0) as u32,
        is_virtual: false,
        after_watchdog: false,
    };
    let mut firmware = Firmware::new(&block, identity);
    b"r\r".iter().for_each(|&key| firmware.receive(key));
    let cycle_s = f64::from(firmware.timing().cycle_ms()) / 1000.0;
    let (mut pendulum, mut log) = (Pendulum::new(&Kit::ideal(omega2, 0.65, 20.0)), Vec::new());
    loop {
        let outputs = firmware.cycle(Inputs {
            encoder: pendulum.encoder(),
            ..Inputs::default()
        });
        log.extend(std::iter::from_fn(|| firmware.transmit()));
        if firmware.phase().is_none() {
            return log;
        }
        pendulum.advance(outputs.steps, cycle_s);
    }
}

fn settle(site: &Site) {
    let mut sql = site.sql();
    let waiting =
        "SELECT EXISTS (SELECT FROM jobs) OR EXISTS (SELECT FROM kit_readings WHERE NOT is_read)";
    wait_until("every log is read", || sql.text(waiting) == "false");
}

fn median_on(page: &Reply) -> String {
    let text = page.text();
    let rest = text.split("name=\"median\" value=\"").nth(1).unwrap();
    rest.split('"').next().unwrap().to_owned()
}

#[test]
fn real_boards_are_fitted_once_a_run_flagged_and_kept_apart_from_virtual_ones() {
    let site = Site::demo();
    let [mut staff, mut first, mut second] =
        ["instructor", "student-04", "student-05"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    // Of the demo's four logs, one is a copy.
    let simulated = staff.get(KITS);
    simulated.assert_says(200, "Virtual kits <span class=\"quiet\">0 of 3 to check");
    simulated.assert_says(200, "say nothing about any real one");
    assert!(!simulated.text().contains("Student 03"));

    let posing = String::from_utf8(site.good_log(&mut first, "student-04")).unwrap();
    first.submit(posing.replace("kit=virtual", "kit=physical").as_bytes());
    settle(&site);
    assert_eq!(site.sql().text("SELECT count(*) FROM kit_readings"), "5");
    staff
        .get(KITS)
        .assert_says(200, "Virtual kits <span class=\"quiet\">0 of 3 to check");

    for omega2 in [50.0, 49.0, 48.0, 47.0, 46.0, 45.0] {
        first.submit(&run_on_board(&site, "student-04", 0xaa, omega2));
    }
    let steady = run_on_board(&site, "student-05", 0xbb, 55.0);
    second.submit(&steady);
    second.submit(&[b"Capture started\r\n", &steady[..]].concat());
    first.submit(&steady);
    settle(&site);

    let real = staff.get(KITS);
    real.assert_says(200, "Kits <span class=\"quiet\">1 of 2 to check");
    real.assert_says(200, "Drifting</span> Its ω² has fallen from 4");
    assert!(!real.text().contains("Simulated"));
    let median = median_on(&real);
    let figures = median.split(' ').map(|text| text.parse::<f64>().unwrap());
    for (fitted, truth) in figures.zip([55.0, 0.65, 20.0]) {
        assert!((fitted / truth - 1.0).abs() < 0.04, "{median}");
    }
    let board = format!("{KITS}?virtual=false&board={}", "bb".repeat(12));
    real.assert_says(200, &board.replace('&', "&#38;"));
    let page = staff.get(&board);
    page.assert_says(200, "Runs <span class=\"quiet\">1<");
    page.assert_says(
        200,
        "Used by <a href=\"/courses/1/students/7\">Student 05</a>.",
    );
    assert_eq!(staff.get(&board.replace("false", "true")).status, 404);
    assert_eq!(second.get(&board).status, 403);

    let apart = staff.get(&format!("{KITS}?virtual=true"));
    apart.assert_says(200, "only their median is offered");
    staff.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    let stale = [("median", &*median_on(&simulated)), ("assignment.10", "1")];
    staff
        .post(OFFER, &stale)
        .assert_says(422, "New runs have moved the median");

    // Logs that were graded before the table existed are read too.
    let before = staff.get(KITS).text();
    site.sql().run(concat!(
        include_str!("../../../migrations/2026-12-24-000004_kits/down.sql"),
        include_str!("../../../migrations/2026-12-24-000004_kits/up.sql"),
    ));
    settle(&site);
    assert_eq!(staff.get(KITS).text(), before);
}

#[test]
fn the_median_goes_into_all_the_chosen_drafts_or_none() {
    let site = Site::demo();
    let [mut staff, mut assistant] =
        ["instructor", "assistant"].map(|login| site.sign_in(login, DEMO_PASSWORD));
    for _ in 10..=12 {
        staff.post("/courses/1/assignments", &NEW_ASSIGNMENT);
    }
    let page = staff.get(KITS);
    page.assert_says(200, "name=\"assignment.10\" value=\"1\"");
    assert!(!page.text().contains("name=\"assignment.1\""));
    let median = median_on(&page);
    let send = |client: &mut Client, ticked: &[(&str, &str)]| {
        client.post(OFFER, &[&[("median", &*median)], ticked].concat())
    };
    let edited = || {
        site.sql()
            .text("SELECT count(*) FROM assignments WHERE revision > 1")
    };
    let both = [("assignment.10", "1"), ("assignment.11", "1")];
    assistant
        .get(KITS)
        .assert_says(200, "Only an instructor can change");
    assert_eq!(send(&mut assistant, &both).status, 403);
    send(&mut staff, &[]).assert_says(422, "Tick at least one draft");
    send(&mut staff, &[both[0], ("assignment.2", "1")]).assert_says(422, "has been published");
    assert_eq!(edited(), "0");

    site.sql()
        .run("UPDATE assignments SET revision = 2 WHERE id = 11");
    let overtaken = send(&mut staff, &both);
    overtaken.assert_says(422, "while this page was open");
    overtaken.assert_says(422, "name=\"assignment.11\" value=\"2\" checked");
    assert_eq!(edited(), "1");

    for _ in ["click", "click again"] {
        assert_eq!(
            send(&mut staff, &[both[0], ("assignment.11", "2")]).status,
            303
        );
    }
    assert_eq!(edited(), "2");
    assert_eq!(staff.get(KITS).text().matches("Has the median").count(), 2);
    let audited =
        "SELECT count(*) FROM audit_log WHERE action = 'edit' AND before LIKE 'omega2 = 41.7%'";
    assert_eq!(site.sql().text(audited), "2");
    assert_eq!(staff.post("/assignments/10/publish", &[]).status, 303);
    let issued = site.sql().text(
        "SELECT DISTINCT variant_json::json -> 'kit' ->> 'omega2' FROM variants WHERE assignment_id = 10",
    );
    assert_eq!(issued, median.split(' ').next().unwrap());
}
