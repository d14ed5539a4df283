//! The searches of one solve: probes that bound the variables, the proof, and the tie-break.

use std::sync::mpsc;
use std::time::Instant;

use super::checkpoints::Checkpoints;
use super::peers::{Alone, Peers};
use super::reporter::Reporter;
use super::restart::Restart;
use super::start::Unfinished;
use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::{Backend, Method, Options};
use crate::api::outcome::{
    DeviceWork, Event, MethodWork, Milestone, Progress, Status, relative_gap,
};
use crate::api::stats::Stats;
use crate::backend::Target;
use crate::checkpoint::Checkpoint;
use crate::control::{Crew, Devices, Ranking, Search};
use crate::methods;
use crate::number::Number;
use crate::presolve::{Presolved, Recipe, Reduced, Settings, endless_direction, presolve};
use crate::problem::Subtree;

/// The ranges within which a probe looks for a first solution.
const PROBE_RADII: [i64; 4] = [1 << 4, 1 << 10, 1 << 20, 1 << 40];
/// A probe's nodes: to improve on a first solution, and to find one at all.
const PROBE_NODES: (u64, u64) = (100_000, 30_000_000);

pub(super) struct Run<'a, 'b> {
    options: &'a Options,
    halt: &'a Halt,
    /// Whether decisions may depend on clocks.
    timed: bool,
    pub ranking: Ranking<'a>,
    pub reporter: &'a mut Reporter<'b>,
    pub stats: Stats,
    pub devices: Vec<DeviceWork>,
    pub methods: Vec<MethodWork>,
    pub unfinished_start: Option<Unfinished>,
    open: OpenWork,
}

#[derive(Clone)]
enum OpenWork {
    Unknown,
    /// Its bound, as one to minimise, and its share of the tree.
    Some(Number, f64),
    None,
}

impl OpenWork {
    fn of(search: &Search) -> Self {
        let cutoff = search.cutoff();
        let open = |bound| {
            Self::Some(search.presolved.least_objective(bound), search.pool.open_share(cutoff))
        };
        search.pool.bound(cutoff).map_or(Self::None, open)
    }

    /// In the model's sense. The ranking must have been read after `self`.
    fn bound(&self, ranking: &Ranking) -> Option<Number> {
        let best = ranking.solutions.first().map(|best| ranking.signed(&best.objective));
        let least = match self {
            Self::Unknown => None,
            Self::Some(bound, _) => best.into_iter().chain([bound.clone()]).min(),
            Self::None => best,
        };
        least.map(|least| ranking.signed(&least))
    }

    fn done(&self) -> f64 {
        match self {
            Self::Unknown => 0.0,
            Self::Some(_, share) => (1.0 - share).clamp(0.0, 0.9999),
            Self::None => 1.0,
        }
    }
}

impl<'a, 'b> Run<'a, 'b> {
    pub fn new(
        options: &'a Options,
        halt: &'a Halt,
        ranking: Ranking<'a>,
        reporter: &'a mut Reporter<'b>,
    ) -> Self {
        Self {
            options,
            halt,
            timed: true,
            ranking,
            reporter,
            stats: Stats::default(),
            devices: Vec::new(),
            methods: Vec::new(),
            unfinished_start: None,
            open: OpenWork::Unknown,
        }
    }

    pub fn bound(&self) -> Option<Number> {
        self.open.bound(&self.ranking)
    }

    pub fn done(&self) -> f64 {
        self.open.done()
    }

    /// Ends with `Ok` only when no open work is left.
    pub fn prove(
        &mut self,
        checkpoints: &mut Checkpoints,
        peers: &mut dyn Peers,
    ) -> Result<(), Abort> {
        if let Some((bound, share)) = checkpoints.state.as_ref().and_then(Checkpoint::summary) {
            self.open = OpenWork::Some(bound, share);
        }
        let mut devices =
            Devices::open(self.options, self.halt, &mut |event| self.reporter.send(event))?;
        if !checkpoints.state.as_ref().is_some_and(Checkpoint::is_finished) {
            let saved = checkpoints.state.as_ref().map(Checkpoint::recipe).unwrap_or_default();
            if let Some(mut presolved) = self.bounded_problem(&saved)? {
                if let Some(start) = self.unfinished_start.take() {
                    start.finish(&presolved, &mut self.ranking, self.reporter, self.halt);
                }
                self.search_to_the_end(&mut presolved, &mut devices, checkpoints, peers)?;
            }
        }
        if self.devices.is_empty() {
            let name = devices.names(self.options).swap_remove(0);
            self.reporter.send(Event::Device(name.clone()));
            self.devices.push(DeviceWork { name, nodes: 0 });
        }
        checkpoints.state.iter_mut().for_each(Checkpoint::finish);
        self.open = OpenWork::None;
        Ok(())
    }

