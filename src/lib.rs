//! Proves optimal solutions of dense 0-1 and bounded-integer programs.
