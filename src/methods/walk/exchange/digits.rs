//! Draws a leg's digits: moves of which any set can be made without breaking a kept row.

use fastrand::Rng;

use super::super::parameters::Parameters;
use super::Prices;
use super::position::{Move, Position};

/// The moves that a general integer gets in each direction.
const STRIDES: usize = 3;
/// The most entries in the lines of a pool.
const POOL_ENTRIES: usize = 1 << 19;
const CHUNK: usize = 16;
/// About the most local lanes that two digits of a leg share.
const SHARED_LANES: f64 = 800.0;

/// The room that the digits so far may use up, downwards and upwards, in each column and kept row.
struct Claims<'a> {
    position: &'a Position,
    used: Vec<[f64; 2]>,
}

impl Claims<'_> {
    /// Returns whether there is room for the move. If so, and if `is_taken`, claims it.
    fn admit(&mut self, changes: &Move, is_taken: bool) -> bool {
        let Position { layout, values, activities, .. } = self.position;
        let mut net: Vec<(usize, f64)> = Vec::new();
        for &(j, by) in changes {
            let rows = layout.columns[j].kept.iter();
            net.extend(
                rows.map(|&(row, a)| (values.len() + row as usize, a * by)).chain([(j, by)]),
            );
        }
        net.sort_unstable_by_key(|own| own.0);
        net.dedup_by(|later, earlier| {
            earlier.1 += if later.0 == earlier.0 { later.1 } else { 0.0 };
            later.0 == earlier.0
        });
        let fits = net.iter().all(|&(place, by)| {
            let reach = by + self.used[place][usize::from(by > 0.0)];
            match place.checked_sub(values.len()) {
                Some(row) => layout.kept[row].shortfall(activities[row] + reach) == 0.0,
                None => reach.abs() <= layout.columns[place].room(values[place], by) + 1e-9,
            }
        });
        for &(place, by) in net.iter().filter(|_| fits && is_taken) {
            self.used[place][usize::from(by > 0.0)] += by;
        }
        fits
    }
}

/// The sum of `term` over the entries of two lines, in an order that vectors suit.
fn fold(left: &[f32], right: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let mut sums = [0.0; CHUNK];
    for (left, right) in left.as_chunks::<CHUNK>().0.iter().zip(right.as_chunks::<CHUNK>().0) {
        (0..CHUNK).for_each(|place| sums[place] += term(left[place], right[place]));
    }
    (0..4).map(|k| (sums[k] + sums[k + 4]) + (sums[k + 8] + sums[k + 12])).sum()
}

/// Moves of about the least reduced cost, cheapest first. Those that change a column of `focus`
/// come before all others.
fn pool(
    position: &mut Position,
    prices: &Prices,
    (parameters, gap): (&Parameters, f64),
    focus: &[bool],
    random: &mut Rng,
) -> Vec<Move> {
    let layout = position.layout.clone();
    let depth = random.f64();
    let size = parameters.pool.min(POOL_ENTRIES / layout.first_local.max(1));
    let rank = |j: usize, cost: f64, random: &mut Rng| {
        let blurred = cost * (1.0 + parameters.noise * random.f64());
        let bits = ((blurred + gap * parameters.heat * random.f64()) as f32).to_bits();
        u64::from(!focus[j]) << 32 | u64::from(if bits >> 31 == 1 { !bits } else { bits | 1 << 31 })
    };
    let mut moves = Vec::new();
    let mut ranked = Vec::new();
    for direction in [-1.0, 1.0] {
        for (j, column) in layout.columns.iter().enumerate() {
            let room = column.room(position.values[j], direction);
            let is_pulled = column.pull == -direction || column.is_real && column.pull != 0.0;
            let follows = column.is_soft || is_pulled && column.lanes.is_empty();
            if room > 1e-9 && !follows {
                let cost = prices.reduced[j] * direction
                    + position.local_cost((j, direction), &prices.weights);
                for copy in 1..=if column.is_real { STRIDES } else { STRIDES.min(room as usize) } {
                    ranked.push((rank(j, cost * copy as f64, random), j));
                }
            }
        }
        if ranked.len() > size / 2 {
            ranked.select_nth_unstable(size / 2);
        }
        for (_, j) in ranked.drain(..).take(size / 2) {
            let column = &layout.columns[j];
            let stride = match column.is_real {
                true => (column.range.log2() - 2.0 - 10.0 * depth).round().exp2(),
                false if column.range > 1.0 => {
                    column.range.powf(depth * depth * random.f64()).floor()
                }
                false => 1.0,
            };
            let by = direction * stride.min(column.room(position.values[j], direction));
            if let Some(made) = position.complete(vec![(j, by)], &prices.columns, random) {
                let cost = |&(j, by): &(usize, f64)| {
                    prices.columns[j] * by + position.local_cost((j, by), &prices.weights)
                };
                let cost = made.iter().map(cost).sum();
                let is_undone = made[1..].iter().any(|change| change.0 == j && change.1 == -by);
                moves.extend((!is_undone).then(|| (rank(j, cost, random), made)));
            }
        }
    }
    moves.sort_unstable_by_key(|own| own.0);
    moves.into_iter().map(|own| own.1).collect()
}

