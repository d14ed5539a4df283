//! One kernel at full size: checked against the emulator, and timed beside its model and the CPU.
//!
//! A real solve supplies a batch. The emulator runs a sample of its items, and batches of any size
//! are then made of that sample over and over, so that every word of them can be checked.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use serde_json::json;

use super::stage::{Message, Part, Setup};
use crate::api::card_model::CardModel;
use crate::api::halt::Halt;
use crate::api::options::{Method, Options};
use crate::api::tuning::Strategy;
use crate::backend::gpu::{BATCH_TIME, Service, Stream, Trouble, exit};
use crate::backend::{Card, crosscheck, modeled};
use crate::control::open_gpus;
use crate::kernels::{Batch, Layout, Load};
use crate::model::generate::Family;
use crate::solve::solve;
use crate::speedup::rivalry::Recipe;
use crate::support::section::{ratio, row, time};
use crate::support::simd::SimdLevel;
use crate::support::sync::lock;

/// The solve's batches are typical after so many of them, or after so long.
const SETTLING_BATCHES: usize = 40;
const SETTLING_TIME: Duration = Duration::from_millis(400);
/// The largest counts for one of so many parts less after each, as a first size may overshoot.
const FADING_PARTS: usize = 4;
const MOST_SAMPLE_GRAINS: usize = 256;
const SAMPLING_TIME: Duration = Duration::from_millis(300);
/// The words of the largest batch's items, and of its results.
const MOST_WORDS: usize = 1 << 24;
/// The batches that are timed have the full size over each of these.
const DIVISORS: [usize; 3] = [16, 4, 1];
/// A size is doubled only if so many more runs of it would fit, since each of those sizes is run twice.
const RUNS_TO_COME: u32 = 12;

pub(super) static PART: Part = Part {
    title: "Each kernel at three sizes",
    meaning: "Each batch is run twice, and every word is compared with the emulator's: for Pivot, those of a narrower and of a shorter one. \
              The model's time is no measurement. The CPU's is of the same items on all threads. \
              It has none where its own search uses other code, which only whole solves can compare.",
    columns: &[
        ("kernel", 9),
        ("items", 7),
        ("in kernel", 9),
        ("batch", 9),
        ("model", 9),
        ("of", 10),
        ("CPU", 9),
        ("speedup", 7),
    ],
};

#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub kernel: &'static str,
    recipe: Recipe,
    /// Whether the CPU's own search runs such batches.
    is_cpus_too: bool,
}

const fn shared(kernel: &'static str, recipe: Recipe) -> Subject {
    Subject { kernel, recipe, is_cpus_too: true }
}

const fn own(kernel: &'static str, recipe: Recipe) -> Subject {
    Subject { kernel, recipe, is_cpus_too: false }
}

const fn knapsack(rows: usize, columns: usize) -> Recipe {
    Recipe::new(Family::Knapsack, rows, columns)
}

pub(super) const SUBJECTS: [Subject; 12] = [
    own("core", knapsack(10, 250).without_pivot()),
    own("pivot", knapsack(30, 150).with(|options| options.tuning.strategy = Some(Strategy::Pivot))),
    own("sweep", Recipe::new(Family::Packing, 256, 1000).with_tightness(2.9).with(only_sweeping)),
    shared("match", Recipe::new(Family::MarketSplit, 9, 58).without_lattices()),
    shared("lattice", Recipe::new(Family::MarketSplit, 10, 76)),
    shared("walk", knapsack(100, 2500).for_solutions()),
    shared("product", knapsack(500, 3000).for_solutions()),
    shared("ellipsoid", Recipe::new(Family::MaxCut, 1, 150).with(without_triangles)),
    own("mixing", Recipe::new(Family::MaxCut, 1, 200).with(always_triangles)),
    own("trio", Recipe::new(Family::BestSubset, 400, 300).with_tightness(6.0)),
    shared("flip", Recipe::new(Family::Qubo, 1, 3000).with_tightness(0.2)),
    shared("report", knapsack(255, 1000).with(|options| options.method = Method::Report)),
];

fn without_triangles(options: &mut Options) {
    options.tuning.thresholds.tightening_bar = f64::INFINITY;
}

fn always_triangles(options: &mut Options) {
    options.tuning.thresholds.tightening_bar = 0.0;
}

fn only_sweeping(options: &mut Options) {
    options.tuning.strategy = Some(Strategy::Sweep);
    options.tuning.no_heuristics = true;
}

/// The kernel's batches so far.
#[derive(Default)]
struct Watch {
    first: Option<Instant>,
    batches: usize,
    most_words: usize,
}

impl Watch {
    fn is_typical(&mut self, batch: &dyn Batch) -> bool {
        let words = batch.items().len();
        self.batches += 1;
        self.most_words = words.max(self.most_words - self.most_words / FADING_PARTS);
        let age = self.first.get_or_insert_with(Instant::now).elapsed();
        let is_settled = self.batches >= SETTLING_BATCHES || age >= SETTLING_TIME;
        is_settled && 2 * words >= self.most_words && words >= batch.grain().item_words
    }
}

