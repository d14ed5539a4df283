//! Rank 0's side: lends subtrees from its pool, and keeps account of them.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::link::{Link, POLL};
use super::packed::PackedModel;
use super::protocol::{Account, ConvexJob, Job, Known, Order, Report, offer_all};
use crate::api::error::{Abort, SolveError};
use crate::api::outcome::{Event, Status};
use crate::api::stats::Stats;
use crate::checkpoint::{Decoder, OpenBox};
use crate::control::{Mail, Ranking, Search, Seat};
use crate::problem::Subtree;
use crate::solve::{Loan, Peers, Repayment, from_rank};

/// How long a stop waits for the ranks' last reports. Without one, a rank's work since its
/// previous report is simply still open.
const LAST_REPORTS: Duration = Duration::from_millis(120);
/// A small search is over before it is worth sending the model to anyone.
const HEAD_START: Duration = Duration::from_millis(2);

struct Rank {
    seat: Seat,
    /// What its last account held, and the grants that no account has covered yet.
    held: Vec<Subtree>,
    unanswered: VecDeque<Vec<Subtree>>,
    answered: u64,
    wants: usize,
    is_recalled: bool,
    has_finished: bool,
}

impl Rank {
    fn lent(&self) -> Vec<Subtree> {
        self.held.iter().chain(self.unanswered.iter().flatten()).cloned().collect()
    }

    fn is_idle(&self) -> bool {
        self.held.is_empty() && self.unanswered.is_empty()
    }
}

pub(super) struct Coordinator<'a> {
    link: &'a mut Link,
    /// Rank `r` is at `r - 1`. Empty until the search has begun.
    ranks: Vec<Rank>,
    /// Whether the ranks' search has ended. A later one begins when they have all said so.
    is_over: bool,
    decoder: Option<Decoder>,
    known: Known,
    /// The forecast as last sent.
    to_go: f64,
    start: Instant,
    /// Whether a rank has left a convex search, which ends it.
    has_lost_borrower: bool,
}

impl<'a> Coordinator<'a> {
    pub fn new(link: &'a mut Link) -> Self {
        Self {
            link,
            ranks: Vec::new(),
            is_over: false,
            decoder: None,
            known: Known::default(),
            to_go: 0.0,
            start: Instant::now(),
            has_lost_borrower: false,
        }
    }

    pub fn finished(&self) -> usize {
        let finished = self.ranks.iter().filter(|rank| rank.has_finished).count();
        finished + usize::from(self.has_lost_borrower)
    }

    fn broadcast(&mut self, order: &Order) {
        (1..=self.ranks.len()).for_each(|rank| self.link.send(rank, order));
    }

    fn begin(&mut self, search: &Search) {
        let model = search.incumbent.inspect(|ranking| ranking.model);
        let domains = search.presolved.domains();
        self.decoder = Some(Decoder::new(search.presolved, &domains));
        self.is_over = false;
        self.known = Known::default();
        self.to_go = 0.0;
        let rank = |_| Rank {
            seat: search.pool.add_seat(),
            held: Vec::new(),
            unanswered: VecDeque::new(),
            answered: 0,
            wants: 0,
            is_recalled: false,
            has_finished: false,
        };
        self.ranks = (1..self.link.ranks).map(rank).collect();
        let recipe = search.presolved.recipe.clone();
        self.broadcast(&Order::Begin(Box::new(Job {
            model: PackedModel::new(model),
            best: search.options.best,
            focus: search.options.focus,
            recipe,
            domains,
        })));
    }

    /// Passes over the reports on a search that has ended, and says whether the last has come.
    fn is_clear(&mut self) -> bool {
        while let Some((sender, report)) = self.link.receive::<Report>() {
            self.ranks[sender - 1].has_finished = report.is_last;
        }
        self.finished() == self.ranks.len()
    }

    fn take_reports(&mut self, search: &Search) {
        // One round at a time, so that limits and checkpoints get their turn on a busy coordinator.
        for _ in 0..self.ranks.len() {
            let Some((sender, report)) = self.link.receive() else {
                break;
            };
            self.take_report(search, sender, report);
        }
        search.add_stats(&std::mem::take(&mut self.link.traffic));
    }

    fn take_report(&mut self, search: &Search, sender: usize, report: Report) {
        let rank = &mut self.ranks[sender - 1];
        let decoder = self.decoder.as_ref().expect("the search has begun");
        offer_all(search, report.solutions);
        if let Some(Account { grants, returned, held }) = report.account {
            let decode = |open: &OpenBox| decoder.subtree(search.presolved, open);
            rank.unanswered.drain(..(grants - rank.answered) as usize);
            rank.answered = grants;
            rank.held = held.iter().filter_map(decode).collect();
            rank.is_recalled = false;
            search.pool.settle(rank.seat, returned.iter().filter_map(decode), rank.lent().into());
        }
        rank.wants = if report.is_last { 0 } else { rank.wants.max(report.wants) };
        rank.has_finished = report.is_last;
        search.halt.spend_nodes(report.stats.nodes);
        search.add_stats(&Stats { nodes: 0, ..report.stats });
        for (name, nodes) in report.devices {
            search.record(&from_rank(sender, &name), &mut Stats { nodes, ..Stats::default() });
        }
        report
            .warnings
            .iter()
            .for_each(|warning| search.announce(Event::Warning(from_rank(sender, warning))));
        report.failure.iter().for_each(|cause| {
            search.post(Mail::Failed(SolveError::Device(from_rank(sender, cause))))
        });
    }

