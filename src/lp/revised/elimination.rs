//! Gaussian elimination of a sparse matrix: singletons, then Markowitz's rule, then a dense rest.
//!
//! The matrix may be rectangular or singular. Rows and columns that get no pivot are left out.

use fearless_simd::{Level, dispatch};

use super::square::{SINGULAR, Square};
use super::vector::{Sparse, TINY, Term};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::support::simd::Floats;

pub(super) const NONE: u32 = u32::MAX;
/// A pivot is at least this share of the largest entry of its column.
const THRESHOLD: f64 = 0.1;
/// The rows and columns that are searched for a pivot.
const SEARCHED: usize = 4;
/// The rest is treated as dense once one entry in so many is not zero.
const DENSE: usize = 6;

/// For each step: its pivot, the column of L below it, and the row of U beside it.
#[derive(Default)]
pub(super) struct Elimination {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub pivots: Vec<f64>,
    pub lower: Sparse,
    pub upper: Sparse,
    /// The last steps, which have pivots of 1 and no lines.
    pub square: Square,
    pub work: u64,
}

impl Elimination {
    pub fn new(level: Level, columns: &Sparse, height: usize, halt: &Halt) -> Result<Self, Abort> {
        let work = (12 * columns.terms.len() + 60 * height) as u64;
        let mut done = Self { work, ..Self::default() };
        let mut nucleus = done.peel(columns, height);
        while nucleus.entries * DENSE < nucleus.width * nucleus.width {
            let Some((row, column)) = nucleus.choose() else { break };
            nucleus.eliminate(row, column, &mut done);
            if done.pivots.len().is_multiple_of(256) {
                halt.check()?;
            }
        }
        done.finish(level, nucleus, halt)?;
        Ok(done)
    }

    fn end_step(&mut self, row: u32, column: u32, pivot: f64) {
        self.rows.push(row);
        self.columns.push(column);
        self.pivots.push(pivot);
        self.lower.end_line();
        self.upper.end_line();
    }

    /// Pivots on singletons, which change no other entry, and returns what is left.
    fn peel(&mut self, columns: &Sparse, height: usize) -> Nucleus {
        let rows = columns.transposed(height, |index| index);
        // Columns, then rows. A count of zero also marks a line that has had its pivot.
        let sides = [columns, &rows];
        let mut counts =
            sides.map(|side| (0..side.len()).map(|k| side.line(k).len()).collect::<Vec<_>>());
        for (own, other) in [(0, 1), (1, 0)] {
            let mut singles: Vec<_> =
                (0..sides[own].len()).filter(|&line| counts[own][line] == 1).collect();
            while let Some(line) = singles.pop() {
                let live = sides[own].line(line).iter().find(|t| counts[other][t.0 as usize] > 0);
                let Some(&(cross, pivot)) = live.filter(|term| term.1.abs() > SINGULAR) else {
                    continue;
                };
                counts[own][line] = 0;
                counts[other][cross as usize] = 0;
                for &(index, value) in sides[other].line(cross as usize) {
                    let count = &mut counts[own][index as usize];
                    if *count > 0 {
                        *count -= 1;
                        singles.extend((*count == 1).then_some(index as usize));
                        match own {
                            0 => self.upper.terms.push((index, value)),
                            _ => self.lower.terms.push((index, value / pivot)),
                        }
                    }
                }
                let (row, column) = if own == 0 { (cross, line as _) } else { (line as _, cross) };
                self.end_step(row, column, pivot);
            }
        }
        Nucleus::new(columns, &counts[0], &counts[1])
    }

    fn finish(&mut self, level: Level, rest: Nucleus, halt: &Halt) -> Result<(), Abort> {
        let mut rows = Vec::new();
        let mut places = Vec::new();
        let mut columns = Vec::new();
        for (own, name) in rest.rows.into_iter().zip(rest.row_names) {
            places.push(rows.len());
            rows.extend((!own.is_empty()).then_some(name));
        }
        for (terms, name) in rest.columns.into_iter().zip(rest.column_names) {
            if !terms.is_empty() {
                let mut cells = Floats::zeros(rows.len());
                terms.iter().for_each(|&(row, value)| cells[places[row as usize]] = value);
                columns.push((name, cells));
            }
        }
        self.square = dispatch!(level, simd => Square::new(simd, &mut rows, &mut columns, halt))?;
        rows.iter().zip(&columns).for_each(|(&row, column)| self.end_step(row, column.0, 1.0));
        self.work += (rows.len().pow(2) * (4 + rows.len() / 24)) as u64;
        Ok(())
    }
}

/// What is left to eliminate, numbered afresh.
struct Nucleus {
    columns: Vec<Vec<Term>>,
    rows: Vec<Vec<u32>>,
    column_names: Vec<u32>,
    row_names: Vec<u32>,
    /// Rings of the lines with each count, as `(before, after)`: columns, rows, then the heads.
    links: Vec<(u32, u32)>,
    /// The pivot column's multipliers by row, and the column that last met each.
    multipliers: Vec<(f64, u32)>,
    entries: usize,
    width: usize,
}

