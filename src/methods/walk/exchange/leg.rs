//! A leg in the kernel's terms: its digits' lines, over the lanes that they can violate.

use super::position::{Move, Position};
use crate::kernels::walk::{LANE_FLOOR, LINE_LIMIT, MOST_LANES, WalkDigit, WalkHead};
use crate::support::bits;

pub(super) struct Leg {
    /// The first `ones` start set, so that their lines are the opposites of their moves.
    pub digits: Vec<Move>,
    pub ones: usize,
    /// For each digit, what it adds to every lane of the layout, and then to the cost.
    lines: Vec<f64>,
    /// The hard lanes and the soft ones, each with its excess and its weight.
    pub lanes: [Vec<(usize, f64, f64)>; 2],
}

impl Leg {
    pub fn new(
        position: &Position,
        digits: [Vec<Move>; 2],
        excesses: &[f64],
        weights: &[f64],
    ) -> Self {
        let (layout, ones, width) = (&position.layout, digits[0].len(), weights.len() + 1);
        let digits: Vec<_> = digits.into_iter().flatten().collect();
        let (mut lines, mut highest) = (vec![0.0; digits.len() * width], excesses.to_vec());
        for (place, (changes, line)) in digits.iter().zip(lines.chunks_exact_mut(width)).enumerate()
        {
            let sign = if place < ones { -1.0 } else { 1.0 };
            for &(j, by) in changes {
                let column = &layout.columns[j];
                column.lanes.iter().for_each(|&(lane, a)| line[lane as usize] += sign * by * a);
                line[width - 1] += sign * by * column.cost;
            }
            highest.iter_mut().zip(&*line).for_each(|(high, a)| *high += (sign * a).max(0.0));
        }
        let mut lanes = [Vec::new(), Vec::new()];
        // Each kind is padded, and the host's check sees to any that find no room.
        for lane in (0..weights.len()).filter(|&lane| highest[lane] > 0.0) {
            let kind = &mut lanes[usize::from(layout.lanes[lane].relief.is_some())];
            kind.extend((kind.len() < MOST_LANES / 2).then_some((
                lane,
                excesses[lane],
                weights[lane],
            )));
        }
        Self { digits, ones, lines, lanes }
    }

    /// Appends it to a batch that has so many hard lanes, lanes and digits for each walker.
    pub fn append(
        &self,
        (seed, tenure): (u32, u32),
        [hard, lanes, width]: [usize; 3],
        table: &mut Vec<u32>,
        items: &mut Vec<u32>,
    ) {
        let placed = || (0..).zip(&self.lanes[0]).chain((hard..).zip(&self.lanes[1]));
        let lines = self.lines.chunks_exact((self.lines.len() / self.digits.len().max(1)).max(1));
        let cost = |line: &[f64]| line[line.len() - 1];
        let reach = |line: &[f64]| {
            placed().fold(cost(line).abs(), |sum, (_, own)| sum + line[own.0].abs() * own.2)
        };
        // A whole factor holds a row exactly. Rounding to one adds at most a quarter.
        let scale = 0.79 * f64::from(LINE_LIMIT) / lines.clone().map(reach).fold(1e-9, f64::max);
        let factor = |weight: f64| {
            if weight * scale >= 2.0 { (weight * scale).round() } else { weight * scale }
        };
        let factors: Vec<_> = placed().map(|(place, own)| (place, own.0, factor(own.2))).collect();

        let (ones, digits) = (self.ones as u32 + 1, self.digits.len() as u32 + 2);
        items.extend(bytemuck::cast_slice(&[WalkHead {
            seed,
            tenure,
            bound: i32::MAX,
            ones,
            digits,
        }]));
        let end = items.len() + 2 * width;
        items.extend(bytemuck::cast::<_, [u32; 2]>(WalkDigit::BLANK));
        for line in lines {
            let start = table.len();
            table.resize(start + lanes, 0);
            for &(place, lane, factor) in &factors {
                let entry = line[lane] * factor;
                table[start + place] = (entry + 0.5f64.copysign(entry)) as i32 as u32;
            }
            let digit = WalkDigit {
                line: (start / lanes) as u32,
                cost: (cost(line) * scale).round() as i32,
            };
            items.extend(bytemuck::cast::<_, [u32; 2]>(digit));
        }
        items.resize(end, 0);
        items.resize(end + lanes, -LANE_FLOOR as u32);
        let (floor, ceiling) = (-LANE_FLOOR, LANE_FLOOR / 2 / lanes as i32);
        for (place, &(_, excess, weight)) in placed() {
            items[end + place] =
                ((excess * factor(weight)).ceil() as i32).clamp(floor, ceiling) as u32;
        }
    }

    /// The changes of the digits that a result names.
    pub fn changes(&self, flips: &[u32]) -> Move {
        let digits =
            bits::members(flips).filter_map(|digit| self.digits.get(digit.wrapping_sub(1)));
        digits.flatten().copied().collect()
    }
}
