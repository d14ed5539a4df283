//! The `illiac` command: the only code that prints or handles signals. It is in the library so that
//! the Python package can install it too, and is not part of the library's API.

mod bound;
mod devices;
mod files;
mod input;
mod json;
mod launch;
mod progress;
mod signals;
mod solve;
mod speedup;
mod text;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{CommandFactory, Parser, Subcommand};

use crate::SolveError;
pub use bound::bound_as_double;
pub use input::{checkpoint_tag, stop_while_reading};

const EXAMPLES: &str = "\
Examples:
  illiac solve model.mps                       prove the optimum
  illiac solve model.lp --backend gpu --json   on the GPU, for a script
  illiac solve hard.mps --time-limit 3600 --checkpoint run.ckpt
  illiac solve hard.mps --resume run.ckpt --checkpoint run.ckpt
  illiac generate knapsack --rows 10 --columns 100 | illiac solve -
  illiac devices --test                        check each GPU against the emulator";

/// Proves optimal solutions of dense 0-1 and bounded-integer programs, on a GPU or with SIMD.
#[derive(Parser)]
#[command(name = "illiac", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Prove the optimum of a model
    #[command(after_help = EXAMPLES)]
    Solve(Box<solve::Arguments>),
    /// Verify a solution exactly; exits 1 if it is infeasible
    Check(files::Check),
    /// Write a model as MPS or LP
    Convert(files::Convert),
    /// Write a seeded random model
    Generate(files::Generate),
    /// List the GPU adapters, or test them against the emulator
    Devices(devices::Arguments),
    /// Compare the 1969 report's speedup with what this machine measures
    Speedup(speedup::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The exit codes that scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Infeasible = 1,
    BadInput = 2,
    DeviceFailure = 3,
    Interrupted = 130,
}

struct Failure {
    exit: Exit,
    message: String,
}

impl Failure {
    fn input(message: impl ToString) -> Self {
        Self { exit: Exit::BadInput, message: message.to_string() }
    }
}

impl From<SolveError> for Failure {
    fn from(error: SolveError) -> Self {
        Self {
            exit: if error.is_device_failure() { Exit::DeviceFailure } else { Exit::BadInput },
            message: error.to_string(),
        }
    }
}

/// Runs the command and returns its exit code. The first argument is the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Cli::try_parse_from(arguments) {
        Ok(cli) => execute(cli.command),
        Err(error) => {
            error.print().ok();
            Ok(if error.use_stderr() { Exit::BadInput } else { Exit::Done })
        }
    };
    io::stdout().flush().ok();
    let exit = result.unwrap_or_else(|failure| {
        remark("error", &failure.message);
        failure.exit
    });
    exit as u8
}

fn execute(command: Command) -> Result<Exit, Failure> {
    match command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => files::check(&arguments),
        Command::Convert(arguments) => files::convert(&arguments),
        Command::Generate(arguments) => files::generate(&arguments),
        Command::Devices(arguments) => devices::run(&arguments),
        Command::Speedup(arguments) => speedup::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "illiac", &mut script);
            print(script).map(|()| Exit::Done)
        }
    }
}

/// Writes to standard output. A reader that has gone away is not a failure.
fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::input(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// One labelled line on standard error.
fn remark(label: &str, message: &str) {
    writeln!(io::stderr(), "{label}: {}", text::plain(message)).ok();
}