/// The digits that start set and those that start unset. One of each tend to cancel in the lanes.
pub(super) fn draw(
    position: &mut Position,
    prices: &Prices,
    (parameters, gap): (&Parameters, f64),
    (focus, weights): (&[bool], &[f64]),
    random: &mut Rng,
) -> [Vec<Move>; 2] {
    let moves = pool(position, prices, (parameters, gap), focus, random);
    let layout = position.layout.clone();
    let width = layout.first_local.max(1).next_multiple_of(CHUNK);
    let unit = 1.0 / prices.mass;
    let plain = layout.columns.iter().filter(|column| !column.is_soft).count() as f64;
    let widest = plain * (SHARED_LANES / (weights.len() - layout.first_local) as f64).sqrt() / 2.0;
    let window = parameters.window.map(|size| size.min(widest.ceil() as usize));
    let fill = |changes: &Move, line: &mut [f32]| {
        for &(j, by) in changes {
            for &(lane, a) in layout.split_lanes(j).0 {
                line[lane as usize] += (a * by * weights[lane as usize] * unit) as f32;
            }
        }
    };
    let mut lines = vec![0.0; if parameters.is_paired { moves.len() * width } else { 0 }];
    moves.iter().zip(lines.chunks_exact_mut(width)).for_each(|(changes, line)| fill(changes, line));
    let used = vec![[0.0; 2]; layout.columns.len() + layout.kept.len()];
    let mut claims = Claims { position, used };
    let mut digits = [Vec::new(), Vec::new()];
    let mut axis = vec![0.0; width];
    let mut line = vec![0.0; width];
    let mut is_free = vec![true; moves.len()];
    // A partner is sought for the scarcer kind of move, which has the more to choose from.
    let lead = |changes: &Move| changes[0].1 > 0.0;
    let is_up_scarce = 2 * moves.iter().filter(|changes| lead(changes)).count() < moves.len();
    let mut order: Vec<_> = (0..moves.len()).collect();
    order.sort_by_key(|&k| parameters.is_paired && lead(&moves[k]) != is_up_scarce);
    let mut tries = 2 * window.iter().sum::<usize>();
    for place in order {
        let has_room = [0, 1].map(|side| digits[side].len() < window[side]);
        if has_room == [false; 2] || tries == 0 {
            break;
        } else if !is_free[place] || !claims.admit(&moves[place], false) {
            continue;
        }
        let mut changes = moves[place].clone();
        line.fill(0.0);
        fill(&changes, &mut line);
        let mut side = usize::from(fold(&line, &axis, |a, b| a * b) >= 0.0);
        if parameters.is_paired {
            is_free[place] = false;
            tries -= 1;
            let mut nearest = (fold(&line, &line, |a, _| a.abs()), None);
            for (other, theirs) in
                lines.chunks_exact(width).enumerate().filter(|own| is_free[own.0])
            {
                let distance = fold(&line, theirs, |a, b| (a + b).abs());
                let is_apart = || moves[other].iter().all(|a| changes.iter().all(|b| a.0 != b.0));
                if distance < nearest.0 && is_apart() && claims.admit(&moves[other], false) {
                    nearest = (distance, Some(other));
                }
            }
            let Some(other) = nearest.1 else { continue };
            changes.extend(&moves[other]);
            is_free[other] = false;
            side = usize::from(digits[1].len() <= digits[0].len() || !has_room[0]);
        }
        if has_room[side] && claims.admit(&changes, true) {
            let sign = 2.0 * side as f32 - 1.0;
            axis.iter_mut().zip(&line).for_each(|(sum, a)| *sum += sign * a);
            digits[side].push(changes);
        }
    }
    digits
}
