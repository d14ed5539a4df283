//! A walker's settings. No one choice wins on all models, so they are drawn and inherited.

use fastrand::Rng;

use super::knob;

#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    /// What a unit of weighted violation costs.
    pub penalty: f64,
    pub tenure: u32,
    /// How many set digits it takes, and how many unset.
    pub window: [usize; 2],
    /// How far its choice of digits strays from the order of reduced costs.
    pub noise: f64,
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

