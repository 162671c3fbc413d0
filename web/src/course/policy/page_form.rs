//! The fields of the deadlines page: the class's, and `opens.NAME`, `due.NAME` and `closes.NAME`
//! for each section.

use std::collections::BTreeMap;

use super::Policy;
use super::form::Form;
use super::sections::{BySection, Times};
use crate::platform::time::Zone;

/// A page also sends each field as it first showed it, under this and the field's name.
const WAS: &str = "was.";
const TIMES: [&str; 3] = ["opens", "due", "closes"];

#[derive(Clone, Default, serde::Deserialize)]
#[serde(transparent)]
pub(crate) struct Fields(BTreeMap<String, String>);

impl Fields {
    pub(crate) fn of(policy: &Policy, sections: &BySection, zone: Zone) -> Self {
        let class = serde_urlencoded::to_string(Form::of(policy, zone)).unwrap_or_default();
        let mut fields: Self = serde_urlencoded::from_str(&class).unwrap_or_default();
        for (name, own) in sections {
            for (time, at) in TIMES
                .into_iter()
                .zip([own.opens_at, own.due_at, own.closes_at])
            {
                fields.0.insert(format!("{time}.{name}"), zone.field(at));
            }
        }
        fields
    }

    pub(crate) fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    pub(crate) fn time_of(&self, section: &str, time: &str) -> &str {
        self.get(&format!("{time}.{section}"))
    }

    /// The names and values of the hidden fields that say what a page showed.
    pub(crate) fn as_shown(&self) -> impl Iterator<Item = (String, &String)> {
        self.0
            .iter()
            .map(|(name, value)| (format!("{WAS}{name}"), value))
    }

    /// What was sent, over what is `stored`. A field that its sender left as the page showed it
    /// keeps its stored value, so that an old tab cannot take back a deadline or release marks.
    pub(crate) fn laid_on(&self, mut stored: Self) -> Self {
        let is_sent = |name: &String| !name.starts_with(WAS) && name != "csrf" && name != "reason";
        let sent = || self.0.iter().filter(|(name, _)| is_sent(name));
        // A script's form sets all that is the class's, unless it names sections alone.
        if sent().next().is_none() || sent().any(|(name, _)| !name.contains('.')) {
            stored
                .0
                .retain(|name, _| name.contains('.') || self.0.contains_key(name));
        }
        for (name, value) in sent() {
            if self.0.get(&format!("{WAS}{name}")) != Some(value) {
                stored.0.insert(name.clone(), value.clone());
            }
        }
        stored
    }

    /// The class's policy, and the times of each of the `known` sections.
    pub(crate) fn read(
        &self,
        old: &Policy,
        known: &BySection,
        zone: Zone,
    ) -> Result<(Policy, BySection), String> {
        let encoded = serde_urlencoded::to_string(&self.0).unwrap_or_default();
        let class: Form = serde_urlencoded::from_str(&encoded)
            .map_err(|error| format!("The form cannot be read: {error}."))?;
        let class = class.read(old, zone)?;
        let timed = self.0.iter().filter(|(_, time)| !time.is_empty());
        let mut named = timed.filter_map(|(field, _)| field.split_once('.'));
        if let Some((_, name)) = named.find(|(_, name)| !known.contains_key(*name)) {
            return Err(format!("No student is in a section named {name}."));
        }
        let mut sections = BySection::new();
        for name in known.keys() {
            let times = Times::read(name, TIMES.map(|time| self.time_of(name, time)), zone)?;
            times.check(name, &class, zone)?;
            sections.insert(name.clone(), times);
        }
        Ok((class, sections))
    }
}
