//! Opens the devices, starts a worker for each host thread, and watches them from the caller's.

use std::sync::mpsc::{self, Receiver};
use std::thread::Scope;
use std::time::{Duration, Instant};

use super::search::{Mail, Search};
use super::worker::{self, Preparations};
use crate::backend::gpu;
use crate::backend::{Target, conformance};
use crate::error::{Abort, SolveError};
use crate::halt::Halt;
use crate::options::{Backend, Method, Options};
use crate::outcome::{Event, Status};

/// Host threads for each GPU, so that one prepares a batch while the other's runs.
const FEEDERS: usize = 2;
const TICK: Duration = Duration::from_millis(10);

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

fn open_gpus(options: &Options) -> Opened {
    let allow_software = options.backend == Backend::Gpu || options.tuning.software_as_hardware;
    if !allow_software && options.devices.is_empty() && !gpu::may_have_hardware() {
        return Ok(Vec::new());
    }
    let open = |adapter| {
        conformance::open_checked(adapter, &options.tuning, options.method).map(Target::Gpu)
    };
    Ok(own_adapters(options, allow_software)?.iter().map(open).collect())
}

/// The devices of one solve, which may run several searches.
pub(crate) struct Devices {
    /// One entry for each worker.
    targets: Vec<Target>,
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
                devices.adopt(opened, report);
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

    fn adopt(&mut self, opened: Vec<Result<Target, String>>, report: &mut dyn FnMut(Event)) {
        for gpu in opened {
            match gpu {
                Ok(gpu) => self.targets.extend(std::iter::repeat_n(gpu, FEEDERS)),
                Err(cause) => report(Event::Warning(format!("{cause}. It is left out"))),
            }
        }
    }

    /// Under `auto`, looks for GPUs in the background and takes those that are ready.
    fn poll(&mut self, options: &Options, report: &mut dyn FnMut(Event)) {
        if self.look_at.take_if(|moment| Instant::now() >= *moment).is_some() {
            let (options, (sender, receiver)) = (options.clone(), mpsc::channel());
            std::thread::spawn(move || sender.send(open_gpus(&options)).is_ok());
            self.arriving = Some(receiver);
        }
        if let Some(Ok(Ok(opened))) = self.arriving.as_ref().map(Receiver::try_recv) {
            self.adopt(opened, report);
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
            Target::Gpu(gpu) if options.devices.is_empty() => gpu.name().to_owned(),
            Target::Gpu(gpu) => format!("{}: {}", gpu.info.index, gpu.name()),
        };
        self.targets.iter().map(name).collect()
    }
}

/// The workers of one search.
pub(crate) struct Crew<'a> {
    search: &'a Search<'a>,
    mail: &'a Receiver<Mail>,
    prepared: Preparations,
}

/// Tells the watcher that a worker has ended, even by a panic.
struct Departure<'a>(&'a Search<'a>);

impl Drop for Departure<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.halt.request(Status::Interrupted);
            self.0.pool.close();
        }
        self.0.post(Mail::Left);
    }
}

impl<'a> Crew<'a> {
    pub fn new(search: &'a Search<'a>, mail: &'a Receiver<Mail>) -> Self {
        Self { search, mail, prepared: Preparations::default() }
    }

    /// Searches until the pool is empty or a limit is reached. `watch` gets each event, and `None`
    /// at least once a tick.
    pub fn run(
        self,
        devices: &mut Devices,
        tick: Option<Duration>,
        watch: &mut dyn FnMut(Option<Event>),
    ) -> Result<(), SolveError> {
        let search = self.search;
        std::thread::scope(|scope| {
            // If `watch` panics, the workers must end before the scope can.
            let _watcher = Departure(search);
            let (mut started, mut left, mut failure) = (0, 0, None);
            loop {
                devices.poll(search.options, &mut |event| watch(Some(event)));
                if started < devices.targets.len() && left == 0 {
                    self.start(scope, devices, started, watch)?;
                    started = devices.targets.len();
                }
                match self.mail.recv_timeout(tick.unwrap_or(TICK)) {
                    Ok(Mail::Event(event)) => watch(Some(event)),
                    Ok(Mail::Failed(error)) => failure = failure.or(Some(error)),
                    Ok(Mail::Left) => left += 1,
                    Err(_) => {}
                }
                if left == started {
                    return failure.map_or(Ok(()), Err);
                }
                watch(None);
            }
        })
    }

    fn start<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        devices: &Devices,
        first: usize,
        watch: &mut dyn FnMut(Option<Event>),
    ) -> Result<(), SolveError> {
        let (search, names) = (self.search, devices.names(self.search.options));
        for (index, target) in devices.targets.iter().cloned().enumerate().skip(first) {
            let (name, seat) = (names[index].clone(), search.pool.add_seat());
            if !names[..index].contains(&name) {
                search.record(&name, &mut Default::default());
                watch(Some(Event::Device(name.clone())));
            }
            let prepared = &self.prepared;
            let work = move || {
                let _departure = Departure(search);
                worker::work(search, prepared, &target, seat, &name);
            };
            if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, work) {
                search.halt.request(Status::Interrupted);
                return Err(SolveError::Options(format!(
                    "thread {} could not be started: {error}",
                    index + 1
                )));
            }
        }
        Ok(())
    }
}
