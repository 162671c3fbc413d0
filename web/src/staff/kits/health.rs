//! Decides which boards are drifting, far from the others, or faulty. `docs/kits.md` sets each
//! threshold beside the scatter of the fit.

use std::collections::HashSet;

use chrono::{DateTime, Utc};

use super::figures::{Figure, Figures, median};

/// No flag rests on fewer runs, so one odd log never raises one.
pub(super) const FEWEST_RUNS: usize = 3;
/// A board's figures are the medians of this many runs.
const WINDOW_RUNS: usize = 5;
/// Slips are counted over this many, so a repair clears the flag.
const RECENT_RUNS: usize = 10;
/// With fewer boards there is no telling which is the odd one.
const FEWEST_BOARDS: usize = 4;
/// A far board is also this many times as far from the median as the usual board is, which is four
/// standard deviations. So a class whose kits all differ has no flags for that.
const FAR_DEVIATIONS: f64 = 6.0;
/// The slope at which a student is told to level the table.
const STEEPEST_DEG: f64 = 1.5;

/// For each figure: the ratio that is a drift, and the ratio to the median that is far.
const RATIOS: [(Figure, f64, f64); 3] = [
    (Figure::Omega2, 1.03, 1.1),
    (Figure::Coupling, 1.05, 1.1),
    (Figure::Q, 1.3, 2.0),
];

/// One run, however often it was handed in.
pub(super) struct Run {
    /// The first submission that held it.
    pub submission_id: i64,
    pub assignment_id: i64,
    pub user_id: i64,
    pub received_at: DateTime<Utc>,
    pub figures: Figures,
    pub has_slipped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Drifting,
    Far,
    Slipping,
    Tilted,
}

impl Kind {
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Drifting => "Drifting",
            Self::Far => "Far from the others",
            Self::Slipping => "Slipping",
            Self::Tilted => "Not level",
        }
    }
}

#[derive(Debug)]
pub(super) struct Flag {
    pub kind: Kind,
    /// Those that show it.
    pub figures: Vec<Figure>,
    /// What was seen, and what to check.
    pub words: String,
}

pub(super) struct Board {
    pub id: String,
    /// Oldest first.
    pub runs: Vec<Run>,
    /// As its latest runs show it.
    pub figures: Figures,
    pub flags: Vec<Flag>,
}

/// Boards that are all real, or all virtual.
pub(super) struct Fleet {
    /// Those with a flag first, and then by id.
    pub boards: Vec<Board>,
    /// Over the boards that are neither drifting nor slipping. Each counts once.
    pub median: Figures,
    /// How many boards that is.
    pub in_median: usize,
}

impl Fleet {
    /// From each board's id and runs, oldest first.
    pub(super) fn judge(boards: impl IntoIterator<Item = (String, Vec<Run>)>) -> Self {
        let mut boards: Vec<Board> = boards.into_iter().map(Board::judge).collect();
        let is_sound = |board: &&Board| board.flags.iter().all(|flag| flag.kind == Kind::Tilted);
        let sound: Vec<Figures> = boards.iter().filter(is_sound).map(|b| b.figures).collect();
        let values = |figure| -> Vec<f64> { sound.iter().filter_map(|b| b.get(figure)).collect() };
        let limits: Vec<Limit> = RATIOS
            .iter()
            .filter_map(|&(figure, _, far)| Limit::among(figure, &values(figure), far))
            .collect();
        for board in &mut boards {
            board.flags.extend(board.distance(&limits));
        }
        boards.sort_by(|a, b| (a.flags.is_empty(), &a.id).cmp(&(b.flags.is_empty(), &b.id)));
        Self {
            boards,
            median: Figures::from_each(|figure| median(&values(figure))),
            in_median: values(Figure::Omega2).len(),
        }
    }
}

/// How far from the other boards a figure may lie.
struct Limit {
    figure: Figure,
    usual: f64,
    distance: f64,
}

impl Limit {
    fn among(figure: Figure, values: &[f64], ratio: f64) -> Option<Self> {
        let usual = median(values).filter(|_| values.len() >= FEWEST_BOARDS)?;
        let deviations: Vec<f64> = values.iter().map(|&value| apart(value, usual)).collect();
        Some(Self {
            figure,
            usual,
            distance: ratio.ln().max(FAR_DEVIATIONS * median(&deviations)?),
        })
    }
}

/// The same for a doubling as for a halving.
fn apart(one: f64, other: f64) -> f64 {
    (one / other).ln().abs()
}

fn latest<T>(all: &[T], count: usize) -> &[T] {
    &all[all.len().saturating_sub(count)..]
}

