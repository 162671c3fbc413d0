//! Who shares a variant, a run or a kit. The server and the class folder both ask here.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::lab::assignment::Assignment;
use crate::lab::variant::{self, IssueError, Variant, VariantId};

/// Someone who already has a variant, with the group they are in now.
#[derive(Clone, Copy, Debug)]
pub struct Holder<'a> {
    pub group: Option<&'a str>,
    pub variant: &'a Variant,
}

/// What the members of a group have in common, if groups count in this assignment.
pub fn key(assignment: &Assignment, group: Option<&str>) -> Option<String> {
    spelling(group.filter(|_| assignment.spec.is_per_group())?)
}

fn spelling(group: &str) -> Option<String> {
    let words: Vec<_> = group.split_whitespace().collect();
    (!words.is_empty()).then(|| words.join(" ").to_lowercase())
}

/// Whether people in these two groups may hand in the same run. Only in a group lab may they.
pub fn share_runs(assignment: &Assignment, one: Option<&str>, other: Option<&str>) -> bool {
    assignment.spec.is_per_group() && share_a_kit(one, other)
}

/// Whether people in these two groups may use the same personal kit. A group keeps its kit in
/// every lab, whether or not its members work together in it.
pub fn share_a_kit(one: Option<&str>, other: Option<&str>) -> bool {
    let [one, other] = [one, other].map(|group| group.and_then(spelling));
    one.is_some() && one == other
}

/// A variant for each newcomer, given as their group. `progress` is called once for each variant
/// that has to be made, with the number being made.
pub fn issue(
    assignment: &Assignment,
    seed: u64,
    holders: &[Holder<'_>],
    newcomers: &[Option<&str>],
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Vec<Variant>, IssueError> {
    // Each newcomer gets a place in a list of the variants held, followed by the new ones.
    let mut variants: Vec<_> = holders
        .iter()
        .map(|holder| holder.variant.clone())
        .collect();
    let mut group_places = group_places(assignment, holders);
    let mut count = 0;
    let mut new_place = || {
        count += 1;
        holders.len() + count - 1
    };
    let place = |group: &Option<&str>| match key(assignment, *group) {
        Some(key) => *group_places.entry(key).or_insert_with(&mut new_place),
        None => new_place(),
    };
    let places: Vec<usize> = newcomers.iter().map(place).collect();
    let fresh = variant::issue(assignment, seed, count, &variants, &|| progress(count))?;
    variants.extend(fresh);
    Ok(places.into_iter().map(|i| variants[i].clone()).collect())
}

/// The variant of a group, if groups count in this assignment.
pub(crate) fn variant_of<'a>(
    assignment: &Assignment,
    holders: &[Holder<'a>],
    group: Option<&str>,
) -> Option<&'a Variant> {
    let key = key(assignment, group)?;
    Some(holders[*group_places(assignment, holders).get(&key)?].variant)
}

/// For each group, a holder of its variant. People keep theirs when they change group, so it is
/// the one that most members hold and, failing that, the fewest outsiders.
fn group_places(assignment: &Assignment, holders: &[Holder<'_>]) -> HashMap<String, usize> {
    let mut everyone: HashMap<VariantId, usize> = HashMap::new();
    let mut groups: HashMap<String, Vec<usize>> = HashMap::new();
    for (i, holder) in holders.iter().enumerate() {
        *everyone.entry(holder.variant.id).or_default() += 1;
        if let Some(key) = key(assignment, holder.group) {
            groups.entry(key).or_default().push(i);
        }
    }
    let id = |i: usize| holders[i].variant.id;
    let choose = |(key, members): (String, Vec<usize>)| {
        let inside = |i| members.iter().filter(|&&other| id(other) == id(i)).count();
        let rank = |&&i: &&usize| (Reverse(inside(i)), everyone[&id(i)]);
        Some((key, *members.iter().min_by_key(rank)?))
    };
    groups.into_iter().filter_map(choose).collect()
}
