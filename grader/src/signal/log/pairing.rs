//! Decides which of the headers before and after a run's rows is that run's own.

use upright_core::record::Header;
use upright_core::stop::Stop;

/// Between two runs there are two headers, unless runs failed before their first row.
const MAX_HEADERS: usize = 8;

/// Which end of its run a header stands at, as far as the lines around it show.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Unknown,
    Opening,
    Closing(Option<Stop>),
}

#[derive(Clone)]
pub(super) struct Sighting {
    pub header: Header,
    pub is_intact: bool,
    place: Place,
}

impl Sighting {
    fn is_closing(&self) -> bool {
        matches!(self.place, Place::Closing(_))
    }
}

/// The headers between one stretch of rows and the next.
#[derive(Default)]
pub(super) struct Interval {
    headers: Vec<Sighting>,
    is_stopped: bool,
}

pub(super) struct Pairing {
    pub own: Sighting,
    /// What the `# stop` line under the closing header says.
    pub stop: Option<Stop>,
    /// The closing header of another run, whose start and this run's end were both lost.
    pub rival: Option<Sighting>,
}

impl Interval {
    pub fn add(&mut self, header: Header, is_intact: bool) {
        if self.headers.len() == MAX_HEADERS {
            self.headers.remove(MAX_HEADERS / 2);
        }
        let place = if self.is_stopped {
            Place::Opening
        } else {
            Place::Unknown
        };
        self.headers.push(Sighting {
            header,
            is_intact,
            place,
        });
    }

    pub fn probe(&mut self) {
        self.place_last(Place::Opening);
    }

    pub fn stop(&mut self, stop: Option<Stop>) {
        self.place_last(Place::Closing(stop));
        self.is_stopped = true;
    }

    fn place_last(&mut self, place: Place) {
        if let Some(last) = self
            .headers
            .last_mut()
            .filter(|h| h.place == Place::Unknown)
        {
            last.place = place;
        }
    }

    pub fn opens_a_run(&self) -> bool {
        self.headers.iter().any(|h| h.place == Place::Opening)
    }

    /// Whether the headers here say that the run that began after `before` is over.
    pub fn ends_run_after(&self, before: &Self) -> bool {
        (self.headers.iter()).any(|h| h.place != Place::Unknown || (h.is_intact && !before.has(h)))
    }

    fn has(&self, other: &Sighting) -> bool {
        (self.headers.iter()).any(|h| h.is_intact && h.header == other.header)
    }

    /// The header of the run between `before` and this interval. Its closing copy is taken out, so
    /// that the next run cannot be given it. `has_ended` is for a run with a closing checkpoint.
    pub fn pair(&mut self, before: &Self, has_ended: bool) -> Option<Pairing> {
        let twin = self
            .headers
            .iter()
            .position(|h| h.is_intact && before.has(h));
        let closes = |h: &Sighting| h.is_closing() || (has_ended && h.place == Place::Unknown);
        let closing = twin.or_else(|| self.headers.iter().position(closes));
        let closing = closing.map(|at| self.headers.remove(at));
        let stop = closing.as_ref().and_then(|h| match h.place {
            Place::Closing(stop) => stop,
            _ => None,
        });
        let opening = (before.headers.iter())
            .filter(|h| twin.is_none() && !h.is_closing())
            .max_by_key(|h| (h.place == Place::Opening, h.is_intact))
            .cloned();
        let (own, rival) = match (opening, closing) {
            (Some(opening), Some(closing)) if closing.is_intact && opening.is_intact => {
                (opening, Some(closing).filter(Sighting::is_closing))
            }
            (_, Some(closing)) if closing.is_intact => (closing, None),
            (opening, closing) => (opening.or(closing)?, None),
        };
        Some(Pairing { own, stop, rival })
    }
}