pub(super) fn measure(setup: &Setup, subject: Subject) -> Result<(), String> {
    let model = subject.recipe.model();
    let card_model = setup.card_model(&setup.adapter()?);
    let mut options = setup.on_gpu(subject.recipe.options());
    options.threads = Some(1);
    options.tuning.compile_patience = Some(Duration::MAX);
    // A process keeps its cards, so the solve will use this one.
    let opened = open_gpus(&options).map_err(|error| error.to_string())?;
    let card = opened.into_iter().next().ok_or("the adapter has gone")??;

    let verdict = Arc::new(OnceLock::new());
    let observer = {
        let watch = Mutex::new(Watch::default());
        let verdict = verdict.clone();
        let cancel = options.cancel.clone();
        let setup = setup.clone();
        let card = card.clone();
        move |batch: &dyn Batch, layout| {
            let mut watch = lock(&watch);
            if batch.shader().name == subject.kernel
                && !cancel.is_cancelled()
                && watch.is_typical(batch)
            {
                cancel.cancel();
                // The other worker's batches must not be in the way.
                exit::await_quiet(setup.time_left());
                let mut trial = Trial::new(&setup, &card, batch, layout);
                verdict.get_or_init(|| trial.run(subject, &card_model));
            }
        }
    };
    card.observer.get_or_init(|| Box::new(observer));
    options.time_limit = Some(setup.time_left());
    let outcome = solve(&model, &options).map_err(|error| error.to_string())?;
    verdict.get().cloned().transpose()?;
    if let Some(warning) = outcome.warnings.into_iter().next() {
        return Err(warning);
    }
    if verdict.get().is_none() {
        (setup.tell)(Message::Note(format!(
            "the solve gave kernel {} no batch in time",
            subject.kernel
        )));
    }
    Ok(())
}

/// Calls `use_it` on a batch like `batch`, with these items.
fn with_items<T>(batch: &dyn Batch, items: &[u32], mut use_it: impl FnMut(&dyn Batch) -> T) -> T {
    let mut value = None;
    batch.with_items(items, &mut |own| value = Some(use_it(own)));
    value.expect("the call is always made")
}

fn emulate(batch: &dyn Batch) -> Vec<u32> {
    crosscheck::emulated(batch, &Halt::default()).expect("there is no limit")
}

/// The first `length` of these, over and over.
fn tiled<T: Copy>(words: &[T], length: usize) -> Vec<T> {
    words.iter().copied().cycle().take(length).collect()
}

struct Trial<'a> {
    setup: &'a Setup,
    stream: Stream,
    layout: Layout,
    like: &'a dyn Batch,
    /// The sample's items, and the emulator's results for each grain alone.
    items: Vec<u32>,
    expected: Vec<u32>,
}

