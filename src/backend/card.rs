//! An open GPU, and what is known of each kernel on it.
//!
//! A variant of a kernel is compiled and tested on a thread of its own, so it holds up nothing else.
//! Until it has passed, and if it fails or is slower than the host, the CPU does its work.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use super::conformance::{first_variant, known_answer_test};
use super::gpu::{Adapter, Gpu};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::api::tuning::Tuning;
use crate::kernels::Shader;
use crate::support::sync::lock;

/// The device's seconds over which its speed is judged, after as many for its batches to grow.
const TRIAL_SECONDS: f64 = 0.1;

pub(crate) struct Card {
    pub gpu: Arc<Gpu>,
    variants: Mutex<HashMap<Shader, Arc<Variant>>>,
}

pub(super) struct Variant {
    asked: Instant,
    pub verdict: OnceLock<Result<(), String>>,
}

impl Card {
    /// Each of the smallest kernels is tried until one passes. If none does, the fault is the API's.
    pub fn open(adapter: &Adapter, tuning: &Tuning) -> Result<Arc<Self>, String> {
        let name = &adapter.info;
        let gpu = Gpu::open(adapter, tuning)
            .map_err(|cause| format!("{name} could not be opened: {cause}"))?;
        let card = Arc::new(Self { gpu, variants: Mutex::default() });
        // These do not depend on the model, so a card's slow compiler may as well begin with them.
        let is_hardware = !name.software || tuning.software_as_hardware;
        let first = ["product", "match", "walk"].map(first_variant);
        first.iter().filter(|_| is_hardware).for_each(|own| drop(card.variant(own.clone())));
        let mut fault = None;
        for shader in first {
            let variant = card.variant(shader);
            variant.wait(Duration::from_secs(1), &Halt::default()).ok();
            let Some(Err(cause)) = variant.verdict.get() else { return Ok(card) };
            fault.get_or_insert(cause.clone());
        }
        Err(format!("every kernel that was tried on {name} {}", fault.unwrap_or_default()))
    }

    /// The first call starts the compiler.
    pub(super) fn variant(&self, shader: Shader) -> Arc<Variant> {
        let start = |shader: &Shader| {
            let variant = Arc::new(Variant { asked: Instant::now(), verdict: OnceLock::new() });
            let (own, gpu, shader) = (variant.clone(), self.gpu.clone(), shader.clone());
            let test = move || {
                let verdict = catch_unwind(AssertUnwindSafe(|| known_answer_test(&gpu, &shader)));
                own.verdict.get_or_init(|| verdict.unwrap_or(Err("made the driver panic".into())));
            };
            if let Err(error) = std::thread::Builder::new().spawn(test) {
                variant
                    .verdict
                    .get_or_init(|| Err(format!("got no thread to compile it: {error}")));
            }
            variant
        };
        lock(&self.variants).entry(shader).or_insert_with_key(start).clone()
    }
}

impl Variant {
    /// Waits for the verdict, until it has been wanted for so long.
    pub fn wait(&self, patience: Duration, halt: &Halt) -> Result<(), Abort> {
        while self.verdict.get().is_none() && self.asked.elapsed() < patience {
            halt.check()?;
            std::thread::sleep(Duration::from_millis(1));
        }
        Ok(())
    }
}

/// How fast one thread has found a variant, in one search.
#[derive(Default)]
pub(super) struct Speeds {
    /// Work and seconds.
    host: (f64, f64),
    device: (f64, f64),
    warming: f64,
}

impl Speeds {
    pub fn observe(&mut self, on_device: bool, work: f64, time: Duration) {
        let seconds = time.as_secs_f64();
        if on_device && self.warming < TRIAL_SECONDS {
            self.warming += seconds;
        } else {
            let own = if on_device { &mut self.device } else { &mut self.host };
            *own = (own.0 + work, own.1 + seconds);
        }
    }

    /// Whether the device should have the next batch: the host has been timed, and is not faster.
    pub fn favour_device(&self) -> bool {
        let is_slower = self.device.0 * self.host.1 < self.host.0 * self.device.1;
        self.host.1 >= TRIAL_SECONDS / 20.0 && !(self.device.1 >= TRIAL_SECONDS && is_slower)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_keeps_a_kernel_only_if_it_outruns_the_host_once_warm() {
        for (work, keeps) in [(90.0, false), (110.0, true)] {
            let mut speeds = Speeds::default();
            assert!(!speeds.favour_device());
            speeds.observe(false, 100.0, Duration::from_secs(1));
            speeds.observe(true, 1.0, Duration::from_secs(1));
            assert!(speeds.favour_device());
            speeds.observe(true, work, Duration::from_secs(1));
            assert_eq!(speeds.favour_device(), keeps);
        }
    }
}
