//! The dynamic program over a core that grows from the break item (Pisinger's minknap).
//!
//! A state has every item before the core, none after it, and some of those within. One is dropped
//! if another has the same count, no more weight and no less profit, or if its bound is too low.

use std::ops::Range;

use super::completions::{self, Completion};
use super::knapsack::{Knapsack, Load};

/// Stages after which the states' marks are filed away.
const MARKS: usize = 64;
/// The states of all completions together.
const MOST_COMPLETIONS: usize = 1 << 22;

/// Which of the core's items a state has changed: a bit for each of the last few stages, and where
/// the earlier ones are filed.
#[derive(Clone, Copy, Default)]
struct Trail {
    marks: u64,
    earlier: u32,
}

#[derive(Clone, Copy)]
struct State {
    weight: i64,
    profit: i64,
    marks: u64,
    count: i32,
    earlier: u32,
}

impl State {
    fn load(&self) -> Load {
        Load { weight: self.weight, profit: self.profit, count: self.count }
    }
}

pub(super) struct Program {
    knapsack: Knapsack,
    /// The items before this one are in the first state.
    first_out: usize,
    core: Range<usize>,
    /// The item of each stage.
    stages: Vec<usize>,
    /// What the items outside the core can still take off the weight, and add to it.
    reach: [i64; 2],
    /// By count and then by weight.
    states: Vec<State>,
    spare: Vec<State>,
    files: Vec<Trail>,
    /// One for each stage to come, the next last, once the states are many enough to repay them.
    completions: Vec<Completion>,
    completion_states: usize,
    /// Only a point with at least this profit is still looked for.
    wanted: i64,
    /// No state leads to more.
    bound: i64,
    visited: u64,
}

impl Program {
    pub fn new(knapsack: Knapsack, completion_states: usize) -> Self {
        let mut load = knapsack.origin.1;
        let mut first_out = 0;
        for (item, _) in &knapsack.items {
            if item.profit <= 0 || load.weight + item.weight > knapsack.capacity {
                break;
            }
            load = load.plus(1, *item);
            first_out += 1;
        }
        let (before, after) = knapsack.items.split_at(first_out);
        let reach = [before, after].map(|items| items.iter().map(|item| item.0.weight).sum());
        let Load { weight, profit, count } = load;
        Self {
            knapsack,
            first_out,
            core: first_out..first_out,
            stages: Vec::new(),
            reach,
            states: vec![State { weight, profit, count, marks: 0, earlier: 0 }],
            spare: Vec::new(),
            files: vec![Trail::default()],
            completions: Vec::new(),
            completion_states,
            wanted: i64::MIN,
            bound: i64::MAX,
            visited: 0,
        }
    }

    /// The first state, with each later item that fits.
    pub fn greedy_point(&self) -> Vec<i64> {
        let (mut point, mut load) = self.knapsack.origin.clone();
        for (item, digit) in &self.knapsack.items {
            if item.profit > 0 && load.weight + item.weight <= self.knapsack.capacity {
                load = load.plus(1, *item);
                point[digit.column] += digit.weight;
            }
        }
        point
    }

    pub fn is_over(&self) -> bool {
        self.states.is_empty() || self.stages.len() == self.knapsack.items.len()
    }

    /// No point of the problem has more profit.
    pub fn most_profit(&self) -> i64 {
        if self.is_over() { i64::MIN } else { self.bound }.max(self.wanted.saturating_sub(1))
    }

    pub fn states(&self) -> usize {
        self.states.len()
    }

    /// The states of all stages so far, and the most that the next can add.
    pub fn visited(&self) -> u64 {
        self.visited + 2 * self.states.len() as u64
    }

    /// The most bytes that the next stage can need.
    pub fn bytes(&self) -> usize {
        3 * size_of_val(&self.states[..])
            + self.completions.len() * self.completion_states * size_of::<(i64, i64)>()
            + size_of::<Trail>() * (self.files.len() + self.states.len())
    }

    /// Takes one more item into the core. Returns a point if it is the best so far, with a profit
    /// of at least `wanted`.
    pub fn advance(&mut self, wanted: i64) -> Option<Vec<i64>> {
        self.wanted = self.wanted.max(wanted);
        if !self.stages.is_empty() && self.stages.len().is_multiple_of(MARKS) {
            for state in &mut self.states {
                self.files.push(Trail { marks: state.marks, earlier: state.earlier });
                state.marks = 0;
                state.earlier = self.files.len() as u32 - 1;
            }
        }
        let left = self.knapsack.items.len() - self.stages.len();
        let work = left * self.completion_states;
        let is_crowded = self.states.len() > self.completion_states && self.visited > work as u64;
        if self.completions.is_empty() && is_crowded && work <= MOST_COMPLETIONS {
            let mut core = self.core.clone();
            let changes: Vec<_> = (0..left).map(|_| self.widen(&mut core).1).collect();
            let room = self.knapsack.capacity - self.knapsack.origin.1.weight;
            self.completions = completions::of(&changes, room, self.completion_states);
        }
        let mut core = self.core.clone();
        let mark = 1 << (self.stages.len() % MARKS);
        let (place, change) = self.widen(&mut core);
        self.reach[usize::from(place >= self.first_out)] -= change.weight.abs();
        self.core = core;
        self.stages.push(place);
        self.merge(change, mark).map(|best| self.point(best))
    }

