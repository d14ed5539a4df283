//! Counts and times the report's machine on one sequence of nodes, on every device.

use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use super::records::{Comparison, Measured, Modeled};
use super::settings::Settings;
use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::{Backend, Method, Options};
use crate::api::tuning::Tuning;
use crate::backend::gpu::Adapter;
use crate::backend::{Admission, Card, Engine, Pace, Roster, Target};
use crate::control::{Ranking, Search};
use crate::kernels::Batch;
use crate::kernels::report::ReportBatch;
use crate::methods::report::{Machine, complete};
use crate::model::Model;
use crate::presolve::{self, Presolved, Reduced};
use crate::support::sync::lock;

/// The most words in a recording.
const RECORDING_WORDS: usize = 1 << 23;
/// For the main comparison and for a point of the plot: the time to count steps for, and the time
/// of one run on the slowest device.
const MAIN_TIMES: [Duration; 2] = [Duration::from_secs(2), Duration::from_millis(400)];
const PLOT_TIMES: [Duration; 2] = [Duration::from_millis(400), Duration::from_millis(100)];

pub(super) struct Bench<'a> {
    targets: Vec<Target>,
    settings: &'a Settings,
    halt: &'a Halt,
    options: Options,
    pub warnings: Vec<String>,
}

/// One model, from which the same search can be started any number of times.
struct Course<'a> {
    model: &'a Model,
    presolved: &'a Presolved,
    options: &'a Options,
    halt: &'a Halt,
}

impl Course<'_> {
    fn with_machine<T>(
        &self,
        run: impl FnOnce(&mut Machine) -> Result<T, Abort>,
    ) -> Result<T, Abort> {
        let search = Search::new(
            self.presolved,
            Ranking::new(self.model, 1),
            self.options,
            self.halt,
            mpsc::channel().0,
        );
        run(&mut Machine::new(&search, &search.root())?)
    }

    /// Runs until `nodes` are done, `time` has passed, or the search ends.
    fn advance(
        &self,
        machine: &mut Machine,
        engine: &mut Engine,
        nodes: u64,
        time: Duration,
    ) -> Result<(), Abort> {
        let start = Instant::now();
        while machine.nodes < nodes && !machine.is_finished && start.elapsed() < time {
            self.halt.check()?;
            machine.node(engine)?;
        }
        Ok(())
    }

    /// Each time is of the whole run, and of its kernels where the device tells.
    fn time_live(
        &self,
        engine: &mut Engine,
        nodes: u64,
        repeats: usize,
    ) -> Result<Vec<(Duration, Option<Duration>)>, Abort> {
        // The first node uploads the matrix, as a long search does only once.
        self.repeat(engine, repeats, |engine| {
            self.with_machine(|machine| {
                let mut first = machine.next_item().to_vec();
                complete(engine, machine.memory(), &mut first, &mut Vec::new(), u32::MAX)?;
                timed(engine, |engine| self.advance(machine, engine, nodes, Duration::MAX))
            })
        })
    }

    fn time_replay(
        &self,
        engine: &mut Engine,
        host: &mut Engine,
        nodes: u64,
        repeats: usize,
    ) -> Result<Vec<(Duration, Option<Duration>)>, Abort> {
        self.with_machine(|machine| {
            let mut recording = Vec::new();
            for _ in 0..nodes {
                recording.extend(machine.next_item());
                machine.node(host)?;
            }
            let memory = machine.memory();
            let mut pace = Pace::new(8, 1 << 14);
            let mut spare = Vec::new();
            self.repeat(engine, repeats, |engine| {
                timed(engine, |engine| {
                    let mut rest = &recording[..];
                    while !rest.is_empty() {
                        let route = engine
                            .route_of(|| ReportBatch { memory, items: &[], budget: 0 }.shader())?;
                        let (batch, later) =
                            rest.split_at(rest.len().min(pace.size(route) * memory.record_words()));
                        complete(engine, memory, &mut batch.to_vec(), &mut spare, u32::MAX)?;
                        pace.observe(batch.len() / memory.record_words(), engine.last);
                        rest = later;
                    }
                    Ok(())
                })
            })
        })
    }

    /// The first run only warms up. The rest come back fastest first.
    fn repeat<T: Ord>(
        &self,
        engine: &mut Engine,
        repeats: usize,
        mut run: impl FnMut(&mut Engine) -> Result<T, Abort>,
    ) -> Result<Vec<T>, Abort> {
        run(engine)?;
        let mut times = (0..repeats.max(1))
            .map(|_| self.halt.check().and_then(|()| run(engine)))
            .collect::<Result<Vec<_>, _>>()?;
        times.sort();
        Ok(times)
    }
}

fn timed(
    engine: &mut Engine,
    run: impl FnOnce(&mut Engine) -> Result<(), Abort>,
) -> Result<(Duration, Option<Duration>), Abort> {
    engine.take_kernel_time();
    let start = Instant::now();
    run(engine)?;
    Ok((start.elapsed(), engine.take_kernel_time()))
}

