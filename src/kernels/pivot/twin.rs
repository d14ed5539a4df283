//! The plain twin of `pivot.wgsl`. The tableau's arithmetic may wrap, as a shader's does. That of
//! `confirm` cannot.

use super::{
    AT_ONE, CANDIDATE, EXHAUSTED, FREE_COLUMN, MARGIN, NODE_PIVOTS, OPEN, PENDING, PivotRecord,
    PivotShape, SMALLEST_PIVOT, TIE, TOLERANCE, UNIT,
};

struct Row {
    cells: Vec<i32>,
    basic: usize,
    value: i32,
    norm: i32,
}

/// A non-basic variable. Its `way` is 1 on its lower bound, -1 on its upper, and 0 if it is fixed.
struct Column {
    variable: usize,
    rest: i32,
    way: i32,
}

/// A row that violates `bound`, and the way that its variable must move.
#[derive(Clone, Copy)]
struct Leaver {
    row: usize,
    bound: i32,
    way: i32,
}

struct Workgroup<'a> {
    exact: &'a [i32],
    sides: Vec<[i32; 2]>,
    rows: Vec<Row>,
    columns: Vec<Column>,
    record: PivotRecord,
}

fn times(a: i32, b: i32) -> i32 {
    let cross = (a >> 10).wrapping_mul(b & 1023).wrapping_add((a & 1023).wrapping_mul(b >> 10));
    (a >> 10).wrapping_mul(b >> 10).wrapping_add(cross.wrapping_add(768) >> 10)
}

fn reciprocal(a: i32) -> i32 {
    let (size, zeros) = (a.unsigned_abs(), a.unsigned_abs().leading_zeros());
    let rough = a.signum() * ((u32::MAX / (size << zeros >> 16)) << 11 >> (19 - zeros)) as i32;
    rough.wrapping_add(times(rough, UNIT.wrapping_sub(times(a, rough))))
}

/// A key that rises with the quotient of two positive numbers, from 1 to 2^21.
fn quotient(above: i32, below: i32) -> i32 {
    let [(above, above_zeros), (below, below_zeros)] =
        [above, below].map(|number| number.max(1) as u32).map(|size| (size, size.leading_zeros()));
    let digits = (above << above_zeros) / (below << below_zeros >> 16);
    let exponent = below_zeros + 31 - above_zeros + (digits >> 16);
    ((exponent << 15) + (digits >> (digits >> 16) & 0x7fff)) as i32
}

pub(super) fn search(
    shape: PivotShape,
    core: &[i32],
    item: &PivotRecord,
    budget: u32,
) -> PivotRecord {
    let mut group = Workgroup::load(shape, core, item);
    let mut spent = 0;
    while group.record.status == OPEN && spent < budget {
        group.enter_node();
        let first = spent;
        let last = loop {
            let leaver = group.choose_row(spent - first);
            spent += 1;
            if leaver.row == 0 || !group.pivot(leaver) {
                break leaver;
            }
        };
        group.record.nodes += 1;
        if group.confirm(last) {
            group.record.depth += 1;
            let (choice, record) = (group.choose_column(), &mut group.record);
            if choice == 0 {
                record.status = CANDIDATE;
            } else {
                let first = if choice & 128 != 0 { AT_ONE } else { 0 };
                record.states[choice as usize & 127] = record.depth as u16 | PENDING | first;
            }
        } else if !group.record.backtrack() {
            group.record.status = EXHAUSTED;
        }
    }
    group.record.states[shape.width()..].fill(0);
    group.record
}

impl<'a> Workgroup<'a> {
    fn load(shape: PivotShape, core: &'a [i32], item: &PivotRecord) -> Self {
        let ([exact, own, quads], lanes) = (shape.offsets(), shape.lanes);
        let entries = core[own..quads].as_chunks::<4>().0;
        let row = |(lane, entry): (usize, &[i32; 4])| Row {
            cells: (0..shape.width()).map(|j| core[(j / 4 * lanes + lane) * 4 + j % 4]).collect(),
            basic: entry[2] as usize,
            value: entry[3],
            norm: 1024,
        };
        let column = |column: usize| {
            let place = quads + column / 4 * 8 + column % 4;
            Column { variable: core[place] as usize, rest: core[place + 4], way: 0 }
        };
        Self {
            exact: &core[exact..own],
            sides: entries.iter().map(|entry| [entry[0], entry[1]]).collect(),
            rows: entries.iter().enumerate().map(row).collect(),
            columns: (0..shape.width()).map(column).collect(),
            record: PivotRecord { head: 0, status: OPEN, nodes: 0, ..*item },
        }
    }

