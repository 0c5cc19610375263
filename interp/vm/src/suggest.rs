//! "Did you mean": the closest of some names, by the measure that CPython uses.

const EDIT_COST: usize = 2;
const CASE_COST: usize = 1;
const MAX_NAME_LEN: usize = 40;

pub fn closest<'a>(wrong: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let scored =
        candidates.filter(|&name| name != wrong && name.len().max(wrong.len()) <= MAX_NAME_LEN).filter_map(|name| {
            let cost = distance(wrong.as_bytes(), name.as_bytes());
            // At most a third of the characters may differ.
            (cost <= (wrong.len() + name.len() + 3) * EDIT_COST / 6).then_some((cost, name))
        });
    scored.min_by_key(|&(cost, _)| cost).map(|(_, name)| name)
}

fn distance(one: &[u8], other: &[u8]) -> usize {
    let mut row: Vec<usize> = (0..=other.len()).map(|count| count * EDIT_COST).collect();
    for ours in one {
        let mut diagonal = row[0];
        row[0] += EDIT_COST;
        for (column, theirs) in other.iter().enumerate() {
            let replacing = match () {
                () if ours == theirs => 0,
                () if ours.eq_ignore_ascii_case(theirs) => CASE_COST,
                () => EDIT_COST,
            };
            let best = (diagonal + replacing).min(row[column].min(row[column + 1]) + EDIT_COST);
            diagonal = std::mem::replace(&mut row[column + 1], best);
        }
    }
    row[other.len()]
}
