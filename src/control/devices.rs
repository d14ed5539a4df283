//! Which devices a solve uses, and when they are opened.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use crate::api::error::{Abort, SolveError};
use crate::api::halt::Halt;
use crate::api::options::{Backend, Method, Options};
use crate::api::outcome::Event;
use crate::api::tuning::Tuning;
use crate::backend::{Card, Target, gpu};
use crate::support::sync::lock;

/// The fewest host threads for a GPU, so that one prepares a batch while the other's runs.
const FEEDERS: usize = 2;

/// Each adapter that was tried, open or with the reason why not.
type Opened = Result<Vec<Result<Target, String>>, SolveError>;

/// Ranks on one host share out its GPUs. With too few, they double up only if a GPU is required.
fn own_adapters(options: &Options, allow_software: bool) -> Result<Vec<gpu::Adapter>, SolveError> {
    let (rank, ranks) = options.host_share;
    let all = ["all".to_owned()];
    let adapters = gpu::choose(
        if ranks > 1 && options.devices.is_empty() { &all } else { &options.devices },
        allow_software,
    )?;
    let first = if options.backend == Backend::Gpu { rank % adapters.len().max(1) } else { rank };
    Ok(adapters.into_iter().skip(first).step_by(ranks).collect())
}

/// Opening and testing a device takes a tenth of a second, so a process keeps those that work.
fn open_gpus(options: &Options) -> Opened {
    static KEPT: Mutex<Vec<(String, Vec<Target>)>> = Mutex::new(Vec::new());
    let allow_software = options.backend == Backend::Gpu || options.tuning.software_as_hardware;
    if !allow_software && options.devices.is_empty() && !gpu::may_have_hardware() {
        return Ok(Vec::new());
    }
    if gpu::is_forked() {
        let cause = "a GPU cannot be used in a process that was forked after its parent used the \
                     drivers (multiprocessing's start method `spawn` avoids that)";
        return Ok(vec![Err(cause.into())]);
    }
    let tuning = Tuning {
        strategy: None,
        thresholds: Default::default(),
        no_heuristics: false,
        optima: Vec::new(),
        compile_patience: None,
        ..options.tuning.clone()
    };
    let request = format!("{:?}", (options.backend, &options.devices, options.host_share, &tuning));
    let is_sound = |target: &Target| !matches!(target, Target::Gpu(card) if card.gpu.is_lost());
    lock(&KEPT).retain(|(_, gpus)| gpus.iter().all(is_sound));
    if let Some((_, gpus)) = lock(&KEPT).iter().find(|kept| kept.0 == request) {
        return Ok(gpus.iter().cloned().map(Ok).collect());
    }
    let opened = open_afresh(options, allow_software)?;
    if let Ok(gpus) = opened.iter().cloned().collect::<Result<Vec<_>, _>>()
        && !gpus.is_empty()
        && tuning.faults.is_empty()
    {
        lock(&KEPT).push((request, gpus));
    }
    Ok(opened)
}

fn open_afresh(options: &Options, allow_software: bool) -> Opened {
    let checked = |adapter: &_| Card::open(adapter, &options.tuning);
    // One API's compiler may reject a shader that the next one's takes.
    let open = |adapter: &gpu::Adapter| {
        let another = || adapter.alternatives().iter().find_map(|other| checked(other).ok());
        checked(adapter).or_else(|cause| another().ok_or(cause)).map(Target::Gpu)
    };
    Ok(own_adapters(options, allow_software)?.iter().map(open).collect())
}

/// The devices of one solve, which may run several searches.
pub(crate) struct Devices {
    /// One entry for each worker.
    pub(super) targets: Vec<Target>,
    /// Under `auto`, when to begin looking for GPUs.
    look_at: Option<Instant>,
    arriving: Option<Receiver<Opened>>,
}

impl Devices {
    pub fn host(target: Target, threads: usize) -> Self {
        Self { targets: vec![target; threads], look_at: None, arriving: None }
    }

    /// Waits for a GPU only if the options ask for one.
    pub fn open(
        options: &Options,
        halt: &Halt,
        report: &mut dyn FnMut(Event),
    ) -> Result<Self, Abort> {
        let threads = if options.method == Method::Report { 1 } else { options.thread_count() };
        let mut devices = Self::host(
            if options.backend == Backend::Emulator { Target::Emulator } else { Target::Cpu },
            threads,
        );
        let is_auto = options.backend == Backend::Auto;
        if options.backend == Backend::Gpu || !options.devices.is_empty() {
            let own = options.clone();
            let opened = halt.outwait(move || open_gpus(&own))?;
            let opened = opened.unwrap_or_else(|| {
                Err(SolveError::Device("the graphics driver panicked".into()))
            })?;
            if is_auto {
                devices.adopt(opened, threads, report);
            } else {
                let gpus = opened
                    .into_iter()
                    .collect::<Result<Vec<_>, _>>()
                    .map_err(SolveError::Device)?;
                if gpus.is_empty() {
                    let advice = "no GPU adapter was found. Install a Vulkan, Metal or DX12 driver, or use the backend `cpu`";
                    return Err(SolveError::Device(advice.into()).into());
                }
                devices.targets =
                    gpus.iter().cycle().take(threads.max(FEEDERS * gpus.len())).cloned().collect();
            }
        } else if is_auto && options.method != Method::Report {
            devices.look_at = Some(Instant::now() + options.tuning.gpu_delay());
        }
        if options.method == Method::Report {
            // The report's machine follows one path, on the last device named.
            devices.targets.drain(..devices.targets.len() - 1);
        }
        Ok(devices)
    }

    /// The GPUs get as many threads as the CPU has. Those of a slow one mostly wait, at no cost.
    fn adopt(
        &mut self,
        opened: Vec<Result<Target, String>>,
        threads: usize,
        report: &mut dyn FnMut(Event),
    ) {
        let feeders = FEEDERS.max(threads / opened.len().max(1));
        for gpu in opened {
            match gpu {
                Ok(gpu) => self.targets.extend(std::iter::repeat_n(gpu, feeders)),
                Err(cause) => report(Event::Warning(format!("{cause}. It is left out"))),
            }
        }
    }

    /// Under `auto`, looks for GPUs in the background and takes those that are ready.
    pub(super) fn poll(&mut self, options: &Options, report: &mut dyn FnMut(Event)) {
        if self.look_at.take_if(|moment| Instant::now() >= *moment).is_some() {
            let (options, (sender, receiver)) = (options.clone(), mpsc::channel());
            std::thread::spawn(move || sender.send(open_gpus(&options)).is_ok());
            self.arriving = Some(receiver);
        }
        if let Some(Ok(Ok(opened))) = self.arriving.as_ref().map(Receiver::try_recv) {
            self.adopt(opened, options.thread_count(), report);
        }
    }

    /// The device of each worker, as shown to a person.
    pub fn names(&self, options: &Options) -> Vec<String> {
        let threads =
            self.targets.iter().filter(|target| !matches!(target, Target::Gpu(_))).count();
        let threads = format!("{threads} thread{}", if threads == 1 { "" } else { "s" });
        let name = |target: &Target| match target {
            Target::Cpu => format!("CPU [{}, {threads}]", options.simd.name()),
            Target::Emulator => format!("emulator [{threads}]"),
            Target::Gpu(card) if options.devices.is_empty() => card.gpu.name().to_owned(),
            Target::Gpu(card) => format!("{}: {}", card.gpu.info.index, card.gpu.name()),
        };
        self.targets.iter().map(name).collect()
    }
}
