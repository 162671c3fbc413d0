//! Finds the next page in a `Link` header (RFC 8288).

/// The address keeps its letter case, and the rest matches in any.
pub(super) fn next_page(header: &str) -> Option<&str> {
    let is_next = |parameter: &str| {
        parameter.split_once('=').is_some_and(|(name, value)| {
            let mut relations = value.split(['"', '\'', ',', ' ', '\t']);
            name.trim().eq_ignore_ascii_case("rel")
                && relations.any(|relation| relation.eq_ignore_ascii_case("next"))
        })
    };
    let mut links = header
        .split('<')
        .skip(1)
        .filter_map(|link| link.split_once('>'));
    let next = links.find(|(_, parameters)| parameters.split(';').any(is_next));
    next.map(|(address, _)| address.trim())
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::StdRng;
    use rand::seq::{IndexedRandom, SliceRandom};

    use super::next_page;

    #[test]
    fn the_next_page_is_found_among_other_links_however_it_is_written() {
        let next = "https://lms.example.edu/Items?Bookmark=AbC,d;rel=e";
        let ways = [
            "; rel=\"next\"",
            ";REL=Next",
            "; title=\"a\"; Rel = \"last NEXT\"",
        ];
        let others = [
            "<https://lms.example.edu/?rel=next>; rel=\"first\"",
            "</b>; rel=prev; title=next",
            "</c>; rel=\"nextish\"",
        ];
        let mut random = StdRng::seed_from_u64(1);
        for count in (0..=others.len()).cycle().take(200) {
            let mut links: Vec<String> = others[..count].iter().map(|&link| link.into()).collect();
            let joint = *[",", ", "].choose(&mut random).unwrap();
            assert_eq!(next_page(&links.join(joint)), None);
            links.push(format!("<{next}>{}", ways.choose(&mut random).unwrap()));
            links.shuffle(&mut random);
            assert_eq!(next_page(&links.join(joint)), Some(next), "{links:?}");
        }
    }
}