    /// Takes in an item from each side in turn. Returns it, and what changing it does to a state.
    fn widen(&self, core: &mut Range<usize>) -> (usize, Load) {
        let can_add = core.end < self.knapsack.items.len();
        let adds = can_add && (core.start == 0 || core.len().is_multiple_of(2));
        let place = if adds { core.end } else { core.start - 1 };
        *core = core.start.min(place)..core.end.max(place + 1);
        (place, Load::default().plus(if adds { 1 } else { -1 }, self.knapsack.items[place].0))
    }

    /// Merges the states with their changed copies, and returns the best new solution among them.
    fn merge(&mut self, change: Load, mark: u64) -> Option<State> {
        let knapsack = &self.knapsack;
        let old = &self.states;
        let kept = &mut self.spare;
        // Room is worth at most the next item's rate, and costs at least the previous item's.
        let rate = |item: Option<&(Load, _)>| item.map(|item| (item.0.profit, item.0.weight));
        let gain =
            rate(knapsack.items.get(self.core.end)).filter(|rate| rate.0 > 0).unwrap_or((0, 1));
        let loss = rate(knapsack.items[..self.core.start].last()).unwrap_or((1, 0));
        let lightest = knapsack.least_weight.map(|least| least - self.reach[1]);
        let mut best = None;
        let mut last = None::<State>;
        let mut tops = [i128::MIN; 2];
        let changed = |state: &State| {
            let Load { weight, profit, count } = state.load().plus(1, change);
            State { weight, profit, count, marks: state.marks | mark, ..*state }
        };
        let key = |state: &State| (state.count, state.weight, -state.profit);
        let mut plain = old.iter().copied().peekable();
        let mut others = old.iter().map(changed).peekable();
        let completion = self.completions.pop();
        let mut place = 0;
        kept.clear();
        while let Some(state) = plain
            .next_if(|own| others.peek().is_none_or(|other| key(own) <= key(other)))
            .or_else(|| others.next())
        {
            let is_dominated = last.is_some_and(|last| {
                last.count == state.count
                    && if lightest.is_some() {
                        last.weight == state.weight
                    } else {
                        last.profit >= state.profit
                    }
            });
            if is_dominated {
                continue;
            }
            last = Some(state);
            if state.profit >= self.wanted && knapsack.admits(state.load()) {
                best = Some(state);
                self.wanted = state.profit + 1;
            }
            let room = knapsack.capacity - state.weight;
            let (profit, weight) = if room >= 0 { gain } else { loss };
            let bound = i128::from(state.profit) * i128::from(weight)
                + i128::from(room) * i128::from(profit);
            if bound >= i128::from(self.wanted) * i128::from(weight)
                && -room <= self.reach[0]
                && lightest.is_none_or(|lightest| state.weight >= lightest)
                && completion.as_ref().is_none_or(|completion| {
                    completions::most_profit(completion, room, &mut place)
                        .is_some_and(|more| state.profit + more >= self.wanted)
                })
            {
                tops[usize::from(room < 0)] = tops[usize::from(room < 0)].max(bound);
                kept.push(state);
            }
        }
        let top =
            tops[0].div_euclid(gain.1.max(1).into()).max(tops[1].div_euclid(loss.1.max(1).into()));
        self.bound = top.clamp(i64::MIN.into(), self.bound.into()) as i64;
        self.visited += self.spare.len() as u64;
        std::mem::swap(&mut self.states, &mut self.spare);
        best
    }

    fn point(&self, state: State) -> Vec<i64> {
        let items = &self.knapsack.items;
        let mut point = self.knapsack.origin.0.clone();
        items[..self.first_out].iter().for_each(|(_, digit)| point[digit.column] += digit.weight);
        let mut trail = Trail { marks: state.marks, earlier: state.earlier };
        for stages in self.stages.chunks(MARKS).rev() {
            for (_, &place) in stages.iter().enumerate().filter(|own| trail.marks >> own.0 & 1 == 1)
            {
                let digit = items[place].1;
                point[digit.column] +=
                    if place < self.first_out { -digit.weight } else { digit.weight };
            }
            trail = self.files[trail.earlier as usize];
        }
        point
    }
}
