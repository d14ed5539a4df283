//! The methods that suit one problem, in the order in which they are asked.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::method::{Finder, Prover};
use super::search::Search;
use crate::api::outcome::MethodWork;

/// Returns the method if it suits the problem.
type Plan<T> = fn(&Search) -> Option<Box<T>>;

/// A line of the table of methods: its name, why it is used, and its plan.
pub(crate) enum Entry {
    Finder(&'static str, &'static str, Plan<dyn Finder>),
    Prover(&'static str, &'static str, Plan<dyn Prover>),
}

/// Methods of one kind, each with its name, its reason and the nanoseconds that it has had.
pub(super) struct Listed<T: ?Sized> {
    pub methods: Vec<Box<T>>,
    accounts: Vec<(&'static str, &'static str, AtomicU64)>,
}

impl<T: ?Sized> Listed<T> {
    fn new() -> Self {
        Self { methods: Vec::new(), accounts: Vec::new() }
    }

    fn add(&mut self, name: &'static str, reason: &'static str, method: Option<Box<T>>) {
        if let Some(method) = method {
            self.methods.push(method);
            self.accounts.push((name, reason, AtomicU64::new(0)));
        }
    }

    pub fn charge(&self, place: usize, time: Duration) {
        self.accounts[place].2.fetch_add((time.as_nanos() as u64).max(1), Relaxed);
    }

    fn work(&self) -> impl Iterator<Item = MethodWork> {
        self.accounts.iter().map(|&(name, reason, ref nanos)| MethodWork {
            name,
            reason,
            time: Duration::from_nanos(nanos.load(Relaxed)),
        })
    }
}

pub(crate) struct Roster {
    pub(super) finders: Listed<dyn Finder>,
    /// The last takes every subtree.
    pub(super) provers: Listed<dyn Prover>,
}

impl Roster {
    pub fn new(table: &[Entry], search: &Search) -> Self {
        let mut roster = Self { finders: Listed::new(), provers: Listed::new() };
        for entry in table {
            match *entry {
                Entry::Finder(name, reason, plan) => roster.finders.add(name, reason, plan(search)),
                Entry::Prover(name, reason, plan) => roster.provers.add(name, reason, plan(search)),
            }
        }
        roster
    }

    /// The time that all workers have given to provers.
    pub fn proving_time(&self) -> Duration {
        self.provers.work().map(|work| work.time).sum()
    }

    /// The methods that ran, the busiest first.
    pub fn work(&self) -> Vec<MethodWork> {
        let all = self.provers.work().chain(self.finders.work());
        let mut work: Vec<_> = all.filter(|work| !work.time.is_zero()).collect();
        work.sort_by_key(|work| std::cmp::Reverse(work.time));
        work
    }
}
