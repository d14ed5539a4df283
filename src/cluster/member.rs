//! The other ranks' side: a whole control unit, whose pool is filled and emptied by rank 0.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::convex;
use super::link::{Link, POLL};
use super::protocol::{Account, Job, Known, Order, Report, offer_all};
use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::Options;
use crate::api::outcome::{Event, Status};
use crate::checkpoint::{Decoder, OpenBox};
use crate::control::{Devices, Ranking, Search, Workers};
use crate::methods;
use crate::presolve::{Reduced, Settings, presolve};
use crate::problem::Subtree;
use crate::solve::for_search;

/// Subtrees asked for at a time, for each thread.
const APPETITE: usize = 8;
/// The time between two accounts grows with the search, up to this.
const LONGEST_PERIOD: Duration = Duration::from_secs(2);

struct Member<'a> {
    link: &'a mut Link,
    /// What is to go with the next report.
    next: Report,
    known: Known,
    grants: u64,
    is_awaiting_grant: bool,
    is_recalled: bool,
    /// Whether rank 0's books show work here.
    is_in_debt: bool,
    is_dismissed: bool,
    start: Instant,
    last_account: Instant,
}

/// Rank 0 gets one last report for each search, or one alone if there was none.
pub(super) fn serve(link: &mut Link, options: &Options) {
    let mut has_searched = false;
    loop {
        match link.wait().1 {
            Order::Begin(job) => {
                has_searched = true;
                if search(link, *job, options) {
                    return;
                }
            }
            Order::BeginConvex(job) => return convex::serve(link, *job, options),
            Order::Dismiss if has_searched => return,
            Order::Dismiss => return link.send(0, &Report { is_last: true, ..Report::default() }),
            _ => {}
        }
    }
}

/// Returns whether this rank was dismissed meanwhile.
fn search(link: &mut Link, job: Job, options: &Options) -> bool {
    let next = Report::default();
    let known = Known::default();
    let now = Instant::now();
    let mut member = Member {
        link,
        next,
        known,
        grants: 0,
        is_awaiting_grant: false,
        is_recalled: false,
        is_in_debt: false,
        is_dismissed: false,
        start: now,
        last_account: now,
    };
    if let Err(Abort::Failed(error)) = member.work(job, options) {
        member.next.failure = Some(error.to_string());
    }
    member.link.send(0, &Report { is_last: true, ..member.next });
    member.is_dismissed
}

/// Sends a last report, and takes in whatever rank 0 still sends.
pub(super) fn leave(link: &mut Link) {
    link.send(0, &Report { is_last: true, ..Report::default() });
    while !matches!(link.wait().1, Order::Dismiss) {}
}

impl Member<'_> {
    fn work(&mut self, job: Job, options: &Options) -> Result<(), Abort> {
        let options = Options { best: job.best, focus: job.focus, ..options.clone() };
        let halt = Halt::new(None, None, options.cancel.clone());
        let (sender, mail) = mpsc::channel();
        let model = job.model.unpack()?;
        let options = for_search(&model, &options)?;
        let settings =
            Settings { recipe: job.recipe, ..Settings::new(options.simd.detect(), job.best, true) };
        let presolved = match presolve(&model, &settings, &halt)? {
            Reduced::Ready(presolved) if presolved.domains() == job.domains => presolved,
            _ => {
                return Err(SolveError::Options(
                    "it reduced the model differently from rank 0".into(),
                )
                .into());
            }
        };
        let mut devices = Devices::open(&options, &halt, &mut |event| self.note(event))?;
        let search =
            Search::new(&presolved, Ranking::new(&model, job.best), &options, &halt, sender);
        let decoder = Decoder::new(&presolved, &job.domains);
        // A seat that never settles keeps the workers waiting while the pool is empty.
        search.pool.settle(
            search.pool.add_seat(),
            [],
            vec![Subtree::whole(0, i64::MAX, 0.0)].into(),
        );
        let portfolio = methods::portfolio(&search);
        Workers::new(&search, &portfolio, &mail).run(&mut devices, Some(POLL), &mut |event| {
            match event {
                Some(event) => self.note(event),
                None => self.tend(&search, &decoder),
            }
        })?;
        self.take_account(&search);
        self.take_news(&search);
        Ok(())
    }

    fn note(&mut self, event: Event) {
        if let Event::Warning(warning) = event {
            self.next.warnings.push(warning);
        }
    }

    fn tend(&mut self, search: &Search, decoder: &Decoder) {
        while let Some((_, order)) = self.link.receive() {
            self.obey(order, search, decoder);
        }
        if search.halt.is_due() {
            return search.pool.close();
        }
        let is_dry = search.pool.bound(search.cutoff()).is_none();
        let has_spare = search.pool.waiting_subtrees() > 0;
        // Handing everything back now and then keeps the whole cluster on the best bounds.
        let shortest = POLL * (4 + self.link.ranks as u32 / 2);
        let period = (self.start.elapsed() / 20)
            .min(search.options.checkpoint_every / 2)
            .max(shortest)
            .min(LONGEST_PERIOD);
        let is_due = !is_dry && self.last_account.elapsed() >= period;
        if is_due
            || (is_dry && (self.is_in_debt || !self.is_awaiting_grant))
            || (self.is_recalled && has_spare)
        {
            self.take_account(search);
            if !std::mem::replace(&mut self.is_awaiting_grant, true) {
                self.next.wants = APPETITE * search.options.thread_count();
            }
        } else if self.is_recalled {
            search.pool.starve();
        }
        self.take_news(search);
        if self.next.account.is_some() || !self.next.solutions.is_empty() {
            self.link.send(0, &std::mem::take(&mut self.next));
        }
    }

    fn obey(&mut self, order: Order, search: &Search, decoder: &Decoder) {
        match order {
            Order::Grant(boxes) => {
                self.grants += 1;
                self.is_awaiting_grant = false;
                self.is_in_debt = true;
                search.pool.add(
                    boxes.iter().rev().filter_map(|open| decoder.subtree(search.presolved, open)),
                );
            }
            Order::Solutions(solutions) => {
                self.known.note(&solutions);
                offer_all(search, solutions);
            }
            Order::Forecast(to_go) => search.forecast.set_to_go(to_go),
            Order::Recall => self.is_recalled = self.is_in_debt,
            Order::Begin(_) | Order::BeginConvex(_) | Order::Lend(_) => {}
            Order::Stop | Order::Dismiss => {
                self.is_dismissed |= matches!(order, Order::Dismiss);
                search.halt.request(Status::Interrupted);
            }
        }
    }

    /// Gives up the waiting subtrees, and lists those that workers hold.
    fn take_account(&mut self, search: &Search) {
        let encode = |subtrees: Vec<Subtree>| {
            subtrees
                .iter()
                .map(|subtree| OpenBox::of(search.presolved, subtree))
                .collect::<Vec<_>>()
        };
        let [returned, held] = search.pool.withdraw(search.cutoff()).map(encode);
        self.is_in_debt = !held.is_empty();
        self.is_recalled = false;
        self.last_account = Instant::now();
        self.next.account = Some(Account { grants: self.grants, returned, held });
        let (stats, devices) = search.take_totals();
        self.next.stats = stats;
        self.next.devices = devices.into_iter().map(|work| (work.name, work.nodes)).collect();
    }

    /// Must follow the account, which leaves out what these solutions rule out.
    fn take_news(&mut self, search: &Search) {
        self.next.solutions.extend(self.known.news(search));
    }
}
