//! Shows a solve's events: a live line on a terminal, and otherwise an occasional plain one.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use super::{print, remark, text};
use crate::{Event, Progress, Sense};

const FIRST_PLAIN_LINE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

pub(super) struct Console {
    sense: Sense,
    /// Standard output is kept for the JSON.
    json: bool,
    quiet: bool,
    terminal: bool,
    line_is_shown: bool,
    next_plain_line: Duration,
}

impl Console {
    pub fn new(sense: Sense, json: bool, quiet: bool) -> Self {
        Self {
            sense,
            json,
            quiet,
            // A Windows console takes escapes only once it is asked to.
            terminal: io::stderr().is_terminal()
                && anstyle_query::windows::enable_ansi_colors() != Some(false),
            line_is_shown: false,
            next_plain_line: FIRST_PLAIN_LINE,
        }
    }

    pub fn show(&mut self, event: &Event) {
        match event {
            Event::Progress(progress) if !self.quiet => self.show_progress(progress),
            Event::Device(name) if !self.json => self.say(&format!("device     {name}")),
            Event::Trace(line) => self.say(line),
            Event::Warning(warning) => {
                self.clear();
                remark("warning", warning);
            }
            _ => {}
        }
    }

    fn say(&mut self, line: &str) {
        self.clear();
        let line = format!("{}\n", text::plain(line));
        // A failure to print shows again with the result.
        if self.json { drop(io::stderr().write_all(line.as_bytes())) } else { drop(print(line)) }
    }

    fn show_progress(&mut self, progress: &Progress) {
        if self.terminal {
            // Wrapping is off while it is written, so that a narrow window still holds one line.
            write!(
                io::stderr(),
                "\r\x1b[K\x1b[?7l{}\x1b[?7h",
                text::progress(progress, self.sense)
            )
            .ok();
            self.line_is_shown = true;
        } else if progress.elapsed >= self.next_plain_line {
            self.next_plain_line = progress.elapsed + progress.elapsed.min(LONGEST_PAUSE);
            writeln!(io::stderr(), "{}", text::progress(progress, self.sense)).ok();
        }
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.line_is_shown) {
            write!(io::stderr(), "\r\x1b[K").ok();
        }
    }
}
