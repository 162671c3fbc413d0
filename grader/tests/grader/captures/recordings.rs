//! Recordings in layouts of people's own: what is taken for what, what is asked, and what is doubted.

use upright_grader::base::table::Field;
use upright_grader::signal::log::{self, Capture, Format, LogError, Options, Unit};

use super::foreign::{OMEGA2, assert_fits, swing};

/// The driven swing under these headings. A row is made from its seconds, and degrees of rotor and pendulum.
fn table(headings: &str, row: impl Fn(f64, f64, f64) -> String) -> String {
    let rows = swing(0.01).map(|(t, counts, steps)| {
        row(t, f64::from(steps) * 0.1125, f64::from(counts) * 0.15) + "\n"
    });
    format!("{headings}\n{}", rows.collect::<String>())
}

fn plain(headings: &str) -> String {
    table(headings, |t, rotor, pendulum| {
        format!("{t:.2},{rotor:.3},{pendulum:.3}")
    })
}

/// A free swing in counts, by the closed form for small angles.
fn free_swing(dt_s: f64, rows: usize, row: impl Fn(usize, i32) -> String) -> String {
    let counts = |t: f64| (80.0 * (-0.05 * t).exp() * (OMEGA2.sqrt() * t).cos()).round() as i32;
    (0..rows)
        .map(|k| row(k, counts(k as f64 * dt_s)) + "\r\n")
        .collect()
}

fn chosen(columns: &[(Field, &str, Option<Unit>)]) -> Options {
    let mut options = Options::default();
    for &(field, column, unit) in columns {
        options.choices.columns.insert(field, column.into());
        options.units.extend(unit.map(|unit| (field, unit)));
    }
    options
}

