//! The figures by which kits are compared, and their medians.

use std::f64::consts::PI;

/// The fit trades viscous against dry friction, but knows their sum well at the size of swing that
/// the probe makes.
const SWING_DEG: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Figure {
    Omega2,
    Coupling,
    Q,
    Tilt,
}

impl Figure {
    /// Those of the pendulum itself, which make up a nominal kit.
    pub(super) const OF_PENDULUM: [Self; 3] = [Self::Omega2, Self::Coupling, Self::Q];
    pub(super) const ALL: [Self; 4] = [Self::Omega2, Self::Coupling, Self::Q, Self::Tilt];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Omega2 => "ω²",
            Self::Coupling => "coupling",
            Self::Q => "Q",
            Self::Tilt => "tilt",
        }
    }

    /// With its unit.
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Omega2 => "ω² (1/s²)",
            Self::Coupling => "Coupling",
            Self::Q => "Q",
            Self::Tilt => "Tilt (°)",
        }
    }

    pub(super) fn show(self, value: f64) -> String {
        match self {
            Self::Coupling => format!("{value:.3}"),
            _ => format!("{value:.1}"),
        }
    }
}

/// A value for each [`Figure`] that is known.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Figures([Option<f64>; 4]);

impl Figures {
    /// `fit` is ω², the coupling, the viscous damping and the dry friction.
    pub(super) fn new(fit: Option<[f64; 4]>, tilt_deg: Option<f64>) -> Self {
        let Some([omega2, coupling, damping, dry_rad_s2]) = fit else {
            return Self([None, None, None, tilt_deg]);
        };
        let omega = omega2.sqrt();
        // The viscous damping that would take as much from each swing as the dry friction does.
        let as_viscous = 4.0 * dry_rad_s2 / (PI * omega * SWING_DEG.to_radians());
        let q = Some(omega / (damping + as_viscous)).filter(|q| q.is_finite());
        Self([Some(omega2), Some(coupling), q, tilt_deg])
    }

    pub(super) fn from_each(value: impl FnMut(Figure) -> Option<f64>) -> Self {
        Self(Figure::ALL.map(value))
    }

    pub(super) fn get(&self, figure: Figure) -> Option<f64> {
        self.0[figure as usize]
    }

    /// In the order of [`Figure::ALL`], with a dash for what is not known.
    pub(super) fn cells(&self) -> [String; 4] {
        Figure::ALL.map(|figure| self.get(figure).map_or("–".into(), |v| figure.show(v)))
    }

    /// As the settings of a nominal kit.
    pub(super) fn as_nominal(&self) -> Option<[String; 3]> {
        let [omega2, coupling, q] =
            Figure::OF_PENDULUM.map(|figure| self.get(figure).map(|value| figure.show(value)));
        Some([omega2?, coupling?, q?])
    }
}

pub(super) fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let upper = sorted.get(sorted.len() / 2)?;
    Some(sorted[(sorted.len() - 1) / 2].midpoint(*upper))
}