impl Board {
    fn judge((id, runs): (String, Vec<Run>)) -> Self {
        let mut board = Self {
            id,
            runs,
            figures: Figures::default(),
            flags: Vec::new(),
        };
        board.figures =
            Figures::from_each(|figure| median(latest(&board.values(figure), WINDOW_RUNS)));
        let flags = [board.drift(), board.slips(), board.tilt()];
        board.flags = flags.into_iter().flatten().collect();
        board
    }

    fn values(&self, figure: Figure) -> Vec<f64> {
        let runs = self.runs.iter();
        runs.filter_map(|run| run.figures.get(figure)).collect()
    }

    /// The figure, if enough runs show it for a flag to rest on.
    fn established(&self, figure: Figure) -> Option<f64> {
        let value = self.figures.get(figure);
        value.filter(|_| self.values(figure).len() >= FEWEST_RUNS)
    }

    fn drift(&self) -> Option<Flag> {
        let change = |&(figure, ratio, _): &(Figure, f64, f64)| {
            let values = self.values(figure);
            let count = Some(WINDOW_RUNS.min(values.len() / 2)).filter(|&n| n >= FEWEST_RUNS)?;
            let (then, now) = (median(&values[..count])?, median(latest(&values, count))?);
            (apart(then, now) > ratio.ln()).then(|| {
                let way = if now > then { "risen" } else { "fallen" };
                let (name, then, now) = (figure.name(), figure.show(then), figure.show(now));
                let words = format!("Its {name} has {way} from {then} to {now}.");
                (figure, words)
            })
        };
        Flag::of_figures(Kind::Drifting, RATIOS.iter().filter_map(change))
    }

    /// A figure that has drifted away is flagged for that alone.
    fn distance(&self, limits: &[Limit]) -> Option<Flag> {
        let excess = |limit: &Limit| {
            let (figure, own) = (limit.figure, self.established(limit.figure)?);
            (apart(own, limit.usual) > limit.distance).then(|| {
                let (name, own, usual) =
                    (figure.name(), figure.show(own), figure.show(limit.usual));
                let words = format!("Its {name} is {own}, and the median is {usual}.");
                (figure, words)
            })
        };
        let is_news = |limit: &&Limit| {
            self.flags
                .iter()
                .all(|flag| !flag.figures.contains(&limit.figure))
        };
        Flag::of_figures(Kind::Far, limits.iter().filter(is_news).filter_map(excess))
    }

    /// Jumps that only one of several users gets are that user's doing.
    fn slips(&self) -> Option<Flag> {
        let recent = latest(&self.runs, RECENT_RUNS);
        let slipped = || recent.iter().filter(|run| run.has_slipped);
        let users: HashSet<i64> = recent.iter().map(|run| run.user_id).collect();
        let affected: HashSet<i64> = slipped().map(|run| run.user_id).collect();
        let whose = match (affected.len(), users.len()) {
            _ if slipped().count() < FEWEST_RUNS => return None,
            (1, 1) => "One person made all of these runs, so it could be how they handle it".into(),
            (1, _) => return None,
            (people, _) => format!("It happened to {people} people"),
        };
        Some(Flag {
            kind: Kind::Slipping,
            figures: Vec::new(),
            words: format!(
                "In {} of its last {} runs the pendulum jumped in a way that the motor's steps do \
                 not explain. {whose}. Check that the cable is slack, that nothing blocks the arm, \
                 and that the arm is tight on its shaft.",
                slipped().count(),
                recent.len()
            ),
        })
    }

    fn tilt(&self) -> Option<Flag> {
        let tilt_deg = self.established(Figure::Tilt)?;
        (tilt_deg > STEEPEST_DEG).then(|| Flag {
            kind: Kind::Tilted,
            figures: vec![Figure::Tilt],
            words: format!(
                "Its latest runs were on a slope of {tilt_deg:.1}°. Level the base in both directions."
            ),
        })
    }
}

impl Flag {
    /// `None` if no figure shows it.
    fn of_figures(kind: Kind, findings: impl Iterator<Item = (Figure, String)>) -> Option<Self> {
        let (figures, mut words): (Vec<Figure>, Vec<String>) = findings.unzip();
        let checks = [
            (
                Figure::Omega2,
                "Check that the pendulum's mass is tight, and placed as on the other kits.",
            ),
            (
                Figure::Coupling,
                "Check that the arm is tight, and that the motor misses no steps.",
            ),
            (Figure::Q, "Check the encoder's bearing and its cable."),
        ];
        // A mass that moves changes the coupling as well, and the arm is then not to blame.
        let explained = |figure| figure == Figure::Coupling && figures.contains(&Figure::Omega2);
        let due = checks
            .into_iter()
            .filter(|&(figure, _)| figures.contains(&figure) && !explained(figure));
        words.extend(due.map(|(_, check)| check.to_owned()));
        (!figures.is_empty()).then(|| Self {
            kind,
            figures,
            words: words.join(" "),
        })
    }
}