impl<'a> Bench<'a> {
    pub fn new(adapters: &[Adapter], settings: &'a Settings, halt: &'a Halt) -> Self {
        let mut options =
            Options { method: Method::Report, backend: Backend::Gpu, ..Options::default() };
        options.tuning.compile_patience = Some(Duration::MAX);
        let mut bench = Self {
            targets: vec![Target::Emulator, Target::Cpu],
            settings,
            halt,
            options,
            warnings: Vec::new(),
        };
        for adapter in adapters {
            match Card::open(adapter, &Tuning::default()) {
                Ok(card) => {
                    let name = card.name.clone();
                    bench.targets.extend(
                        Roster::seats(card, name, Admission::Everyone, 1).map(Target::from),
                    );
                }
                Err(cause) => bench.warnings.push(format!("{cause}. It is left out")),
            }
        }
        bench
    }

    /// A point of the plot is measured more briefly than the main model, and on a GPU only as a replay.
    pub fn compare(&mut self, model: &Model, is_main: bool) -> Result<Comparison, Abort> {
        let level = self.options.simd.detect();
        let settings = presolve::Settings::new(level, 1, false);
        let presolved = match presolve::presolve(model, &settings, self.halt)? {
            Reduced::Ready(presolved) => presolved,
            Reduced::Empty => {
                return Err(SolveError::Options(
                    "the model is infeasible at sight, so there is no search to time".into(),
                )
                .into());
            }
            Reduced::Unbounded(error) => return Err(error.into()),
        };
        let course =
            Course { model, presolved: &presolved, options: &self.options, halt: self.halt };
        let [counting_time, run_time] = if is_main { MAIN_TIMES } else { PLOT_TIMES };
        let warnings = Mutex::new(Vec::new());
        let warn = |warning| lock(&warnings).push(warning);
        let engine = |target| Engine::new(target, &self.options, self.halt, &warn);
        let mut engines: Vec<_> = self.targets.iter().map(engine).collect();
        let mut host = engine(&Target::Cpu);

        let (modeled, mut nodes) = course.with_machine(|machine| {
            course.advance(machine, &mut host, self.settings.node_limit.max(1), counting_time)?;
            let memory = machine.memory();
            let recordable = (RECORDING_WORDS / memory.record_words()).max(1) as u64;
            Ok((
                Modeled::new(
                    machine.steps,
                    (memory.rows, memory.columns),
                    machine.nodes,
                    machine.is_finished,
                ),
                machine.nodes.min(recordable),
            ))
        })?;
        for engine in &mut engines {
            nodes = course.with_machine(|machine| {
                course.advance(machine, engine, 1, Duration::MAX)?;
                course.advance(machine, engine, nodes, run_time).map(|()| machine.nodes)
            })?;
        }

        let mut measured: Vec<Measured> = Vec::new();
        for (target, engine) in self.targets.iter().zip(&mut engines) {
            let is_gpu = matches!(target, Target::Gpu(_));
            for mode in [("live", is_main || !is_gpu), ("replay", is_gpu)]
                .into_iter()
                .filter_map(|(mode, wanted)| wanted.then_some(mode))
            {
                let repeats = self.settings.repeats;
                let times = if mode == "live" {
                    course.time_live(engine, nodes, repeats)
                } else {
                    course.time_replay(engine, &mut host, nodes, repeats)
                }?;
                // A device that failed was replaced by the CPU, and that time is not the device's.
                if !is_gpu || (engine.was_on_device() && engine.stats.device_faults == 0) {
                    measured.push(self.summarise(target, mode, nodes, &times, measured.first()));
                }
            }
        }
        self.warnings.append(&mut lock(&warnings));
        Ok(Comparison { modeled, measured })
    }

    fn summarise(
        &self,
        target: &Target,
        mode: &'static str,
        nodes: u64,
        times: &[(Duration, Option<Duration>)],
        scalar: Option<&Measured>,
    ) -> Measured {
        let (backend, device, software) = match target {
            Target::Emulator => ("scalar", "CPU [scalar]".to_owned(), false),
            Target::Cpu => ("cpu", format!("CPU [{}]", self.options.simd.name()), false),
            Target::Gpu(seat) => {
                let card = &seat.get().expect("it was seated at once").roster.card;
                ("gpu", card.name.clone(), card.info().software)
            }
        };
        let (median, kernel) = times[times.len() / 2];
        let seconds = median.as_secs_f64();
        let kernel_seconds = kernel.map(|kernel| kernel.min(median).as_secs_f64());
        Measured {
            backend,
            device,
            software,
            mode,
            nodes,
            seconds,
            spread: (times[times.len() - 1].0 - times[0].0).as_secs_f64() / seconds,
            kernel_seconds,
            round_trip_seconds: kernel_seconds.map(|kernel| seconds - kernel),
            speedup: scalar.map_or(1.0, |scalar| scalar.seconds / seconds),
        }
    }
}
