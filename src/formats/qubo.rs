//! Reads qbsolv's QUBO files: the least `Σ weight × x_i × x_j` over 0-1 variables.

use super::draft::Draft;
use super::error::{Parsed, fail};
use super::input::{Input, is_any};
use super::records::{self, exactly};
use super::value;

const COMMENT_MARKS: &[u8] = b"cC#";

pub(super) fn read(input: &mut Input, draft: &mut Draft) -> Parsed {
    records::advance(input, COMMENT_MARKS)?;
    let is_header = |words: &[&[u8]; 6]| is_any(words[0], &["p"]) && is_any(words[1], &["qubo"]);
    let Some([_, _, _topology, size, nodes, couplers]) = exactly(input.line()).filter(is_header)
    else {
        fail!("expected `p qubo 0` and the counts of variables, nodes and couplers");
    };
    let size = records::count(size)?;
    let mut found = [0; 2];
    let promised = [records::count(nodes)?, records::count(couplers)?];
    records::numbered_columns(draft, 0, size, true)?;
    while records::advance(input, COMMENT_MARKS)? {
        let Some([i, j, weight]) = exactly(input.line()) else {
            fail!("expected two variables' numbers and a weight");
        };
        let [i, j] = [i, j].map(|word| records::index(word, 0, size, "variable"));
        let i = i?;
        let j = j?;
        let weight = value::number(weight)?;
        found[usize::from(i != j)] += 1;
        if i == j {
            draft.count(&weight)?;
            draft.model.variable_mut(i).cost += weight;
        } else {
            draft.product(i, j, weight)?;
        }
    }
    records::check_count(promised[0], found[0], "nodes")?;
    records::check_count(promised[1], found[1], "couplers")
}