impl<'a> Trial<'a> {
    fn new(setup: &'a Setup, card: &Card, like: &'a dyn Batch, layout: Layout) -> Self {
        let stream = Stream::new(card.dispatcher(), 1.0);
        let mut trial =
            Self { setup, stream, layout, like, items: Vec::new(), expected: Vec::new() };
        let mut grains: Vec<_> = like.items().chunks_exact(like.grain().item_words).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut grains);
        let start = Instant::now();
        for grain in grains.into_iter().take(MOST_SAMPLE_GRAINS) {
            trial.items.extend(grain);
            trial.expected.extend(with_items(like, grain, emulate));
            if start.elapsed() >= SAMPLING_TIME {
                break;
            }
        }
        trial
    }

    fn sample_grains(&self) -> usize {
        self.items.len() / self.like.grain().item_words
    }

    fn items_of(&self, grains: usize) -> Vec<u32> {
        tiled(&self.items, grains * self.like.grain().item_words)
    }

    fn run(&mut self, subject: Subject, card_model: &CardModel) -> Result<(), String> {
        let full = self.full_size().map_err(|trouble| trouble.to_string())?;
        let level = SimdLevel::Auto.detect();
        let weigh =
            |own: &dyn Batch| own.weigh(level, &mut vec![0; own.result_words()], &Halt::default());
        let load = with_items(self.like, &self.items, weigh).expect("there is no limit");
        let cpu_seconds = subject.is_cpus_too.then(|| with_items(self.like, &self.items, time_cpu));
        let mut sizes = DIVISORS.map(|divisor| full.div_ceil(divisor)).to_vec();
        sizes.dedup();
        for grains in sizes {
            let service = with_items(self.like, &self.items_of(grains), |own| self.check(own))?;
            let scale = grains as f64 / self.sample_grains() as f64;
            let scaled =
                |waves: &Vec<u64>| tiled(waves, (waves.len() as f64 * scale).ceil() as usize);
            let load = Load {
                resident: load.resident,
                rounds: load.rounds.iter().map(scaled).collect(),
                streamed_bytes: (load.streamed_bytes as f64 * scale) as u64,
            };
            let modeled = modeled::kernel_time(&load, card_model);
            let items = grains * self.like.grain().records;
            self.tell(
                subject,
                items,
                &service,
                (modeled, card_model),
                cpu_seconds.map(|own| own * scale),
            );
        }
        if self.like.grain().is_independent { Ok(()) } else { self.check_dependent(full) }
    }

    /// The grains with which a batch takes its usual time, and twice as long as one grain.
    fn full_size(&mut self) -> Result<usize, Trouble> {
        let grain_words =
            self.like.grain().item_words.max(self.expected.len() / self.sample_grains());
        let mut least_time = None;
        let mut grains = 1;
        loop {
            let items = self.items_of(grains);
            let run = |own: &dyn Batch| self.stream.run(own, self.layout, &mut Vec::new());
            let start = Instant::now();
            let duration = match with_items(self.like, &items, run) {
                Err(Trouble::TooLarge(_)) if grains > 1 => return Ok(grains / 2),
                service => service?.batch_duration,
            };
            let is_long = duration >= BATCH_TIME.max(2 * *least_time.get_or_insert(duration));
            // A batch of many laps takes far longer than its last, which is its duration.
            let is_late = self.setup.time_left() < RUNS_TO_COME * start.elapsed();
            if is_long || is_late || 2 * grains * grain_words > MOST_WORDS {
                return Ok(grains);
            }
            grains *= 2;
        }
    }

    /// Runs a batch of the sample's grains twice, and returns the quicker run.
    fn check(&mut self, batch: &dyn Batch) -> Result<Service, String> {
        let (first, results) = self.on_device(batch)?;
        let (second, again) = self.on_device(batch)?;
        if batch.grain().is_independent {
            compare(batch, &results, tiled(&self.expected, results.len()))?;
        }
        compare(batch, &again, results)
            .map_err(|mismatch| format!("a second run differs from the first, which stands here for the emulator: {mismatch}"))?;
        Ok(if first.own_duration < second.own_duration { first } else { second })
    }

    /// Work passes between such grains, so the emulator follows one in full, and all for a short way.
    fn check_dependent(&mut self, full: usize) -> Result<(), String> {
        let like = self.like;
        let [narrow, wide] = [1, full].map(|grains| self.items_of(grains));
        let mut follow = |own: &dyn Batch| compare(own, &self.on_device(own)?.1, emulate(own));
        with_items(like, &narrow, &mut follow)?;
        with_items(like, &wide, |whole| {
            let mut verdict = Ok(());
            whole.abridged(&mut |own| verdict = follow(own));
            verdict
        })
    }

    fn on_device(&mut self, batch: &dyn Batch) -> Result<(Service, Vec<u32>), String> {
        let mut results = Vec::new();
        let service = self.stream.run(batch, self.layout, &mut results);
        service.map(|service| (service, results)).map_err(|trouble| trouble.to_string())
    }

    fn tell(
        &self,
        Subject { kernel, .. }: Subject,
        items: usize,
        service: &Service,
        (modeled, card): (Duration, &CardModel),
        cpu_seconds: Option<f64>,
    ) {
        let kernel_seconds = service.own_kernel_time.map(|own| own.as_secs_f64());
        let seconds = service.own_duration.as_secs_f64();
        let speedup = cpu_seconds.map(|own| own / seconds);
        let cells = row([
            kernel,
            &items.to_string(),
            &kernel_seconds.map_or("-".into(), time),
            &time(seconds),
            &time(modeled.as_secs_f64()),
            &card.name,
            &cpu_seconds.map_or("-".into(), time),
            &speedup.map_or("-".into(), ratio),
        ]);
        let data = json!({
            "kernel": kernel,
            "items": items,
            "kernel_seconds": kernel_seconds,
            "seconds": seconds,
            "card": card,
            "modeled_seconds": modeled.as_secs_f64(),
            "cpu_seconds": cpu_seconds,
            "speedup": speedup,
        });
        self.setup.row(cells, data);
    }
}

fn compare(batch: &dyn Batch, results: &[u32], expected: Vec<u32>) -> Result<(), String> {
    let items = batch.launch().items;
    crosscheck::compare(batch, results, expected, "the device")
        .map_err(|mismatch| format!("{mismatch}, in a batch of {items} items"))
}

/// The seconds that all threads together take over one such batch, while each runs it again and again.
fn time_cpu(batch: &dyn Batch) -> f64 {
    const SPAN: Duration = Duration::from_millis(100);
    let rate = || {
        let level = SimdLevel::Auto.detect();
        let mut results = vec![0; batch.result_words()];
        let mut runs = 0.0;
        let start = Instant::now();
        while start.elapsed() < SPAN {
            results.fill(0);
            batch.vectorised(level, &mut results);
            runs += 1.0;
        }
        runs / start.elapsed().as_secs_f64()
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..Options::default().thread_count()).map(|_| scope.spawn(rate)).collect();
        1.0 / threads
            .into_iter()
            .map(|own| own.join().expect("a kernel does not panic"))
            .sum::<f64>()
    })
}