fn read(text: &str) -> Capture {
    log::inspect(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{}", &text[..200]))
}

fn warnings(capture: &Capture) -> String {
    capture.warnings(capture.pendulum()).join("\n")
}

fn question(text: &str) -> String {
    match log::inspect(text.as_bytes()) {
        Err(LogError::Columns(question)) => question,
        other => panic!("{:?}", other.map(|capture| capture.origins().clone())),
    }
}

#[track_caller]
fn assert_omega2(capture: &Capture) {
    let fit = capture.pendulum().unwrap();
    assert!((fit.omega2 / OMEGA2 - 1.0).abs() < 0.02, "{fit:?}");
}

#[test]
fn headings_are_understood_in_five_languages_and_as_symbols() {
    for headings in [
        "Zeit (s),Armwinkel [Grad],Pendelwinkel [°]",
        "Temps (s),Angle du bras (degrés),Angle du pendule (degrés)",
        "Tiempo [s],Ángulo del rotor (grados),Ángulo del péndulo (grados)",
        "Tempo (s),Braço (graus),Pêndulo (graus)",
        "hostTimeSec,armAngleDeg,poleAngleDeg",
        "t (s),φ (deg),θ (deg)",
        "t_s,theta_deg,alpha_deg",
        "t_s,theta1_deg,theta2_deg",
        "Run 3\nTime,Rotor,Pendulum\ns,deg,deg",
    ] {
        let capture = read(&plain(headings));
        let origins = capture.origins();
        let taken = [&origins.time, &origins.rotor, &origins.pendulum]
            .map(|taken| taken.as_ref().unwrap().number);
        assert_eq!(taken, [1, 2, 3], "{headings}");
        assert_fits(&capture);
    }
    assert_eq!(warnings(&read(&plain("time_s,rotor_deg,pendulum_deg"))), "");
}

#[test]
fn symbols_are_swapped_if_physics_says_so_and_names_are_only_doubted() {
    let capture = read(&plain("t (s),theta (deg),phi (deg)"));
    assert_fits(&capture);
    assert!(warnings(&capture).contains("“phi (deg)” was taken for the pendulum"));
    let capture = read(&plain("t (s),pendulum (deg),rotor (deg)"));
    assert_eq!(capture.origins().pendulum.as_ref().unwrap().number, 2);
    assert!(warnings(&capture).contains("Try --column pendulum=3 --column rotor=2"));
}

#[test]
fn an_unknown_or_doubled_column_is_asked_for_and_can_be_given() {
    let five = swing(0.01)
        .enumerate()
        .map(|(k, (_, counts, steps))| format!("{k},{},{counts},{steps},0\n", 10 * k));
    let five = format!("n,ms,q1,q2,pwm\n{}", five.collect::<String>());
    assert!(question(&five).contains("pendulum angle") && question(&five).contains("3 “q1”"));
    let options = chosen(&[
        (Field::Pendulum, "Q1", Some(Unit::Counts)),
        (Field::Rotor, "4", Some(Unit::Steps)),
    ]);
    let capture = log::inspect_with(five.as_bytes(), &options).unwrap();
    assert_fits(&capture);
    let unused = capture
        .origins()
        .unused
        .iter()
        .map(|column| column.heading.as_str());
    assert!(unused.eq(["n", "pwm"]));

    let two_clocks = table("pc_time_s,ok,board_time_s,arm_deg,pend_deg", |t, r, p| {
        format!("{t},True,{t},{r},{p}")
    });
    assert!(question(&two_clocks).contains("the time: “pc_time_s” or “board_time_s”?"));
    assert_fits(
        &log::inspect_with(two_clocks.as_bytes(), &chosen(&[(Field::Time, "3", None)])).unwrap(),
    );
    let two_angles = table("t_s,arm_deg,psi_deg,beta_deg", |t, r, p| {
        format!("{t},{r},{p},{p}")
    });
    assert!(question(&two_angles).contains("the pendulum angle: “psi_deg” or “beta_deg”?"));
    assert!(question(&plain("t_s,base_deg,pendulum_deg")).contains("the rotor angle: “base_deg”?"));
    let wrong = log::inspect_with(
        two_angles.as_bytes(),
        &chosen(&[(Field::Pendulum, "gamma", None)]),
    );
    assert!(wrong.unwrap_err().to_string().contains("no such column"));
}

#[test]
fn a_free_swing_needs_no_rotor_and_no_headings() {
    let rows = free_swing(0.02, 300, |k, counts| {
        format!("{}\t{counts}", 5_000_000 + 20_000 * k)
    });
    let capture = read(&format!("micros\tangle (counts)\n{rows}"));
    assert_omega2(&capture);
    assert_eq!(
        (capture.origins().rotor.clone(), warnings(&capture)),
        (None, String::new())
    );

    assert!(question(&rows).contains("no headings") && question(&rows).contains("the time"));
    let pendulum = (Field::Pendulum, "2", Some(Unit::Counts));
    let mut options = chosen(&[(Field::Time, "1", Some(Unit::Microseconds)), pendulum]);
    assert_omega2(&log::inspect_with(rows.as_bytes(), &options).unwrap());
    options = chosen(&[(Field::Pendulum, "1", Some(Unit::Counts))]);
    options.rate_hz = Some(50.0);
    let alone = free_swing(0.02, 300, |_, counts| counts.to_string());
    assert_omega2(&log::inspect_with(alone.as_bytes(), &options).unwrap());

    let clock = |k: usize| (86_398_000 + 20 * k) % 86_400_000;
    let over_midnight = free_swing(0.02, 300, |k, counts| {
        let ms = clock(k);
        format!(
            "2026-12-21 {:02}:{:02}:{:02}.{:03};{counts}",
            ms / 3_600_000,
            ms / 60_000 % 60,
            ms / 1000 % 60,
            ms % 1000
        )
    });
    assert_omega2(&read(&format!(
        "Timestamp;Pendulum counts\n{over_midnight}"
    )));
}

#[test]
fn three_decimals_are_not_thousands_in_a_column_of_degrees() {
    let rows = free_swing(0.02, 300, |k, counts| {
        format!("{};{:.3}", 20 * k, 30.0 + f64::from(counts) * 0.15)
    });
    for rows in [rows.clone(), rows.replace('.', ",")] {
        assert_omega2(&read(&format!("time_ms;pendulum_deg\n{rows}")));
    }
}

#[test]
fn the_stock_firmwares_slow_rate_is_found_and_extra_lines_add_no_time() {
    let stock = |counts: i32| format!("2\t0\t0\t{counts}\t0\t0\t0.0\t0\t0");
    let slow = read(&free_swing(0.04, 600, |_, counts| stock(counts)));
    assert_omega2(&slow);
    assert!(slow.origins().time_base.contains("40 ms") && warnings(&slow).contains("25 a second"));

    for extra in ["7\t250\tA", "2\t250\t3", "2\t250\t3\t4\t5"] {
        let chatty = read(&free_swing(0.002, 3000, |k, counts| match k % 8 {
            0 => format!("{extra}\r\n{}", stock(counts)),
            _ => stock(counts),
        }));
        assert_eq!(chatty.format(), Format::Stock);
        assert_omega2(&chatty);
        assert!(warnings(&chatty).contains("375 lines"));
    }

    let other = free_swing(0.01, 2000, |_, counts| stock(counts));
    assert!(warnings(&read(&other)).contains("--rate"));
    let mut options = Options::default();
    options.rate_hz = Some(100.0);
    assert_omega2(&log::inspect_with(other.as_bytes(), &options).unwrap());
}

#[test]
fn a_wrong_unit_or_a_poor_fit_is_warned_of() {
    let warned = |text: String| warnings(&read(&text));
    assert!(warned(plain("time_ms,rotor_deg,pendulum_deg")).contains("Check the time's column"));
    assert!(warned(plain("time_s,rotor_steps,pendulum_deg")).contains("A coupling of"));
    let headings = "time_s,rotor_deg,pendulum_deg";
    let shaken = |t: f64, r, p| format!("{t},{r},{}", p + 9.0 * (t * t).sin());
    assert!(warned(table(headings, shaken)).contains("fit is poor"));
    assert!(
        warned(table(headings, |t, r, p| format!("{},{r},{p}", t / 2.0))).contains("An ω² of 18")
    );
    assert!(
        warned(table(headings, |t, r, p| format!("{t},{},{p}", r / 2.0)))
            .contains("A coupling of 1.3")
    );
}

#[test]
fn an_encoder_that_was_not_zeroed_at_the_vertical_gives_the_same_kit() {
    for zero in [0.0, 3.0, 12.0, -40.0, 88.0, 90.0, 137.0, 180.0, 301.0] {
        let capture = read(&table("time_s,rotor_deg,pendulum_deg", |t, r, p| {
            format!("{t},{r},{}", (p + zero).rem_euclid(360.0))
        }));
        assert_fits(&capture);
        let is_off = ![0.0, 3.0, 180.0].contains(&zero);
        assert_eq!(warnings(&capture).contains("is off by"), is_off, "{zero}");
    }
}

#[test]
fn units_in_cells_and_accountants_negatives_are_read() {
    let signed = |value: f64, negative: fn(f64) -> String| match value < 0.0 {
        true => negative(-value),
        false => value.to_string(),
    };
    for text in [
        table("time_s,rotor_deg,pendulum_deg", |t, r, p| {
            format!("{t} s,{r} deg,{p}deg")
        }),
        table("time;rotor;pendulum", |t, r, p| {
            format!("{} ms;{} rad;{p} deg", t * 1e3, r.to_radians())
        }),
        table("time_s,rotor_deg,pendulum_deg", |t, r, p| {
            format!("{t},{r},{}", signed(p, |size| format!("({size})")))
        }),
        table("time_s,rotor_deg,pendulum_deg", |t, r, p| {
            format!("{t},{r},{}", signed(p, |size| format!("{size}-")))
        }),
    ] {
        let capture = read(&text);
        assert_fits(&capture);
        assert_eq!(capture.rows(), 1200);
    }
    let other_unit = table("time_s,rotor_deg,pendulum_deg", |t, r, p| {
        format!("{t} ms,{r},{p}")
    });
    assert!(question(&other_unit).contains("None of the table's 1200 rows"));
}

#[test]
fn the_tables_of_arduino_r_labview_and_printf_are_read() {
    let counted = |headings: &str, separator: &str| {
        let rows = swing(0.01).skip(500).map(|(t, counts, steps)| {
            [t, steps.into(), counts.into()]
                .map(|value| format!("{value:.3}"))
                .join(separator)
                + "\n"
        });
        format!("{headings}\n{}", rows.collect::<String>())
    };
    for text in [
        table("Ready", |t, r, p| {
            format!("time_ms:{:.0},rotor_deg:{r},pendulum_deg: {p}", t * 1e3)
        }),
        table(
            "Time (s)   Arm angle (deg)   Pendulum angle (deg)",
            |t, r, p| format!("{t:8.3} {r:10.3} {p:10.3}"),
        ),
        table("\"time_s\" \"rotor_deg\" \"pendulum_deg\"", |t, r, p| {
            format!("\"{:.0}\" {t} {r} {p}", 1.0 + 100.0 * t)
        }),
        table("time,rotor_deg,pendulum_deg", |t, r, p| {
            format!("59:{t:05.2},{r},{p}")
        }),
        table("time_s,rotor_deg,pendulum_deg,1", |t, r, p| {
            format!("{t},{r},{p},0")
        }),
        counted("time_s,rotor_steps,pendulum_counts", ","),
        counted("time_s\trotor_steps\tpendulum_counts", "\t"),
        plain("time_s,rotor_deg,pendulum_deg") + "time,pendulum,mark\n1,2,3\n",
    ] {
        assert_fits(&read(&text));
    }
    let labview = table(
        "X_Dimension\tTime\nX_Value\tPendulum (deg)\tComment",
        |t, _, p| format!("{t}\t{p}"),
    );
    assert!(question(&labview).contains("1 “X_Value”"));
}

#[test]
fn a_scale_a_clock_or_an_order_that_was_not_followed_is_warned_of() {
    let headings = "time_s,rotor_deg,pendulum_deg";
    let uneven = |t: f64, r, p| format!("{},{r},{p}", t + 0.2 * (t * 5.0).floor());
    for (text, words) in [
        (
            plain("time_s,rotor_deg,pendulum (0.1 deg)"),
            "may be a scale",
        ),
        (
            table(headings, |t, r, p| format!("{},{r},{p}", 12.0 - t)),
            "out of order",
        ),
        (table(headings, uneven), "unevenly spaced"),
        (
            free_swing(0.0025, 4000, |k, counts| {
                format!("{}\t{counts}\t0\t0\t0", 5 * k / 2)
            }),
            "rises like a clock",
        ),
        (
            free_swing(0.0025, 4000, |k, counts| {
                format!(
                    "10:00:{:06.3} -> 2\t0\t0\t{counts}\t0\t0\t0.0\t0\t0",
                    k as f64 / 400.0
                )
            }),
            "--rate 400",
        ),
    ] {
        assert!(warnings(&read(&text)).contains(words), "{words}");
    }
}
