//! What the walkers of all workers have achieved.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fastrand::Rng;

use super::habits::Habits;
use crate::api::stats::Stats;
use crate::control::Search;
use crate::support::sync::lock;

const ELITE: usize = 32;
/// Points that differ in at most so many columns count as one place.
const NEAR: usize = 8;
/// The weight of the latest improvement in Walk's merit, and the least merit.
const RECENCY: f64 = 0.25;
const LEAST_MERIT: f64 = 0.05;

/// A feasible point, and the habits that found it.
#[derive(Clone)]
pub(super) struct Find {
    pub cost: i64,
    pub offsets: Vec<i32>,
    pub habits: Habits,
}

#[derive(Default)]
pub(super) struct Records {
    /// The best finds of walkers that have ended, cheapest first, and one for each place.
    elite: Mutex<Vec<Find>>,
    successes: AtomicU64,
    /// Other methods' share of recent improvements, and how many of theirs that has counted.
    rivalry: Mutex<(f64, u64)>,
}

impl Records {
    /// How often a walker has lowered the cutoff.
    pub fn successes(&self) -> u64 {
        self.successes.load(Relaxed)
    }

    pub fn is_empty(&self) -> bool {
        self.successes() == 0 && lock(&self.elite).is_empty()
    }

    /// From near 0 to 1: how far Walk is the method that finds the better solutions.
    pub fn merit(&self, search: &Search) -> f64 {
        let (mut rivalry, theirs) =
            (lock(&self.rivalry), search.improvements().saturating_sub(self.successes()));
        // Until Walk has found a point, the others' improvements beat nothing of its own.
        if theirs > std::mem::replace(&mut rivalry.1, theirs) && !self.is_empty() {
            rivalry.0 += RECENCY * (1.0 - rivalry.0);
        }
        if self.is_empty() { 4.0 * LEAST_MERIT } else { (1.0 - rivalry.0).powi(2).max(LEAST_MERIT) }
    }

    pub fn offer(&self, search: &Search, point: &[i64], stats: &mut Stats) {
        let cutoff = search.cutoff();
        search.offer(point, stats);
        if search.cutoff() < cutoff {
            self.successes.fetch_add(1, Relaxed);
            lock(&self.rivalry).0 *= 1.0 - RECENCY;
        }
    }

    pub fn admit(&self, find: Find) {
        let mut elite = lock(&self.elite);
        let is_near = |other: &Find| {
            let pairs = other.offsets.iter().zip(&find.offsets);
            pairs.filter(|(theirs, own)| theirs != own).count() <= NEAR
        };
        let is_beaten = elite.get(ELITE - 1).is_some_and(|last| last.cost < find.cost);
        if is_beaten || elite.iter().any(|other| other.cost <= find.cost && is_near(other)) {
            return;
        }
        elite.retain(|other| !is_near(other));
        let place = elite.partition_point(|other| other.cost < find.cost);
        elite.insert(place, find);
        elite.truncate(ELITE);
    }

    /// One of the elite, and more often a better one.
    pub fn draw(&self, random: &mut Rng) -> Option<Find> {
        let elite = lock(&self.elite);
        elite.get((random.f64().powi(2) * elite.len() as f64) as usize).cloned()
    }
}
