//! Users' text on its way to a terminal.

/// Users' text with its control characters spelled out, so that it cannot steer a terminal.
pub(crate) fn plain(text: &str) -> String {
    text.chars()
        .flat_map(|letter| {
            if letter.is_control() { letter.escape_default().collect() } else { vec![letter] }
        })
        .collect()
}
