//! The throughput of each reader on a dense 256 × 1000 model.

use std::fmt::Write;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use illiac::formats::{self, Format};
use illiac::generate::{Family, generate};
use illiac::{Model, Number};

fn written(model: &Model, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    formats::write(model, format, &mut bytes).expect("the format has a writer");
    bytes
}

fn opb(model: &Model) -> Vec<u8> {
    let mut text = String::new();
    for row in model.constraints() {
        row.terms()
            .try_for_each(|(column, a)| write!(text, "-{a} x{} ", column + 1))
            .expect("a string takes any text");
        text += &format!(">= -{} ;\n", row.upper.clone().unwrap_or_default());
    }
    text.into()
}

fn or_library(model: &Model) -> Vec<u8> {
    let variables = model.variables();
    let rows = model.constraints();
    let sizes = [1, variables.len(), rows.len(), 0].map(Number::from);
    let profits = variables.iter().map(|variable| variable.cost.clone());
    let weights = rows.iter().flat_map(|row| row.terms().map(|term| term.1));
    let numbers = sizes
        .into_iter()
        .chain(profits)
        .chain(weights)
        .chain(rows.iter().filter_map(|row| row.upper.clone()));
    numbers.flat_map(|number| format!("{number}\n").into_bytes()).collect()
}

fn readers(criterion: &mut Criterion) {
    let model = generate(Family::Packing, 256, 1000, 1, None).expect("the size is valid");
    let files = [
        ("model.mps", written(&model, Format::Mps)),
        ("model.lp", written(&model, Format::Lp)),
        ("model.opb", opb(&model)),
        ("model.txt", or_library(&model)),
    ];
    let mut group = criterion.benchmark_group("read");
    for (name, bytes) in files {
        group.throughput(Throughput::Bytes(bytes.len() as u64)).bench_function(name, |bencher| {
            bencher.iter(|| {
                formats::read(&bytes[..], name, &Default::default()).expect("it is well formed")
            });
        });
    }
}

criterion_group!(benches, readers);
criterion_main!(benches);