    /// After the proof: finds the solutions that tie for last place again, on one CPU thread with
    /// no clock, so that which of them are returned does not depend on how the proof went.
    pub fn settle_ties(&mut self) -> Result<(), Abort> {
        if self.ranking.solutions.is_empty() {
            return Ok(());
        }
        let Options { best, memory_limit, simd, .. } = *self.options;
        let options = Options {
            backend: Backend::Cpu,
            threads: Some(1),
            best,
            memory_limit,
            simd,
            ..Options::default()
        };
        let (mut ranking, mut ignore) = (self.ranking.clone(), |_: &Event| {});
        ranking.reopen_ties();
        let mut quiet = Reporter::new(self.reporter.start, &mut ignore);
        let mut again = Run { timed: false, ..Run::new(&options, self.halt, ranking, &mut quiet) };
        let result = again.prove(&mut Checkpoints::default(), &mut Alone);
        self.stats.merge(&again.stats);
        if again.ranking.is_settled() {
            self.ranking.solutions = again.ranking.solutions;
        }
        result
    }

    fn presolve(&self, radius: Option<i64>, saved: &Recipe) -> Result<Reduced, Abort> {
        let settings = Settings {
            level: self.options.simd.detect(),
            best: self.options.best,
            presolve: self.options.method != Method::Report,
            radius,
            recipe: Recipe { ceiling: self.ranking.ceiling(), ..saved.clone() },
        };
        presolve(self.ranking.model, &settings, self.halt)
    }

    /// `None` if it is proved that nothing better is left. Where the rows leave a variable loose,
    /// a solution from a small part of the model lets the objective bound it.
    fn bounded_problem(&mut self, saved: &Recipe) -> Result<Option<Box<Presolved>>, Abort> {
        let mut reduced = self.presolve(None, saved)?;
        let is_loose = match &reduced {
            Reduced::Ready(presolved) => {
                (saved.domains.is_none() || presolved.is_opaque()) && presolved.is_loose()
            }
            Reduced::Empty => false,
            Reduced::Unbounded(_) => true,
        };
        if is_loose {
            for radius in PROBE_RADII {
                if let Reduced::Ready(part) = self.presolve(Some(radius), &Recipe::default())? {
                    self.probe(&part)?;
                }
                if self.ranking.is_settled() {
                    return Ok(None);
                } else if self.ranking.is_full() {
                    reduced = self.presolve(None, saved)?;
                    break;
                }
            }
        }
        match reduced {
            Reduced::Ready(presolved) => Ok(Some(presolved)),
            Reduced::Empty => Ok(None),
            Reduced::Unbounded(error) => {
                let direction =
                    endless_direction(self.ranking.model, self.options.simd.detect(), self.halt)?;
                let Some(variable) = direction.first().map(|first| first.0.clone()) else {
                    return Err(error.into());
                };
                let error = SolveError::Unbounded { variable, direction };
                if self.has_a_solution()? { Err(error.into()) } else { Ok(None) }
            }
        }
    }

    /// Searches the model without its objective.
    fn has_a_solution(&mut self) -> Result<bool, Abort> {
        let (mut model, mut ignore) = (self.ranking.model.clone(), |_: &Event| {});
        (0..model.variables().len())
            .for_each(|column| model.variable_mut(column).cost = Number::ZERO);
        let options = Options { best: 1, gap: None, absolute_gap: None, ..self.options.clone() };
        let mut quiet = Reporter::new(self.reporter.start, &mut ignore);
        let mut plain = Run::new(&options, self.halt, Ranking::new(&model, 1), &mut quiet);
        let result = plain.prove(&mut Checkpoints::default(), &mut Alone);
        self.stats.merge(&plain.stats);
        result.map(|()| !plain.ranking.solutions.is_empty())
    }