impl Nucleus {
    fn new(whole: &Sparse, column_counts: &[usize], row_counts: &[usize]) -> Self {
        let live = |counts: &[usize]| -> Vec<u32> {
            (0..counts.len() as u32).filter(|&line| counts[line as usize] > 0).collect()
        };
        let column_names = live(column_counts);
        let row_names = live(row_counts);
        let mut places = vec![NONE; row_counts.len()];
        (0..).zip(&row_names).for_each(|(place, &row)| places[row as usize] = place);
        let room = |&row: &u32| Vec::with_capacity(row_counts[row as usize] + 4);
        let mut rows: Vec<_> = row_names.iter().map(room).collect();
        let mut columns = Vec::with_capacity(column_names.len());
        for (column, &name) in (0..).zip(&column_names) {
            let mut terms = Vec::with_capacity(column_counts[name as usize] + 4);
            let placed = whole.line(name as usize).iter().map(|t| (places[t.0 as usize], t.1));
            terms.extend(placed.filter(|term| term.0 != NONE));
            terms.iter().for_each(|term| rows[term.0 as usize].push(column));
            columns.push(terms);
        }
        let width = columns.len();
        let lines = columns.len() + rows.len();
        let links = (0..=(lines + width.max(rows.len())) as u32).map(|own| (own, own)).collect();
        let entries = columns.iter().map(Vec::len).sum();
        let multipliers = vec![(0.0, NONE); lines];
        let mut nucleus =
            Self { columns, rows, column_names, row_names, links, multipliers, entries, width };
        (0..lines).for_each(|line| nucleus.relink(line));
        nucleus
    }

    fn relink(&mut self, line: usize) {
        let count = match line.checked_sub(self.columns.len()) {
            Some(row) => self.rows[row].len(),
            None => self.columns[line].len(),
        };
        let (before, after) = self.links[line];
        self.links[before as usize].1 = after;
        self.links[after as usize].0 = before;
        let head = self.columns.len() + self.rows.len() + count;
        let first = std::mem::replace(&mut self.links[head].1, line as u32);
        self.links[line] = (head as u32, first);
        self.links[first as usize].0 = line as u32;
    }

    /// The stable pivot with the least fill among the shortest lines.
    fn choose(&self) -> Option<(usize, usize)> {
        let lines = self.columns.len() + self.rows.len();
        let mut best = None;
        let mut least = (usize::MAX, 0.0);
        let mut searched = 0;
        for head in lines + 1..self.links.len() {
            let mut line = self.links[head].1 as usize;
            while line != head {
                let only = line.checked_sub(self.columns.len());
                let own = [line as u32];
                for &column in only.map_or(&own[..], |row| &self.rows[row]) {
                    let terms = &self.columns[column as usize];
                    if (terms.len() - 1) * (head - lines - 1) > least.0 {
                        continue;
                    }
                    let largest = terms.iter().fold(0.0, |most, term| term.1.abs().max(most));
                    for &(row, value) in terms {
                        let row = row as usize;
                        let share = value.abs() / largest;
                        let fill = (terms.len() - 1) * (self.rows[row].len() - 1);
                        let stable = (share >= THRESHOLD || fill == 0) && value.abs() > SINGULAR;
                        if stable && only.is_none_or(|own| own == row) && (fill, -share) < least {
                            best = Some((row, column as usize));
                            least = (fill, -share);
                        }
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCHED || least.0 <= (head - lines - 1).pow(2))
                {
                    return best;
                }
                line = self.links[line].1 as usize;
            }
        }
        best
    }

    fn eliminate(&mut self, row: usize, column: usize, done: &mut Elimination) {
        let take = |terms: &mut Vec<Term>| {
            let place = terms.iter().position(|term| term.0 as usize == row);
            terms.swap_remove(place.expect("rows and columns agree")).1
        };
        let mut below = std::mem::take(&mut self.columns[column]);
        let beside = std::mem::take(&mut self.rows[row]);
        let pivot = take(&mut below);
        for &(other, value) in &below {
            self.multipliers[other as usize] = (value / pivot, NONE);
            done.lower.terms.push((self.row_names[other as usize], value / pivot));
            let own = &mut self.rows[other as usize];
            let place = own.iter().position(|&index| index as usize == column);
            own.swap_remove(place.expect("rows and columns agree"));
        }
        for &other in beside.iter().filter(|&&other| other as usize != column) {
            let terms = &mut self.columns[other as usize];
            let factor = take(terms);
            if factor.abs() > TINY {
                done.upper.terms.push((self.column_names[other as usize], factor));
                for term in terms.iter_mut() {
                    let multiplier = &mut self.multipliers[term.0 as usize];
                    term.1 -= factor * multiplier.0;
                    multiplier.1 = other;
                }
                for &(filled, _) in &below {
                    let (multiplier, met) = self.multipliers[filled as usize];
                    if met != other {
                        terms.push((filled, -factor * multiplier));
                        self.rows[filled as usize].push(other);
                        self.entries += 1;
                    }
                }
            }
            done.work += 30 + 2 * (terms.len() + below.len()) as u64;
            self.relink(other as usize);
        }
        for &(other, _) in &below {
            self.multipliers[other as usize].0 = 0.0;
            self.relink(self.columns.len() + other as usize);
        }
        self.relink(column);
        self.relink(self.columns.len() + row);
        self.entries -= below.len() + beside.len();
        self.width -= 1;
        done.work += 200;
        done.end_step(self.row_names[row], self.column_names[column], pivot);
    }
}
