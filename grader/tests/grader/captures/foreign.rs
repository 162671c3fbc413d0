//! The formats that can be inspected but not graded, written here from a virtual kit's run.

use std::f64::consts::{PI, TAU};

use upright_grader::lab::kit::{self, Kit};
use upright_grader::signal::log::{self, Capture, Format, LogError};

use super::forms::{STAMPS, excel, utf16};
use super::{CLASS, each_line};
use crate::class::Class;

pub const OMEGA2: f64 = 47.0;
const COUPLING: f64 = 0.66;

#[track_caller]
pub fn assert_fits(capture: &Capture) {
    let fit = capture.pendulum().unwrap();
    assert!((fit.omega2 / OMEGA2 - 1.0).abs() < 0.02, "{fit:?}");
    assert!((fit.coupling / COUPLING - 1.0).abs() < 0.04, "{fit:?}");
}

/// 12 s of a driven swing, as (seconds, counts, steps).
pub fn swing(dt_s: f64) -> impl Iterator<Item = (f64, i32, i32)> {
    let mut pendulum = kit::Pendulum::new(&Kit::ideal(OMEGA2, COUPLING, 20.0));
    let steps = |t: f64| (150.0 * (1.0 - (4.0 * t).cos()) + 30.0 * (1.0 - (9.0 * t).cos())) as i32;
    (0..(12.0 / dt_s).round() as usize).map(move |k| {
        let (t, counts) = (k as f64 * dt_s, pendulum.counts());
        pendulum.advance(steps(t + dt_s) - steps(t), dt_s);
        (t, counts, steps(t))
    })
}

fn written(format: Format) -> String {
    let is_stock = matches!(format, Format::Stock | Format::StockHighSpeed);
    let rows = swing(if is_stock { 0.002 } else { 0.004 }).enumerate();
    let rows = rows.map(|(k, (t, counts, steps))| match (format, k % 2000) {
        (Format::Manual, _) => {
            format!(
                "{t:.3}\t4\t{counts}\t{steps}\t-1881\t71.11\t{}\t-51586\t-49704\r\n",
                k + 1
            )
        }
        (Format::Stock, 999) => "0\t300.0\t0.0\t30.0\t15.0\t0.0\t7.5\t200\t80\r\n".into(),
        (Format::Stock, 1999) => {
            "1\t800\t6000\t6000\t0\t0\t1\t5\t0\r\n\n\rStep drive on\r\n".into()
        }
        (Format::Stock, _) => format!("2\t0\t-1\t{counts}\t{steps}\t0\t0.0\t1200\t-3\r\n"),
        (Format::StockHighSpeed, _) => format!("0\t{counts}\t{steps}\t1200\t0\r\n"),
        _ => format!("{t:.3}\t{steps}\t{counts}\r\n"),
    });
    let head = match format {
        Format::Table => "time_s\trotor_steps\tpendulum_counts\r\n",
        _ => "Mode 1 Configured\r\nInitial Rotor Position: 0\r\n",
    };
    head.to_owned() + &rows.collect::<String>()
}

#[test]
fn every_foreign_format_is_fitted_in_every_form_but_not_graded() {
    for (format, rows) in [
        (Format::Manual, 3000),
        (Format::Stock, 5994),
        (Format::StockHighSpeed, 6000),
        (Format::Table, 3000),
    ] {
        let text = written(format);
        for form in [
            text.clone().into_bytes(),
            text.replace('\t', "  ").into(),
            each_line(&text, |line| format!("{}{line}", STAMPS[6])).into(),
            excel(&text, ",", ".", ",").into(),
            utf16(&excel(&text, ";", ",", "."), u16::to_le_bytes),
            format!("{text}{text}{}", &text[..3000]).into(),
        ] {
            let capture = log::inspect(&form).unwrap();
            assert_eq!(
                (capture.format(), capture.rows()),
                (format, rows),
                "{:?}",
                capture.notes()
            );
            assert!((capture.duration_s() - 12.0).abs() < 0.005);
            assert_fits(&capture);
        }
        let refusal = CLASS.grade(0, &text).unwrap_err();
        assert_eq!(refusal, LogError::Foreign(format).into());
        assert!(refusal.to_string().contains("Flash your own firmware"));
    }
}

#[test]
fn a_table_may_count_from_upright_backwards_and_wrapped_in_any_unit() {
    let rows = swing(0.004).map(|(t, counts, steps)| {
        let pendulum = (-f64::from(counts) * TAU / 2400.0).rem_euclid(TAU) - PI;
        format!(
            "{pendulum},0,{},{}\n",
            t * 1000.0,
            f64::from(steps) * 0.1125
        )
    });
    let header = "Pendulum angle [rad],rotor_speed_deg,Time (ms),Rotor (°)\n";
    let table = header.to_owned() + &rows.collect::<String>();
    assert_fits(&log::inspect(table.as_bytes()).unwrap());
    let bare = log::inspect(b"time_s,rotor,pendulum_deg\n0,0,0\n");
    assert_eq!(bare.unwrap_err(), LogError::NoUnit("rotor"));
}

#[test]
fn a_still_kit_has_no_fit() {
    let rows: String = (0..3000)
        .map(|k| format!("{},0,{}\n", 4 * k, k / 700 % 2))
        .collect();
    let table = format!("time_ms,rotor_steps,pendulum_counts\n{rows}");
    let capture = log::inspect(table.as_bytes()).unwrap();
    assert_eq!((capture.pendulum(), capture.rotor()), (None, None));
}

#[test]
fn nudges_by_hand_do_not_move_the_fit_and_the_csv_reads_back() {
    let class = Class::builtin("suspended-dual-pid", 1);
    let (kit, gains) = (
        Kit::ideal(OMEGA2, COUPLING, 20.0),
        &class.variants[0].reference_gains,
    );
    let mut due = vec![40.0, 25.0, 9.0];
    let nudged = kit::run(&class.image(0), Some(gains), &kit, 1, |t, pendulum| {
        if due.pop_if(|due_s| t >= *due_s).is_some() {
            pendulum.nudge(0.5);
        }
    });
    let capture = log::inspect(&nudged.unwrap()).unwrap();
    assert!(due.is_empty() && capture.pendulum().unwrap().outliers > 0);
    assert_fits(&capture);
    assert!(capture.plots()[0].svg().contains("Reference"));

    let mut csv = Vec::new();
    capture.write_csv(&mut csv).unwrap();
    let again = log::inspect(&csv).unwrap();
    assert_eq!(
        (again.rows(), again.duration_s()),
        (capture.rows(), capture.duration_s())
    );
    assert_fits(&again);
}

#[test]
fn a_table_tilted_about_either_axis_does_not_bias_a_balancing_fit() {
    let gains = &CLASS.variants[0].reference_gains;
    for axis_rad in [0.0, PI / 2.0] {
        let mut kit = Kit::ideal(OMEGA2, COUPLING, 20.0);
        (kit.tilt_rad, kit.tilt_axis_rad) = (0.6_f64.to_radians(), axis_rad);
        let log = kit::run(&CLASS.image(0), Some(gains), &kit, 1, |_, _| {}).unwrap();
        assert_fits(&log::inspect(&log).unwrap());
    }
}
