//! From file to model and back: numbers, the builder, the readers, the writers and the checker.

mod builder;
mod changes;
mod cost_columns;
mod disjunctions;
mod fractions;
mod graphs;
mod input;
mod limits;
mod lp;
mod mps;
mod nl;
mod number;
mod opb;
#[path = "../common/oracle.rs"]
#[allow(dead_code, reason = "the solver's tests use the rest")]
mod oracle;
mod orlib;
mod products;
mod round_trip;
mod solution;
mod support;
mod writers;