    /// Looks for solutions in a part of the model. It proves nothing.
    fn probe(&mut self, part: &Presolved) -> Result<(), Abort> {
        let options = Options {
            backend: Backend::Cpu,
            threads: Some(1),
            simd: self.options.simd,
            ..Options::default()
        };
        let (halt, (sender, mail)) = (
            self.halt.side_search(if part.problem.reals > 0 {
                PROBE_NODES.0
            } else {
                PROBE_NODES.1
            }),
            mpsc::channel(),
        );
        let mut search = Search::new(part, self.ranking.clone(), &options, &halt, sender);
        search.timed = self.timed;
        search.pool.add([search.root()]);
        let roster = methods::roster(&search);
        Crew::new(&search, &roster, &mail).run(
            &mut Devices::host(Target::Cpu, 1),
            None,
            &mut |event| {
                event
                    .into_iter()
                    .filter(|event| {
                        matches!(
                            event,
                            Event::Incumbent(_) | Event::Milestone(Milestone::Found { .. })
                        )
                    })
                    .for_each(|event| self.reporter.send(event));
                if search.incumbent.inspect(Ranking::is_full)
                    && (search.totals().0.nodes >= PROBE_NODES.0 || part.problem.reals > 0)
                {
                    halt.request(Status::GapLimit);
                }
            },
        )?;
        self.ranking.solutions = search.incumbent.ranking().solutions;
        self.stats.merge(&search.totals().0);
        self.halt.spend_nodes(search.totals().0.nodes);
        if self.halt.is_due_between_nodes() { Err(Abort::Halted) } else { Ok(()) }
    }

    /// A sparse problem may be searched several times: plain, with cuts, and then ever smaller.
    fn search_to_the_end(
        &mut self,
        presolved: &mut Presolved,
        devices: &mut Devices,
        checkpoints: &mut Checkpoints,
        peers: &mut dyn Peers,
    ) -> Result<(), Abort> {
        let (level, thresholds) = (self.options.simd.detect(), &self.options.tuning.thresholds);
        let is_resumed =
            checkpoints.state.as_ref().is_some_and(|state| state.recipe().domains.is_some());
        // Saved work and that of other ranks is worth more than a smaller problem.
        let may_restart = self.timed && !is_resumed && peers.tick().is_none();
        let wants_cuts = self.options.method != Method::Report
            && presolved.wants_cuts(thresholds.sparse_density);
        let mut restart = if may_restart { Restart::WhenFixed } else { Restart::Never };
        if wants_cuts && may_restart && !thresholds.cut_delay.is_zero() {
            restart = Restart::After(Instant::now(), thresholds.cut_delay);
        } else if wants_cuts {
            presolved.add_cuts(level, self.halt)?;
        }
        let mut resumed = checkpoints.state.as_ref().and_then(|state| state.subtrees(presolved));
        while let Some(cutoff) =
            self.search(presolved, resumed.take(), restart, devices, checkpoints, peers)?
        {
            self.stats.restarts += 1;
            if matches!(std::mem::replace(&mut restart, Restart::WhenFixed), Restart::After(..)) {
                presolved.add_cuts(level, self.halt)?;
            } else if !presolved.narrow(cutoff, level, self.halt)? {
                break;
            }
        }
        Ok(())
    }

