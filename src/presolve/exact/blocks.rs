//! The block triangular form of a sparse matrix. Most blocks of a basis are single entries.

/// Rows, each with a column of its own.
pub(super) type Pairs = Vec<(usize, usize)>;

/// `rows` lists each row's columns. As many rows as can be get a column, and the others are left
/// out. A block's rows hold no columns of later blocks.
pub(super) fn triangular(rows: &[Vec<usize>], columns: usize) -> Vec<Pairs> {
    let owners = matching(rows, columns);
    // Tarjan's strong components, over the columns. A finished column's number is the largest.
    let mut numbers = vec![0; columns];
    let mut lowest = vec![0; columns];
    let mut blocks = Vec::new();
    let mut open = Pairs::new();
    let mut count = 0;
    let mut path = Vec::new();
    for first in 0..columns {
        let mut next = Some(first).filter(|&column| numbers[column] == 0);
        loop {
            if let Some((column, row)) = next.and_then(|column| Some((column, owners[column]?))) {
                count += 1;
                numbers[column] = count;
                lowest[column] = count;
                path.push((column, open.len(), rows[row].iter()));
                open.push((row, column));
            }
            let Some((column, start, others)) = path.last_mut() else { break };
            let column = *column;
            let start = *start;
            next = others.copied().find(|&other| {
                if numbers[other] != 0 {
                    lowest[column] = lowest[column].min(numbers[other]);
                }
                numbers[other] == 0
            });
            if next.is_none() {
                path.pop();
                if lowest[column] == numbers[column] {
                    open[start..].iter().for_each(|pair| numbers[pair.1] = usize::MAX);
                    blocks.push(open.split_off(start));
                } else if let Some(&(parent, ..)) = path.last() {
                    lowest[parent] = lowest[parent].min(lowest[column]);
                }
            }
        }
    }
    blocks
}

/// The row of each column in a largest matching, by shortest augmenting paths.
fn matching(rows: &[Vec<usize>], columns: usize) -> Vec<Option<usize>> {
    let mut counts = vec![0; columns];
    rows.iter().flatten().for_each(|&column| counts[column] += 1);
    let mut order: Vec<_> = (0..rows.len()).collect();
    order.sort_by_key(|&row| rows[row].len());
    let mut owners = vec![None; columns];
    let mut owned = vec![None; rows.len()];
    // For each column: the last search that reached it, and from which row.
    let mut reached = vec![(usize::MAX, 0); columns];
    for first in order {
        let mut queue = std::collections::VecDeque::from([first]);
        while let Some(row) = queue.pop_front() {
            let free = rows[row].iter().filter(|&&column| owners[column].is_none());
            if let Some(&column) = free.min_by_key(|&&column| counts[column]) {
                let mut step = Some((row, column));
                while let Some((row, column)) = step {
                    owners[column] = Some(row);
                    step = owned[row].replace(column).map(|left: usize| (reached[left].1, left));
                }
                break;
            }
            for &column in &rows[row] {
                if reached[column].0 != first {
                    reached[column] = (first, row);
                    queue.extend(owners[column]);
                }
            }
        }
    }
    owners
}
