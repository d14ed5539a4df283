//! Cliques: sets of values of 0-1 columns, of which no point has two.

use super::probing::Prober;
use super::view::is_fractional;
use crate::problem::Row;

/// The graph has only so many values, the largest.
const MOST_VALUES: usize = 1024;
const LEAST_EXCESS: f64 = 0.01;

/// Grows a clique greedily from each probed value, until the prober's work reaches `limit`.
pub(super) fn separate(
    prober: &mut Prober,
    point: &[f64],
    most_terms: usize,
    limit: u64,
) -> Vec<Row> {
    let value = |end: usize| if end % 2 == 1 { point[end / 2] } else { 1.0 - point[end / 2] };
    let is_probed = |end: &usize| prober.conflicts[*end].is_some() && is_fractional(point[end / 2]);
    let mut ends: Vec<_> = (0..prober.conflicts.len()).filter(is_probed).collect();
    ends.sort_by(|&left, &right| value(right).total_cmp(&value(left)));
    ends.truncate(MOST_VALUES);
    let mut places = vec![usize::MAX; prober.conflicts.len()];
    ends.iter().enumerate().for_each(|(place, &end)| places[end] = place);
    let mut edges = vec![false; ends.len() * ends.len()];
    let size = ends.len();
    for (place, &end) in ends.iter().enumerate() {
        let conflicts = prober.conflicts[end].as_deref().unwrap_or_default();
        prober.work += (conflicts.len() + size) as u64;
        for other in conflicts.iter().map(|&own| places[own as usize]).filter(|&own| own < size) {
            edges[place * size + other] = true;
            edges[other * size + place] = true;
        }
    }
    let mut cuts = Vec::new();
    let mut is_used = vec![false; size];
    for start in 0..size {
        if is_used[start] || prober.work > limit {
            continue;
        }
        let mut members = vec![start];
        for next in (0..size).filter(|&next| edges[start * size + next]) {
            prober.work += 5;
            // A value has no edge to its own column's other one.
            if members.iter().all(|&member| edges[next * size + member]) {
                members.push(next);
            }
        }
        if members.iter().map(|&place| value(ends[place])).sum::<f64>() > 1.0 + LEAST_EXCESS {
            members.iter().for_each(|&place| is_used[place] = true);
            let members = members.into_iter().map(|place| ends[place]).collect();
            cuts.push(row(extended(prober, members, most_terms)));
        }
    }
    cuts
}

/// Adds values that the point does not have, which keeps the LP from turning to them next.
fn extended(prober: &mut Prober, mut members: Vec<usize>, most_terms: usize) -> Vec<usize> {
    let conflicts = |end: usize| prober.conflicts[end].as_deref().unwrap_or_default();
    members.sort_by_key(|&end| conflicts(end).len());
    let mut others = conflicts(members[0]).to_vec();
    let mut work = 0;
    for &member in &members[1..] {
        work += 20 * others.len() as u64;
        others.retain(|other| conflicts(member).binary_search(other).is_ok());
    }
    prober.work += work;
    while let Some(next) = others.pop().filter(|_| members.len() < most_terms) {
        members.push(next as usize);
        prober.retain_conflicts(next as usize, &mut others);
    }
    members
}

fn row(mut ends: Vec<usize>) -> Row {
    ends.sort_unstable();
    let zeros = ends.iter().filter(|&end| end % 2 == 0).count() as i64;
    let terms = ends.iter().map(|&end| (end as u32 / 2, if end % 2 == 1 { 1 } else { -1 }));
    let (columns, coefficients): (Vec<_>, _) = terms.unzip();
    Row { columns: columns.into(), coefficients, lower: None, upper: Some(1 - zeros) }
}