    /// Returns the cutoff if the search is to begin again on the problem that this leaves.
    fn search(
        &mut self,
        presolved: &Presolved,
        resumed: Option<Vec<Subtree>>,
        restart: Restart,
        devices: &mut Devices,
        checkpoints: &mut Checkpoints,
        peers: &mut dyn Peers,
    ) -> Result<Option<i64>, Abort> {
        let (rows, columns) = (presolved.problem.rows.len(), presolved.problem.columns());
        let nonzeros = presolved.problem.nonzeros();
        self.reporter.send(Event::Milestone(Milestone::Presolved { rows, columns, nonzeros }));
        let (sender, mail) = mpsc::channel();
        let mut search =
            Search::new(presolved, self.ranking.clone(), self.options, self.halt, sender);
        search.timed = self.timed;
        // After a restart, the bound that was proved still holds.
        let bound = match &self.open {
            OpenWork::Some(bound, _) if self.stats.restarts > 0 => presolved.least_cost(bound),
            _ => presolved.problem.cost_span().0,
        };
        search.pool.add(resumed.unwrap_or_else(|| vec![Subtree { bound, ..search.root() }]));
        let roster = methods::roster(&search);
        let result =
            Crew::new(&search, &roster, &mail).run(
                devices,
                peers.tick(),
                &mut |event| match event {
                    Some(event) => self.reporter.send(event),
                    None => {
                        let proving = roster.proving_time() / search.threads as u32;
                        search.outlook.observe(proving, || search.pool.open_share(search.cutoff()));
                        peers.tend(&search);
                        if restart.is_due(&search) {
                            search.recall();
                        }
                        self.watch(&search, checkpoints)
                    }
                },
            );
        peers.end(&search);
        let (stats, devices) = search.totals();
        self.stats.merge(&stats);
        self.add_work(devices, roster.work());
        // Even after a failure: the last checkpoint's open work relies on these solutions.
        self.ranking.solutions = search.incumbent.ranking().solutions;
        // A device that has failed the cross-check is not trusted with newer open work.
        result?;
        checkpoints.capture(&search);
        self.open = OpenWork::of(&search);
        match self.open {
            OpenWork::None => Ok(None),
            _ if search.is_recalled() && !self.halt.is_due_between_nodes() => {
                Ok(Some(search.cutoff()))
            }
            _ => Err(Abort::Halted),
        }
    }

    /// Adds a search's work to that of the searches before a restart.
    fn add_work(&mut self, mut devices: Vec<DeviceWork>, mut methods: Vec<MethodWork>) {
        for earlier in self.devices.drain(..) {
            match devices.iter_mut().find(|work| work.name == earlier.name) {
                Some(work) => work.nodes += earlier.nodes,
                None => devices.push(earlier),
            }
        }
        for earlier in self.methods.drain(..) {
            match methods.iter_mut().find(|work| work.name == earlier.name) {
                Some(work) => work.time += earlier.time,
                None => methods.push(earlier),
            }
        }
        methods.sort_by_key(|work| std::cmp::Reverse(work.time));
        (self.devices, self.methods) = (devices, methods);
    }

    fn watch(&mut self, search: &Search, checkpoints: &mut Checkpoints) {
        if is_within_gap(search) == Some(true) {
            self.halt.request(Status::GapLimit);
        }
        if self.halt.is_due() {
            search.pool.close();
        } else if checkpoints.is_due() {
            checkpoints.capture(search);
            checkpoints.save(&search.incumbent.ranking(), self.reporter);
        }
        if self.reporter.is_progress_due() {
            let open = OpenWork::of(search);
            let read = |ranking: &Ranking| {
                (ranking.solutions.first().map(|best| best.objective.clone()), open.bound(ranking))
            };
            let (objective, bound) = search.incumbent.inspect(read);
            let (nodes, elapsed) =
                (self.stats.nodes + search.totals().0.nodes, self.reporter.start.elapsed());
            self.reporter.send(Event::Progress(Progress {
                objective,
                bound,
                nodes,
                done: open.done(),
                elapsed,
            }));
        }
    }
}

/// Whether the last of the solutions that are wanted is as near to the open work's bound as was asked.
fn is_within_gap(search: &Search) -> Option<bool> {
    let Options { gap, absolute_gap, .. } = *search.options;
    gap.or(absolute_gap)?;
    let bound = search.presolved.least_objective(search.pool.bound(search.cutoff())?);
    search.incumbent.inspect(|ranking| {
        let last = &ranking.solutions.last().filter(|_| ranking.is_full())?.objective;
        let bound = ranking.signed(&bound);
        Some(
            gap.is_some_and(|wanted| relative_gap(last, &bound) <= wanted)
                || absolute_gap.is_some_and(|wanted| (last - &bound).abs().to_f64() <= wanted),
        )
    })
}
