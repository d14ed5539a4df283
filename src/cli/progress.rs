//! Shows a solve's events: a live line on a terminal, and otherwise an occasional plain one.

use std::io::{self, IsTerminal, Write};

use super::journal::Slackening;
use super::{print, remark, text};
use crate::{Event, Progress, Sense};

pub(super) struct Console {
    /// Standard output is kept for the JSON.
    json: bool,
    quiet: bool,
    verbose: bool,
    terminal: bool,
    line_is_shown: bool,
    plain_lines: Slackening,
}

impl Console {
    pub fn new(json: bool, quiet: bool, verbose: bool) -> Self {
        Self {
            json,
            quiet,
            verbose,
            // A Windows console takes escapes only once it is asked to.
            terminal: io::stderr().is_terminal()
                && anstyle_query::windows::enable_ansi_colors() != Some(false),
            line_is_shown: false,
            plain_lines: Slackening::default(),
        }
    }

    pub fn show(&mut self, event: &Event, sense: Sense) {
        match event {
            Event::Progress(progress) if !self.quiet => self.show_progress(progress, sense),
            Event::Device(name) if !self.json => self.say(&format!("device     {name}")),
            Event::Trace(line) => self.say(line),
            Event::Warning(warning) => {
                self.clear();
                remark("warning", warning);
            }
            _ => {}
        }
    }

    /// What the report says too is not said twice.
    pub fn log(&mut self, line: &str, is_in_report: bool) {
        if self.verbose && (self.json || !is_in_report) {
            self.clear();
            writeln!(io::stderr(), "{line}").ok();
        }
    }

    fn say(&mut self, line: &str) {
        self.clear();
        let line = format!("{}\n", text::plain(line));
        // A failure to print shows again with the result.
        if self.json { drop(io::stderr().write_all(line.as_bytes())) } else { drop(print(line)) }
    }

    fn show_progress(&mut self, progress: &Progress, sense: Sense) {
        let line = format!("{} s  {}", progress.elapsed.as_secs(), text::progress(progress, sense));
        if self.terminal {
            // Wrapping is off while it is written, so that a narrow window still holds one line.
            write!(io::stderr(), "\r\x1b[K\x1b[?7l{line}\x1b[?7h").ok();
            self.line_is_shown = true;
        } else if !self.verbose && self.plain_lines.is_due(progress.elapsed) {
            writeln!(io::stderr(), "{line}").ok();
        }
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.line_is_shown) {
            write!(io::stderr(), "\r\x1b[K").ok();
        }
    }
}
