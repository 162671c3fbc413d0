//! In a group lab each team has one variant, and no two teams have the same one. This decides who
//! keeps theirs when the groups have changed.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

/// A group by its key, or else someone who works alone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Team {
    Group(String),
    Alone(i64),
}

impl Team {
    /// As `variants.held_in` stores it.
    pub(super) fn key(&self) -> &str {
        match self {
            Self::Group(key) => key,
            Self::Alone(_) => "",
        }
    }
}

/// A present student's present variant.
pub(super) struct Holding<'a> {
    pub team: Team,
    /// Anything that is equal for equal variants.
    pub variant: &'a str,
    /// Those that they held before it.
    pub earlier: Vec<&'a str>,
    /// They have not changed team since they were found to hold the right variant.
    pub has_stayed: bool,
}

#[derive(Default)]
struct Claim {
    stayers: usize,
    holders: usize,
    first: usize,
}

/// For each holding, whether its variant is that of its team.
///
/// A team keeps a variant that all its members have held and no outsider holds, as when it is renamed
/// one member at a time. Any other stays with those who have not moved. Failing any, it goes
/// to the team in which most hold it, and a team prefers one that the fewest outsiders hold.
pub(super) fn keepers(holdings: &[Holding<'_>]) -> Vec<bool> {
    let mut claims: HashMap<(&Team, &str), Claim> = HashMap::new();
    let mut holders: HashMap<&str, usize> = HashMap::new();
    for (place, holding) in holdings.iter().enumerate().rev() {
        let claim = claims.entry((&holding.team, holding.variant)).or_default();
        claim.stayers += usize::from(holding.has_stayed);
        claim.holders += 1;
        claim.first = place;
        *holders.entry(holding.variant).or_default() += 1;
    }
    let mut members: HashMap<&Team, Vec<&Holding<'_>>> = HashMap::new();
    for holding in holdings {
        members.entry(&holding.team).or_default().push(holding);
    }
    let mut claims: Vec<_> = claims.into_iter().collect();
    claims.sort_by_cached_key(|((team, variant), claim)| {
        let has_held =
            |member: &&Holding<'_>| member.variant == *variant || member.earlier.contains(variant);
        let is_theirs = claim.holders == holders[variant] && members[team].iter().all(has_held);
        (
            Reverse((is_theirs, claim.stayers, claim.holders)),
            holders[variant],
            claim.first,
        )
    });
    let (mut granted, mut taken) = (HashMap::new(), HashSet::new());
    for ((team, variant), _) in claims {
        if !granted.contains_key(team) && taken.insert(variant) {
            granted.insert(team, variant);
        }
    }
    let keeps = |holding: &Holding<'_>| granted.get(&holding.team) == Some(&holding.variant);
    holdings.iter().map(keeps).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each student as group, variant and earlier variants, with a star if they have moved. Gives those who lose theirs.
    fn losers(students: &str) -> String {
        let students: Vec<&str> = students.split(' ').collect();
        let holdings = students.iter().map(|student| Holding {
            team: Team::Group(student[..1].into()),
            variant: &student[1..2],
            earlier: student[2..].matches(char::is_alphabetic).collect(),
            has_stayed: !student.ends_with('*'),
        });
        let kept = keepers(&holdings.collect::<Vec<_>>());
        let losing = students.iter().zip(kept).filter(|(_, keeps)| !keeps);
        losing
            .map(|(student, _)| *student)
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn those_who_stay_keep_the_variant_even_when_outnumbered() {
        assert_eq!(losers("Rr Br* Br* Bb"), "Br* Br*");
        assert_eq!(losers("Rb* Rr Br* Bb"), "Rb* Br*");
        assert_eq!(losers("Gr* Rr"), "Gr*");
    }

    #[test]
    fn a_renamed_group_keeps_its_variant_and_one_that_splits_cannot_share_it() {
        assert_eq!(losers("Cr* Cr* Bb"), "");
        assert_eq!(losers("Cr* Dr* Dr*"), "Cr*");
        assert_eq!(losers("Cfr Cfr Cr*"), "Cfr Cfr");
        assert_eq!(losers("Cfr Cr* Rr"), "Cr*");
    }

    #[test]
    fn with_no_history_a_team_takes_the_variant_that_no_other_team_holds() {
        assert_eq!(losers("Br* Rr* Bb*"), "Br*");
    }
}
