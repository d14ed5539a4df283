//! A leg in the kernel's terms: its digits' lines, over the lanes that they can violate.

use super::position::{Move, Position};
use crate::kernels::walk::{FULL_THRIFT, LANE_FLOOR, LINE_LIMIT, LineHead, WIDEST_BOUND, WalkHead};
use crate::methods::walk::search_space::{LEAST_WHOLE_FACTOR, LINE_SHARE};

/// Of each kind. The host writes every leg's lines, so more would take longer than the leg.
pub(super) const MOST_LANES: usize = 768;

pub(super) struct Leg {
    /// The first `ones` start set, so that their lines are the opposites of their moves.
    pub digits: Vec<Move>,
    pub ones: usize,
    /// For each digit, what it adds to each lane that the leg touches, and then to the cost.
    lines: Vec<f64>,
    /// The hard lanes and the soft ones, each as its place in a line, its excess and its weight.
    pub lanes: [Vec<(usize, f64, f64)>; 2],
}

/// How far the digits can move a lane, and how many of them do.
#[derive(Clone, Default)]
struct Reach {
    down: f64,
    up: f64,
    digits: f64,
}

impl Reach {
    fn add(&mut self, change: f64) {
        self.down += change.min(0.0);
        self.up += change.max(0.0);
        self.digits += f64::from(change != 0.0);
    }
}

impl Leg {
    /// A soft lane in which the digits do not interact becomes a part of their costs.
    pub fn new(
        position: &Position,
        digits: [Vec<Move>; 2],
        excesses: &[f64],
        weights: &[f64],
    ) -> Self {
        let layout = &position.layout;
        let ones = digits[0].len();
        let digits: Vec<_> = digits.into_iter().flatten().collect();
        let mut touched: Vec<_> = (0..layout.first_local).collect();
        let mut places = touched.clone();
        places.resize(weights.len(), usize::MAX);
        for &(lane, _) in digits.iter().flatten().flat_map(|own| layout.split_lanes(own.0).1) {
            if places[lane as usize] == usize::MAX {
                places[lane as usize] = touched.len();
                touched.push(lane as usize);
            }
        }
        let width = touched.len() + 1;
        let sign = |digit| if digit < ones { -1.0 } else { 1.0 };
        let mut lines = vec![0.0; digits.len() * width];
        let mut reaches = vec![Reach::default(); touched.len()];
        for (digit, (changes, line)) in digits.iter().zip(lines.chunks_exact_mut(width)).enumerate()
        {
            for &(j, by) in changes {
                let column = &layout.columns[j];
                let by = sign(digit) * by;
                column.lanes.iter().for_each(|&(lane, a)| line[places[lane as usize]] += by * a);
                line[width - 1] += by * column.cost;
            }
            reaches.iter_mut().zip(&*line).for_each(|(reach, a)| reach.add(sign(digit) * a));
        }
        let mut lanes = [Vec::new(), Vec::new()];
        let mut folded = Vec::new();
        for (place, (&lane, reach)) in touched.iter().zip(&reaches).enumerate() {
            let excess = excesses[lane];
            let is_soft = layout.lanes[lane].relief.is_some();
            let is_linear = reach.digits <= 1.0 || excess + reach.down >= 0.0;
            // Each kind is padded, and the host's check sees to any that find no room.
            let has_room = lanes[usize::from(is_soft)].len() < MOST_LANES;
            if excess + reach.up <= 0.0 {
                continue;
            } else if is_soft && (is_linear || layout.lanes[lane].is_base || !has_room) {
                folded.push((place, excess, weights[lane]));
            } else if has_room {
                lanes[usize::from(is_soft)].push((place, excess, weights[lane]));
            }
        }
        for (digit, line) in lines.chunks_exact_mut(width).enumerate() {
            let charge = |&(place, excess, weight): &(usize, f64, f64)| {
                weight * ((excess + sign(digit) * line[place]).max(0.0) - excess.max(0.0))
            };
            line[width - 1] += sign(digit) * folded.iter().map(charge).sum::<f64>();
        }
        Self { digits, ones, lines, lanes }
    }

    /// Appends it to a batch that has so many hard lanes and lanes, and such room for offsets. A digit
    /// is a column with one step.
    pub fn append(
        &self,
        (seed, tenure): (u32, u32),
        [hard, lanes, room]: [usize; 3],
        table: &mut Vec<i32>,
        items: &mut Vec<u32>,
    ) {
        let placed = || (0..).zip(&self.lanes[0]).chain((hard..).zip(&self.lanes[1]));
        let lines = self.lines.chunks_exact((self.lines.len() / self.digits.len().max(1)).max(1));
        let cost = |line: &[f64]| line[line.len() - 1];
        let reach = |line: &[f64]| {
            placed().fold(cost(line).abs(), |sum, (_, own)| sum + line[own.0].abs() * own.2)
        };
        let widest = lines.clone().map(reach).fold(1e-9, f64::max);
        let scale = LINE_SHARE * f64::from(LINE_LIMIT) / widest;
        let factor = |weight: f64| {
            let factor = weight * scale;
            if factor >= LEAST_WHOLE_FACTOR { factor.round() } else { factor }
        };
        let factors: Vec<_> = placed().map(|(place, own)| (place, own.0, factor(own.2))).collect();

        let head = WalkHead {
            seed,
            tenure,
            bound: WIDEST_BOUND,
            thrift: FULL_THRIFT,
            noise: 0,
            head_start: 1,
            window: [self.ones as u32, (self.digits.len() - self.ones) as u32],
            base: (table.len() / (LineHead::WORDS + lanes)) as u32,
            columns: self.digits.len() as u32,
        };
        head.append(&[], room, items);
        table.extend([0; LineHead::WORDS]);
        let start = table.len();
        table.resize(start + lanes, -LANE_FLOOR);
        for (place, &(_, excess, weight)) in placed() {
            let excess = (excess * factor(weight)).ceil() as i32;
            table[start + place] = excess.clamp(-LANE_FLOOR, LANE_FLOOR);
        }
        for (digit, line) in lines.enumerate() {
            let most = i32::from(digit >= self.ones);
            let cost = (cost(line) * scale).round() as i32;
            table.extend(bytemuck::cast::<_, [i32; 4]>(LineHead {
                cost,
                least: most - 1,
                most,
                spare: 0,
            }));
            let start = table.len();
            table.resize(start + lanes, 0);
            for &(place, lane, factor) in &factors {
                let entry = line[lane] * factor;
                table[start + place] = (entry + 0.5f64.copysign(entry)) as i32;
            }
        }
    }

    /// The changes of the digits that have an offset.
    pub fn changes(&self, offsets: &[i16]) -> Move {
        let taken = self.digits.iter().zip(offsets).filter(|own| *own.1 != 0);
        taken.flat_map(|own| own.0).copied().collect()
    }
}
