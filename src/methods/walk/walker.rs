//! One walker between batches: where it stands, and the settings that it was born with.

use fastrand::Rng;

use super::knob;
use super::terrain::Terrain;
use crate::kernels::walk::{LINE_LIMIT, WalkDigit, WalkHead, WalkResult};
use crate::support::bits;

/// The most digits of either value, which is a whole number of the CPU's blocks with room to drift.
pub(super) const SIDE: usize = 126;
/// The digits that a general integer gets in each direction.
const STRIDES: i32 = 3;

/// No one setting wins, so each walker has its own.
#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    /// What a unit of weighted violation costs.
    pub penalty: f64,
    tenure: u32,
    /// How many set digits it takes, and how many unset.
    pub window: [usize; 2],
    /// How far its choice of digits strays from the order of reduced costs.
    noise: f64,
}

impl Habits {
    pub fn random(random: &mut Rng) -> Self {
        let mut between = |name: &str, low: f64, high: f64| {
            let (low, high) = (knob(&format!("{name}0"), low), knob(&format!("{name}1"), high));
            let fixed = knob(name, -1.0);
            if fixed >= 0.0 { fixed } else { low * (high / low).powf(random.f64()) }
        };
        Self {
            penalty: between("LAM", 0.55, 1.2),
            tenure: between("TEN", 1.0, 7.0) as u32 - 1,
            window: WINDOWS[between("WIN", 1.0, 4.0) as usize - 1],
            noise: between("NOISE", 0.5, 5.0),
        }
    }

    /// Keeps about half of these habits.
    pub fn varied(self, random: &mut Rng) -> Self {
        let other = Self::random(random);
        Self {
            penalty: (self.penalty * (0.75 + 0.4 * random.f64())).max(0.5),
            tenure: if random.bool() { self.tenure } else { other.tenure },
            window: if random.bool() { self.window } else { other.window },
            noise: if random.bool() { self.noise } else { other.noise },
        }
    }
}

const WINDOWS: [[usize; 2]; 4] = [[45, 60], [27, 29], [80, 92], [120, 124]];

/// A feasible point, and the habits that found it.
#[derive(Clone)]
pub(super) struct Find {
    pub cost: i64,
    pub offsets: Vec<i32>,
    pub habits: Habits,
}

pub(super) struct Walker {
    pub offsets: Vec<i32>,
    pub habits: Habits,
    pub legs_left: u32,
    /// The best of its life.
    pub best: Option<Find>,
    /// The column of each digit in the last item, and how many of them were set.
    digits: Vec<u32>,
    ones: usize,
    pub origin: u32,
}

impl Walker {
    pub fn new(offsets: Vec<i32>, habits: Habits) -> Self {
        let legs_left = knob("LEGS", 10.0) as u32;
        Self { offsets, habits, legs_left, best: None, digits: Vec::new(), ones: 0, origin: 0 }
    }

    /// Draws digits among the columns of least reduced cost, and those that have left the centre.
    fn draw_digits(&mut self, terrain: &Terrain, random: &mut Rng) {
        let mut ranked = [Vec::new(), Vec::new()];
        let head_start = (terrain.fractional as f64).max(10.0);
        let lean_ = knob("LEAN", 0.3);
        for (place, (column, &offset)) in terrain.columns.iter().zip(&self.offsets).enumerate() {
            let lean = if offset == 0 { 1.0 } else { lean_ };
            let rank = (place as f64).max(head_start) * lean * (1.0 + self.habits.noise * random.f64());
            let rooms = [offset - column.offsets.start(), column.offsets.end() - offset];
            for (ranked, room) in ranked.iter_mut().zip(rooms) {
                let strides = (1..=room.min(STRIDES)).map(|stride| rank * f64::from(stride * stride));
                ranked.extend(strides.map(|rank| ((rank as f32).to_bits(), place as u32)));
            }
        }
        for (ranked, wanted) in ranked.iter_mut().zip(self.habits.window) {
            if ranked.len() > wanted {
                ranked.select_nth_unstable(wanted);
                ranked.truncate(wanted);
            }
        }
        self.ones = ranked[0].len();
        self.digits.clear();
        self.digits.extend(ranked.iter().flatten().map(|entry| entry.1));
    }

    /// Appends its next leg, in which candidates must cost less than `ceiling`.
    pub fn append_item(
        &mut self,
        terrain: &Terrain,
        ceiling: i64,
        width: usize,
        random: &mut Rng,
        items: &mut Vec<u32>,
    ) {
        self.draw_digits(terrain, random);
        let scale = terrain.cost_scale / self.habits.penalty;
        let room = ceiling as f64 - terrain.cost(&self.offsets) as f64 - 0.5;
        let head = WalkHead {
            seed: random.u32(..),
            tenure: self.habits.tenure,
            bound: (room * scale).ceil().clamp(-1e9, 1e9) as i32,
            ones: self.ones as u32 + 1,
            digits: self.digits.len() as u32 + 2,
        };
        let digit = |&place: &u32| {
            let cost = (terrain.columns[place as usize].cost as f64 * scale).round() as i32;
            WalkDigit { line: place + 1, cost: cost.clamp(-LINE_LIMIT, LINE_LIMIT) }
        };
        let blank = std::iter::repeat(WalkDigit::BLANK);
        let digits = blank.clone().take(1).chain(self.digits.iter().map(digit)).chain(blank);
        items.extend_from_slice(bytemuck::cast_slice(&[head]));
        items.extend(digits.take(width).flat_map(bytemuck::cast::<_, [u32; 2]>));
        terrain.append_lanes(&self.offsets, items);
    }

    /// The moves that a step of its last item weighed, at the start.
    pub fn moves(&self) -> u64 {
        ((self.ones + 1) * (self.digits.len() - self.ones + 1)) as u64
    }

    /// Moves to the end of the leg, and returns the leg's candidate.
    pub fn take_result(&mut self, result: &WalkResult) -> Option<Vec<i32>> {
        let has_candidate = result.best.iter().any(|&word| word != 0);
        let candidate = has_candidate.then(|| self.flipped(&result.best));
        self.offsets = self.flipped(&result.end);
        self.legs_left = self.legs_left.saturating_sub(1);
        candidate
    }

    fn flipped(&self, flips: &[u32]) -> Vec<i32> {
        let mut offsets = self.offsets.clone();
        for digit in bits::members(flips).filter(|digit| (1..=self.digits.len()).contains(digit)) {
            offsets[self.digits[digit - 1] as usize] += if digit <= self.ones { -1 } else { 1 };
        }
        offsets
    }
}
