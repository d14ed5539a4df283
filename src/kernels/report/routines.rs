//! The control flow of `report.wgsl`, step for step, over any array of PEs.

use super::array::Array;
use super::{AGMT_VAR, BRANCH, CHK_IEQ, FEASIBLE, INFEASIBLE, Move, Record, UD_YLU};
use crate::kernels::{FREE, ONE, ZERO};
use crate::support::bits;

#[inline(always)]
pub(super) fn run(array: &impl Array, mut record: Record, columns: usize, budget: u32) {
    for _ in 0..budget {
        match record.head.phase {
            UD_YLU => step_ud_ylu(array, &mut record),
            CHK_IEQ => step_chk_ieq(array, &mut record, columns),
            AGMT_VAR => step_agmt_var(array, &mut record, columns),
            _ => break,
        }
    }
}

#[inline(always)]
pub(super) fn make_move(array: &impl Array, record: &mut Record, step: Move) {
    array.ud_ylu(&mut record.pes, step);
    if step.after() == FREE {
        bits::insert(record.free, step.column())
    } else {
        bits::remove(record.free, step.column())
    }
}

#[inline(always)]
fn exit_of_ud_ylu(array: &impl Array, record: &Record) -> u32 {
    if array.any_negative(record.pes.u) {
        INFEASIBLE
    } else if array.any_negative(record.pes.y) {
        CHK_IEQ
    } else {
        FEASIBLE
    }
}

#[inline(always)]
fn step_ud_ylu(array: &impl Array, record: &mut Record) {
    let end = record.head.moves.min(record.head.cursor + 32);
    for place in record.head.cursor..end {
        make_move(array, record, record.moves[place as usize]);
    }
    record.head.cursor = end;
    if end == record.head.moves {
        record.head.cursor = 0;
        record.head.phase = exit_of_ud_ylu(array, record);
    }
}

#[inline(always)]
fn step_chk_ieq(array: &impl Array, record: &mut Record, columns: usize) {
    let start = record.head.cursor as usize;
    for column in start..columns.min(start / 32 * 32 + 32) {
        record.head.cursor += 1;
        record.head.scanned += 1;
        if !bits::contains(record.free, column) {
            continue;
        }
        record.head.tested += 1;
        let [to_zero, to_one] = array.chk_ieq(record.pes.u, column);
        if to_zero || to_one {
            let forced = Move::new(column, FREE, if to_zero { ZERO } else { ONE });
            make_move(array, record, forced);
            record.moves[record.head.moves as usize] = forced;
            record.head.moves += 1;
            record.head.again = 1;
            record.head.phase = exit_of_ud_ylu(array, record);
            break;
        }
    }
    let head = &mut record.head;
    if head.cursor as usize == columns && head.phase == CHK_IEQ {
        head.phase = if head.again == 1 { CHK_IEQ } else { AGMT_VAR };
        head.cursor = 0;
        head.again = 0;
    }
}

#[inline(always)]
fn step_agmt_var(array: &impl Array, record: &mut Record, columns: usize) {
    let head = &mut record.head;
    for bit in bits::positions(record.free[head.cursor as usize / 32]) {
        let column = head.cursor + bit as u32;
        let score = array.agmt_var(record.pes.l, column as usize) + 1;
        if score > head.score {
            head.branch = column;
            head.score = score;
        }
    }
    head.cursor += 32;
    head.phase = if head.cursor as usize >= columns { BRANCH } else { AGMT_VAR };
}
