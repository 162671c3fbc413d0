//! Starter scripts for MATLAB, Octave and python-control, with one student's plant filled in.
//!
//! In a template, a line `@ TAG…` keeps the lines below it only if one of its tags applies, and
//! `[[name]]` is replaced by a value.

use upright_core::setup::Controller;

use crate::base::units::decimal;
use crate::lab::assignment::spec::Spec;
use crate::lab::variant::Variant;

const TEMPLATES: [(&str, &str); 3] = [
    ("plant.py", include_str!("plant.py.in")),
    ("plant.m", include_str!("plant.m.in")),
    ("load_log.m", include_str!("load_log.m.in")),
];

/// Each file's name and text.
pub type Files = [(&'static str, String); 3];

/// With a design and its analysis to start from, but no reference gains and no hidden profile.
pub fn files(spec: &Spec, variant: &Variant, login: &str) -> Files {
    render(spec, variant, login, spec.hides_profile(), true)
}

/// What a student downloads: [`files`], or only the plant and the loader if the assignment says so.
pub fn student_files(spec: &Spec, variant: &Variant, login: &str) -> Files {
    render(
        spec,
        variant,
        login,
        spec.hides_profile(),
        !spec.plant_only_starter,
    )
}

/// For staff: [`files`] with the true profile, even where it is hidden.
pub fn revealing_files(spec: &Spec, variant: &Variant, login: &str) -> Files {
    render(spec, variant, login, false, true)
}

fn render(spec: &Spec, variant: &Variant, login: &str, is_hidden: bool, has_design: bool) -> Files {
    let (plant, experiment) = (variant.plant(), &variant.experiment);
    let controller = match has_design {
        true => experiment.controller,
        false => Controller::Open,
    };
    let family = match controller {
        Controller::Open => ["identify"].as_slice(),
        Controller::StateFeedback => &["design"],
        _ => &["design", "pid"],
    };
    let profile = if is_hidden { "hidden" } else { "shown" };
    let (mode, controller) = (experiment.mode.word(), controller.word());
    let tags = [&["all", profile, mode, controller], family].concat();
    let numbers = [
        ("a", plant.a),
        ("b", plant.b),
        ("c", plant.c),
        ("omega2", plant.omega2),
        ("coupling", plant.coupling),
        ("q", plant.q),
        ("inner_kp", decimal(experiment.inner_gains[0])),
        ("inner_kd", decimal(experiment.inner_gains[1])),
    ];
    // Last, so that nothing in it is taken for a placeholder.
    let owner = format!("{}, for {}", comment(&spec.title, 50), comment(login, 36));
    TEMPLATES.map(|(name, template)| {
        let text = (numbers.iter()).fold(select(template, &tags), |text, (key, value)| {
            text.replace(&format!("[[{key}]]"), &format!("{value:?}"))
        });
        (name, text.replace("[[owner]]", &owner))
    })
}

fn select(template: &str, tags: &[&str]) -> String {
    let (mut text, mut is_kept) = (String::new(), true);
    for line in template.lines() {
        match line.strip_prefix("@ ") {
            Some(wanted) => is_kept = wanted.split(' ').any(|tag| tags.contains(&tag)),
            None if is_kept => text.extend([line, "\n"]),
            None => {}
        }
    }
    text
}

/// Text that cannot leave a one-line comment in either language.
fn comment(text: &str, max_chars: usize) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || c.is_ascii_graphic();
    let text = text.replace(|c| !is_plain(c), " ");
    let short: String = text.chars().take(max_chars).collect();
    short.trim().to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_kind_of_line_break_ends_a_comment() {
        let text = comment("Régler\nx\ry\u{2028}z\u{85}\0", 50);
        assert_eq!(text, "Régler x y z");
    }
}