    fn bounds(&self, variable: usize) -> [i32; 2] {
        match variable.checked_sub(self.columns.len()) {
            Some(row) => self.sides[row].map(|side| side << 8),
            None if self.record.states[variable] == FREE_COLUMN => [0, UNIT],
            None => [UNIT * i32::from(self.record.states[variable] & AT_ONE != 0); 2],
        }
    }

    /// What the objective loses for each unit that a non-basic variable moves.
    fn price(&self, column: usize) -> i32 {
        self.rows[0].cells[column].wrapping_mul(self.columns[column].way).max(0)
    }

    fn enter_node(&mut self) {
        for place in 0..self.columns.len() {
            let Column { variable, rest, .. } = self.columns[place];
            let ([lower, upper], cost) = (self.bounds(variable), self.rows[0].cells[place]);
            let may_flip = variable < self.columns.len() && cost != 0;
            let wanted = if may_flip { UNIT * i32::from(cost < 0) } else { rest };
            let wanted = wanted.max(lower).min(upper);
            for row in &mut self.rows {
                row.value =
                    row.value.wrapping_add(row.cells[place].wrapping_mul((wanted - rest) >> 20));
            }
            let way = i32::from(wanted == lower) - i32::from(wanted == upper);
            self.columns[place] = Column { variable, rest: wanted, way };
        }
    }

    /// The most violated row. Row 0 means that the simplex is over.
    fn choose_row(&self, pivots: u32) -> Leaver {
        let leaver = |row: usize| {
            let [lower, upper] = self.bounds(self.rows[row].basic);
            let is_low = row != 0 && self.rows[row].value < lower;
            Leaver {
                row,
                bound: if is_low { lower } else { upper },
                way: if is_low { 1 } else { -1 },
            }
        };
        let key = |(lane, row): (usize, &Row)| {
            let Leaver { bound, way, .. } = leaver(lane);
            let violation = bound.wrapping_sub(row.value).wrapping_mul(way);
            let key =
                if lane == 0 { 1 << 30 } else { quotient(violation, row.norm) << 6 | lane as i32 };
            let counts =
                if lane == 0 { pivots > 0 && violation > MARGIN } else { violation > TOLERANCE };
            if counts && pivots < NODE_PIVOTS { key } else { 0 }
        };
        leaver(self.rows.iter().enumerate().map(key).fold(0, i32::max) as usize & 63)
    }

    /// Returns whether some column could enter.
    fn pivot(&mut self, Leaver { row, bound, way }: Leaver) -> bool {
        let alphas = &self.rows[row].cells;
        let rank = |(place, column): (usize, &Column)| {
            let rate = alphas[place].wrapping_mul(column.way * way);
            let price = self.price(place).wrapping_add(TIE);
            (rate >= SMALLEST_PIVOT).then(|| quotient(rate, price) << 7 | place as i32)
        };
        let Some(best) = self.columns.iter().enumerate().filter_map(rank).max() else {
            return false;
        };
        let (place, leaving) = (best as usize & 127, self.rows[row].basic);
        let (alpha, inverse) = (alphas[place], reciprocal(alphas[place]));
        let mut ratios: Vec<_> = alphas.iter().map(|&a| times(a, inverse).wrapping_neg()).collect();
        ratios[place] = inverse.wrapping_sub(UNIT);
        let step = times(bound.wrapping_sub(self.rows[row].value), inverse);
        for (lane, own) in self.rows.iter_mut().enumerate() {
            own.value = own.value.wrapping_add(times(step, own.cells[place]));
            let factor = if lane == row { alpha.wrapping_add(UNIT) } else { own.cells[place] };
            own.norm = 0;
            for (cell, &ratio) in own.cells.iter_mut().zip(&ratios) {
                *cell = cell.wrapping_add(times(ratio, factor));
                own.norm += (*cell >> 10).abs();
            }
        }
        let [lower, upper] = self.bounds(leaving);
        let left = Column { variable: leaving, rest: bound, way: way * i32::from(lower != upper) };
        let entering = std::mem::replace(&mut self.columns[place], left);
        self.rows[row].basic = entering.variable;
        self.rows[row].value = entering.rest.wrapping_add(step);
        true
    }