    /// Gives each rank that asks a fair share of the best waiting subtrees.
    fn grant(&mut self, search: &Search) {
        for (index, rank) in self.ranks.iter_mut().enumerate().filter(|(_, rank)| rank.wants > 0) {
            let share = (search.pool.waiting_subtrees() / self.link.ranks).clamp(1, rank.wants);
            let lent: Vec<_> =
                std::iter::from_fn(|| search.pool.try_lend(rank.seat, search.cutoff()))
                    .take(share)
                    .collect();
            if lent.is_empty() {
                break;
            }
            self.link.send(
                index + 1,
                &Order::Grant(
                    lent.iter().map(|subtree| OpenBox::of(search.presolved, subtree)).collect(),
                ),
            );
            rank.unanswered.push_back(lent);
            rank.wants = 0;
        }
    }

    /// For each idle borrower, asks one busy rank to hand work back.
    fn recall(&mut self, search: &Search) {
        let idle = self.ranks.iter().filter(|rank| rank.wants > 0 && rank.is_idle()).count()
            + usize::from(search.pool.is_starved());
        if idle == 0 || search.pool.waiting_subtrees() > 0 {
            return;
        }
        search.pool.starve();
        let asked = self.ranks.iter().filter(|rank| rank.is_recalled).count();
        let busy = self
            .ranks
            .iter_mut()
            .enumerate()
            .filter(|(_, rank)| !rank.is_idle() && !rank.is_recalled);
        for (index, rank) in busy.take(idle.saturating_sub(asked)) {
            rank.is_recalled = true;
            self.link.send(index + 1, &Order::Recall);
        }
    }
}

impl Peers for Coordinator<'_> {
    fn tick(&self) -> Option<Duration> {
        (self.link.ranks > 1).then_some(POLL)
    }

    fn tend(&mut self, search: &Search) {
        let is_early = self.start.elapsed() < HEAD_START || self.is_over && !self.is_clear();
        if self.link.ranks == 1 || is_early {
            return;
        } else if self.ranks.is_empty() || self.is_over {
            self.begin(search);
        }
        self.take_reports(search);
        // A rank that ends before it is told to has had a signal, or has failed.
        if self.finished() > 0 {
            search.halt.request(Status::Interrupted);
        }
        let news = self.known.news(search);
        if !news.is_empty() {
            self.broadcast(&Order::Solutions(news));
        }
        let to_go = search.forecast.to_go();
        if std::mem::replace(&mut self.to_go, to_go) != to_go {
            self.broadcast(&Order::Forecast(to_go));
        }
        if !search.halt.is_due_between_nodes() {
            self.grant(search);
            self.recall(search);
        }
    }

    fn end(&mut self, search: &Search) {
        if self.ranks.is_empty() || std::mem::replace(&mut self.is_over, true) {
            return;
        }
        self.broadcast(&Order::Stop);
        let start = Instant::now();
        while self.finished() < self.ranks.len() && start.elapsed() < LAST_REPORTS {
            std::thread::sleep(POLL);
            self.take_reports(search);
        }
    }

    fn invite(&mut self, ranking: &Ranking, suits_pivots: bool) -> usize {
        let model = PackedModel::new(ranking.model);
        let job = ConvexJob { model, best: ranking.wanted(), suits_pivots };
        let order = Order::BeginConvex(Box::new(job));
        (1..self.link.ranks).for_each(|rank| self.link.send(rank, &order));
        self.link.ranks - 1
    }

    fn lend(&mut self, rank: usize, loan: Loan) {
        self.link.send(rank, &Order::Lend(loan));
    }

    fn collect(&mut self, traffic: &mut Stats) -> Result<Option<(usize, Repayment)>, Abort> {
        traffic.merge(&std::mem::take(&mut self.link.traffic));
        let Some((sender, report)) = self.link.receive::<Report>() else { return Ok(None) };
        if let Some(repayment) = report.repayment {
            return Ok(Some((sender, repayment)));
        }
        // A rank that ends before it is told to has had a signal, or has failed.
        self.has_lost_borrower = true;
        let failure = |cause: String| SolveError::Device(from_rank(sender, &cause)).into();
        Err(report.failure.map_or(Abort::Halted, failure))
    }
}

/// Lets every rank end, with no message left in flight.
pub(super) fn dismiss(link: &mut Link, mut unfinished: usize) {
    (1..link.ranks).for_each(|rank| link.send(rank, &Order::Dismiss));
    while unfinished > 0 {
        unfinished -= usize::from(link.wait::<Report>().1.is_last);
    }
}
