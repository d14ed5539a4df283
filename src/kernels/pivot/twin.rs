//! The plain twin of `pivot.wgsl`. The tableau's arithmetic may wrap, as a shader's does. That of
//! `confirm` cannot.

use bytemuck::Zeroable;

use super::{
    AT_ONE, BITS, BOW, CANDIDATE, EXHAUSTED, FREE_COLUMN, INVERSE, LEAN, LEAST_PRICE, MARGIN,
    MOST_COLUMNS, NODE_PIVOTS, OPEN, PENDING, PivotRecord, PivotShape, SMALLEST_PIVOT, TIE,
    TOLERANCE, UNIT, seat,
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

fn coefficient(core: &[i32], row: usize, seat: usize) -> i32 {
    ((core[row / 2 * MOST_COLUMNS + seat] >> (16 * (row % 2))) as i16).into()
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

/// 2^15 times the logarithm, nearly.
fn logarithm(number: i32) -> i32 {
    let bits = (number.clamp(1, 1 << 24) as f32).to_bits() as i32 >> 8;
    let part = bits & 0x7fff;
    bits - (127 << 15) + ((((part * (0x8000 - part)) >> 15) * (BOW - ((part * LEAN) >> 15))) >> 15)
}

/// A key that rises with the quotient of two positive numbers, from 1 to 2^21.
fn quotient(above: i32, below: i32) -> i32 {
    logarithm(above) - logarithm(below) + (1 << 20)
}

pub(super) fn search(
    shape: PivotShape,
    core: &[i32],
    item: &PivotRecord,
    budget: u32,
) -> PivotRecord {
    let (mut group, mut spent) = (Workgroup::load(shape, core), 0);
    // With only the basic columns free, the simplex soon finds the host's basis.
    group.solve();
    group.record = PivotRecord { head: 0, status: OPEN, nodes: 0, ..*item };
    while group.record.status == OPEN && spent < budget.max(1) {
        let (last, pivots) = group.solve();
        spent += pivots + 1;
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
    (shape.width()..MOST_COLUMNS).for_each(|column| group.record.states[seat(column)] = 0);
    group.record
}

impl Row {
    fn measure(&mut self) {
        self.norm = self.cells.iter().map(|cell| (cell >> 10).abs()).sum();
    }
}

impl<'a> Workgroup<'a> {
    /// Every row's activity is basic, and the node is the core's vertex.
    fn load(shape: PivotShape, core: &'a [i32]) -> Self {
        let ([vertex, sides], mut record) = (shape.offsets(), PivotRecord::zeroed());
        let cell = |row, column| coefficient(core, row, seat(column)) * (UNIT >> BITS);
        let row = |index: usize| Row {
            cells: (0..shape.width()).map(|column| cell(index, column)).collect(),
            basic: MOST_COLUMNS + index,
            value: 0,
            norm: 1024,
        };
        let column = |column: usize| Column { variable: seat(column), rest: 0, way: 0 };
        record.states.copy_from_slice(bytemuck::cast_slice(&core[vertex..sides]));
        Self {
            exact: core,
            sides: core[sides..].chunks(4).take(shape.rows).map(|own| [own[0], own[1]]).collect(),
            rows: (0..shape.rows).map(row).collect(),
            columns: (0..shape.width()).map(column).collect(),
            record,
        }
    }

    /// Returns the row that the simplex stopped at, and its pivots.
    fn solve(&mut self) -> (Leaver, u32) {
        self.enter_node();
        let (mut last, mut pivots) = (self.choose_row(0), 0);
        let mut entering = self.choose_entering(last);
        while pivots == 0 || entering.is_some() {
            entering.into_iter().for_each(|place| self.pivot(last, place));
            self.rows.iter_mut().for_each(Row::measure);
            pivots += 1;
            last = self.choose_row(pivots);
            entering = self.choose_entering(last);
        }
        (last, pivots)
    }

    fn bounds(&self, variable: usize) -> [i32; 2] {
        match variable.checked_sub(MOST_COLUMNS) {
            Some(row) => self.sides[row].map(|side| side * (UNIT >> BITS)),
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
            if variable >= MOST_COLUMNS {
                continue;
            }
            let ([lower, upper], cost) = (self.bounds(variable), self.rows[0].cells[place]);
            let wanted = if cost != 0 { UNIT * i32::from(cost < 0) } else { rest };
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

    /// The column that mends the row at the least cost.
    fn choose_entering(&self, Leaver { row, way, .. }: Leaver) -> Option<usize> {
        let rank = |(place, column): (usize, &Column)| {
            let rate = self.rows[row].cells[place].wrapping_mul(column.way * way);
            let key = || (quotient(rate >> 4, self.price(place).wrapping_add(TIE)), seat(place));
            (row != 0 && rate >= SMALLEST_PIVOT).then(|| (key(), place))
        };
        self.columns.iter().enumerate().filter_map(rank).max().map(|best| best.1)
    }

    fn pivot(&mut self, Leaver { row, bound, way }: Leaver, place: usize) {
        let (alphas, leaving) = (&self.rows[row].cells, self.rows[row].basic);
        let (alpha, inverse) = (alphas[place], reciprocal(alphas[place]));
        let mut ratios: Vec<_> = alphas.iter().map(|&a| times(a, inverse).wrapping_neg()).collect();
        ratios[place] = inverse.wrapping_sub(UNIT);
        let step = times(bound.wrapping_sub(self.rows[row].value), inverse);
        for (lane, own) in self.rows.iter_mut().enumerate() {
            own.value = own.value.wrapping_add(times(step, own.cells[place]));
            let factor = if lane == row { alpha.wrapping_add(UNIT) } else { own.cells[place] };
            for (cell, &ratio) in own.cells.iter_mut().zip(&ratios) {
                *cell = cell.wrapping_add(times(ratio, factor));
            }
        }
        let [lower, upper] = self.bounds(leaving);
        let left = Column { variable: leaving, rest: bound, way: way * i32::from(lower != upper) };
        let entering = std::mem::replace(&mut self.columns[place], left);
        self.rows[row].basic = entering.variable;
        self.rows[row].value = entering.rest.wrapping_add(step);
    }

    fn by_variable(&self, basic: impl Fn(usize) -> i32, other: impl Fn(usize) -> i32) -> Vec<i32> {
        let mut numbers = vec![0; self.rows.len() + MOST_COLUMNS];
        self.rows.iter().enumerate().for_each(|(lane, row)| numbers[row.basic] = basic(lane));
        self.columns.iter().enumerate().for_each(|(j, column)| numbers[column.variable] = other(j));
        numbers
    }

    /// Any weights give `Σ w a·x ≤ Σ w side`. The left is rounded down, which is sound since x ≥ 0.
    /// A weight has 13 bits, a coefficient 14 and a side 21, so the shader sums in two words.
    fn confirm(&mut self, Leaver { row, way, .. }: Leaver) -> bool {
        let proposed = self.by_variable(
            |lane| if lane == row { -way * UNIT } else { 0 },
            |place| self.rows[row].cells[place].wrapping_mul(way),
        );
        let proposed = proposed[MOST_COLUMNS..].iter().map(|&weight| weight.max(-0x3fff_ffff) >> 1);
        let largest = proposed.clone().map(i32::abs).fold(0, i32::max);
        let shift = (19 - largest.leading_zeros() as i32).max(1);
        let (mut terms, mut slack) = ([0; MOST_COLUMNS], 0);
        for (index, (proposed, sides)) in proposed.zip(&self.sides).enumerate() {
            let weight = ((proposed >> (shift - 1)) + 1) >> 1;
            slack += i64::from(weight) * i64::from(sides[usize::from(weight > 0)]);
            for (seat, term) in terms.iter_mut().enumerate() {
                *term += (coefficient(self.exact, index, seat) * weight) >> 3;
            }
        }
        let record = &mut self.record;
        for (&term, &state) in terms.iter().zip(&record.states) {
            let counts = state & AT_ONE != 0 || state == FREE_COLUMN && term < 0;
            slack -= 8 * i64::from(term) * i64::from(counts);
        }
        for (term, state) in terms.into_iter().zip(&mut record.states) {
            if *state == FREE_COLUMN && i64::from(term.abs() >> 8) > slack >> 11 {
                *state = record.depth as u16 | if term < 0 { AT_ONE } else { 0 };
            }
        }
        slack >= 0
    }

    /// The column to branch on, under a bit for its first value, or 0 if none is free.
    fn choose_column(&self) -> i32 {
        let is_free = |variable: usize| self.record.states.get(variable) == Some(&FREE_COLUMN);
        let reach = |(place, column): (usize, &Column)| {
            let price = (self.price(place).min(1 << 23) + LEAST_PRICE) as f32;
            let can_move = column.variable >= MOST_COLUMNS || is_free(column.variable);
            i32::from(can_move) * column.way * f32::from_bits(INVERSE - price.to_bits()) as i32
        };
        let reaches: Vec<_> = self.columns.iter().enumerate().map(reach).collect();
        let is_fractional = |row: &&Row| {
            is_free(row.basic) && row.value > TOLERANCE && row.value < UNIT - TOLERANCE
        };
        let key = |row: &Row| {
            let rates =
                row.cells.iter().zip(&reaches).map(|(a, &reach)| (a >> 10).wrapping_mul(reach));
            let sum = |clip: fn(i32, i32) -> i32| {
                rates.clone().fold(0, |sum: i32, rate| sum.wrapping_add(clip(rate, 0)))
            };
            let (rise, fall) = (sum(i32::max) >> 6, sum(i32::min).wrapping_neg() >> 6);
            let [rise, fall, up, down] = [rise, fall, UNIT - row.value, row.value].map(logarithm);
            let rank = (1 << 21) + (up + down) / 4 - rise - fall;
            rank << 8 | i32::from(up - rise <= down - fall) << 7 | row.basic as i32
        };
        let values = self.by_variable(|lane| self.rows[lane].value, |j| self.columns[j].rest);
        let spare = (0..MOST_COLUMNS)
            .filter(|&column| is_free(column))
            .map(|column| 256 | i32::from(values[column] > UNIT / 2) << 7 | column as i32);
        self.rows.iter().filter(is_fractional).map(key).chain(spare).fold(0, i32::max)
    }
}
