//! The sizes past which a file is refused. Together they bound a reader's time and memory.

/// After decompression.
pub(super) const MAX_FILE_BYTES: u64 = 16 << 30;
pub(super) const MAX_LINE_BYTES: usize = 256 << 20;
pub(super) const MAX_NAME_BYTES: usize = 4096;
pub(super) const MAX_ROWS: usize = 10_000_000;
pub(super) const MAX_COLUMNS: usize = 10_000_000;
pub(super) const MAX_NONZEROS: usize = 200_000_000;
/// For names, and for numbers too long for machine words.
pub(super) const MAX_HEAP_BYTES: usize = 2_000_000_000;
/// Model files shrink 3 to 30 times under gzip, and a bomb about 1,000 times.
pub(super) const MAX_GZIP_RATIO: u64 = 200;
/// Output up to this size is not held to the ratio.
pub(super) const GZIP_GRACE_BYTES: u64 = 8 << 20;