    fn by_variable(&self, basic: impl Fn(usize) -> i32, other: impl Fn(usize) -> i32) -> Vec<i32> {
        let mut numbers = vec![0; self.rows.len() + self.columns.len()];
        self.rows.iter().enumerate().for_each(|(lane, row)| numbers[row.basic] = basic(lane));
        self.columns.iter().enumerate().for_each(|(j, column)| numbers[column.variable] = other(j));
        numbers
    }

    /// Any weights give `Σ w a·x ≤ Σ w side`. The left is rounded down, which is sound since x ≥ 0,
    /// and the right up. A weight has 13 bits, a coefficient 12 and a side 20.
    fn confirm(&mut self, Leaver { row, way, .. }: Leaver) -> bool {
        let width = self.columns.len();
        let proposed = self.by_variable(
            |lane| if lane == row { -way * UNIT } else { 0 },
            |place| self.rows[row].cells[place].wrapping_mul(way),
        );
        let proposed = proposed[width..].iter().map(|weight| (*weight).max(-0x3fff_ffff) >> 1);
        let largest = proposed.clone().map(i32::abs).fold(0, i32::max);
        let shift = (19 - largest.leading_zeros() as i32).max(1);
        let (mut sums, mut slack) = (vec![0; width], 0);
        for ((proposed, sides), exact) in proposed.zip(&self.sides).zip(self.exact.chunks(width)) {
            let weight = ((proposed >> (shift - 1)) + 1) >> 1;
            let side = sides[usize::from(weight > 0)];
            slack += weight * (side >> 10) + ((weight * (side & 1023) + 1023) >> 10);
            sums.iter_mut().zip(exact).for_each(|(sum, a)| *sum += (a * weight) >> 2);
        }
        let (terms, record) = (sums.iter().map(|sum| sum >> 8), &mut self.record);
        for (term, &state) in terms.clone().zip(&record.states) {
            slack -= term * i32::from(state & AT_ONE != 0 || state == FREE_COLUMN && term < 0);
        }
        for (term, state) in terms.zip(&mut record.states) {
            if *state == FREE_COLUMN && term.abs() > slack {
                *state = record.depth as u16 | if term < 0 { AT_ONE } else { 0 };
            }
        }
        slack >= 0
    }

    /// The column to branch on, under a bit for its first value, or 0 if none is free.
    fn choose_column(&self) -> i32 {
        let width = self.columns.len();
        let reach =
            |j: usize| self.columns[j].way * ((1 << 24) / (self.price(j).min(1 << 24) + 2048));
        let reaches: Vec<_> = (0..width).map(reach).collect();
        let is_fractional = |row: &&Row| {
            let [lower, upper] = self.bounds(row.basic);
            row.basic < width && row.value > lower + TOLERANCE && row.value < upper - TOLERANCE
        };
        let key = |row: &Row| {
            let rates =
                row.cells.iter().zip(&reaches).map(|(a, &reach)| (a >> 10).wrapping_mul(reach));
            let up = quotient(UNIT - row.value, rates.clone().fold(0, i32::max));
            let down = quotient(row.value, rates.map(i32::wrapping_neg).fold(0, i32::max));
            (up + down + 2) << 8 | i32::from(up <= down) << 7 | row.basic as i32
        };
        let values = self.by_variable(|lane| self.rows[lane].value, |j| self.columns[j].rest);
        let spare = (0..width)
            .filter(|&column| self.record.states[column] == FREE_COLUMN)
            .map(|column| 256 | i32::from(values[column] > UNIT / 2) << 7 | column as i32);
        self.rows.iter().filter(is_fractional).map(key).chain(spare).fold(0, i32::max)
    }
}
