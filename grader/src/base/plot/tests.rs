//! What plots keep, what they mark, and that no text or number breaks them.

use super::*;
use crate::base::control::{ClosedLoop, Design, Pid, Plant};

fn every_plot(inverted: bool, design: Design) -> Vec<Plot> {
    let (omega2, coupling) = (9.8 / 0.235, 0.14 / 0.235);
    let plant = Plant {
        a: 0.245,
        b: 1.12,
        c: 0.49,
        omega2,
        coupling,
        q: 10.0,
        inverted,
    };
    let closed = ClosedLoop::new(&plant, &design);
    let kinds = [
        Plot::root_locus,
        Plot::root_locus_detail,
        Plot::pole_map,
        Plot::nyquist,
        Plot::sensitivity,
        Plot::noise_sensitivity,
        Plot::step_response,
    ];
    kinds
        .iter()
        .map(|kind| kind(&closed))
        .chain(Plot::bode(&closed))
        .collect()
}

fn stored(plot: &Plot) -> Plot {
    serde_json::from_str(&serde_json::to_string(plot).unwrap()).unwrap()
}

#[test]
fn a_long_series_is_stored_small_with_its_ends_and_spikes() {
    let height = |k: i32| match k {
        7_001 => 9.0,
        7_002 => -9.0,
        _ => (f64::from(k) / 300.0).sin(),
    };
    let plot = Plot::new("Run", "t", "y")
        .line("y", (0..30_000).map(|k| (f64::from(k) * 0.004, height(k))));
    let kept = &plot.series[0].paths[0];
    assert!(kept.contains(&[28.004, 9.0]) && kept.contains(&[28.008, -9.0]));
    assert_eq!((kept[0][0], kept[kept.len() - 1][0]), (0.0, 119.996));
    assert!(serde_json::to_string(&plot).unwrap().len() < 20_000);
    assert_eq!(stored(&plot), plot);
}

#[test]
fn text_stays_text() {
    let text = "<b> & \"x\"";
    let svg = Plot::new(text, text, text)
        .line(text, [(0.0, 0.0)])
        .marker(text, 0.0, 0.0)
        .svg();
    assert!(svg.contains("&lt;b&gt; &amp; &quot;x&quot;"));
    assert!(!svg.contains("<b>") && !svg.contains("\"x\"") && !svg.contains("style"));
}

#[test]
fn axes_are_numbered_in_round_steps_and_decades() {
    let svg = Plot::new("", "", "")
        .log_x()
        .line("", [(0.01, -0.3), (1000.0, 0.3)])
        .svg();
    for label in ["0.01", "1", "1000", "−0.2", "0", "0.3"] {
        assert!(
            svg.contains(&format!(">{label}</text>")),
            "{label} in {svg}"
        );
    }
}

#[test]
fn the_standard_plots_mark_the_loops_figures() {
    let pendulum = Pid {
        kp: 2000.0,
        ki: 400.0,
        kd: 300.0,
    };
    let rotor = Pid {
        kp: 4.0,
        ki: 0.2,
        kd: 16.0,
    };
    let page: String = every_plot(true, Design::DualPid { pendulum, rotor })
        .iter()
        .map(Plot::svg)
        .collect();
    for mark in [
        "Phase margin 63.3°",
        "Crossover 0.554 rad/s",
        "Ms = 1.40",
        "Mt = 2.36",
        "N = −1 clockwise, P = 1, so Z = 0",
    ] {
        assert!(page.contains(mark), "{mark}");
    }
    for class in page
        .split("class=\"")
        .skip(1)
        .flat_map(|rest| rest.split('"').next().unwrap().split(' '))
    {
        assert!(
            class == "plot-key" || STYLESHEET.contains(&format!(".{class}")),
            "{class}"
        );
    }
}

#[test]
fn absurd_numbers_still_store_and_draw() {
    for value in [0.0, -1.0, 1e-300, 1e30, 1e300, f64::INFINITY, f64::NAN] {
        let plain = Plot::new("", "", "")
            .line("", [(value, value), (1.0, value)])
            .marker("m", value, 1.0);
        let mut plots = every_plot(
            false,
            Design::SinglePid(Pid {
                kp: value,
                ki: value,
                kd: value,
            }),
        );
        plots.extend([plain.clone().log_x().log_y().x_range(value, 2.0), plain]);
        for plot in plots {
            let svg = stored(&plot).svg();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }
}
