//! Reads text, and spells a model out so that a test can state it whole.

use illiac::formats::{self, ReadOptions};
use illiac::{Model, Number, Sense};

pub const HARBOUR_LP: &str = include_str!("../fixtures/formats/harbour.lp");
pub const HARBOUR_MPS: &str = include_str!("../fixtures/formats/harbour.mps");
pub const LOTS_LP: &str = include_str!("../fixtures/formats/lots.lp");
pub const LOTS_MPS: &str = include_str!("../fixtures/formats/lots.mps");
pub const CRATES_QPLIB: &str = include_str!("../fixtures/formats/crates.qplib");
pub const BITS_QUBO: &str = include_str!("../fixtures/formats/bits.qubo");
pub const MATRIX_QS: &str = include_str!("../fixtures/formats/matrix.qs");
pub const KITE_EDGES: &str = include_str!("../fixtures/formats/kite.mc");
pub const DEPOT_NL: &str = include_str!("../fixtures/formats/depot.nl");
pub const ROTA_OPB: &str = include_str!("../fixtures/formats/rota.opb");
pub const TWO_KNAPSACKS: &str = include_str!("../fixtures/formats/two-knapsacks.txt");

pub fn number(text: &str) -> Number {
    text.parse().unwrap()
}

#[track_caller]
pub fn read(text: impl AsRef<[u8]>) -> Model {
    read_as("file", text)
}

#[track_caller]
pub fn read_as(name: &str, text: impl AsRef<[u8]>) -> Model {
    match formats::read(text.as_ref(), name, &ReadOptions::default()) {
        Ok(model) => model,
        Err(error) => panic!("{error} in\n{}", String::from_utf8_lossy(text.as_ref())),
    }
}

#[track_caller]
pub fn assert_refused(text: impl AsRef<[u8]>, cause: &str) {
    assert_refused_as("file", text, cause);
}

#[track_caller]
pub fn assert_refused_as(name: &str, text: impl AsRef<[u8]>, cause: &str) {
    match formats::read(text.as_ref(), name, &ReadOptions::default()) {
        Ok(model) => panic!("wanted `{cause}`, read {} and {}", objective(&model), rows(&model)),
        Err(error) => assert!(error.to_string().contains(cause), "wanted `{cause}`, got {error}"),
    }
}

#[track_caller]
pub fn assert_notice(model: &Model, part: &str) {
    let count = model.notices().iter().filter(|notice| notice.contains(part)).count();
    assert_eq!(count, 1, "`{part}` in {:?}", model.notices());
}

fn range(lower: &Option<Number>, upper: &Option<Number>) -> String {
    let side = |side: &Option<Number>| side.as_ref().map(Number::to_string).unwrap_or_default();
    format!("{}..{}", side(lower), side(upper))
}

/// As `max 3 a -1 b 2 a*b 5`, with the constant last.
pub fn objective(model: &Model) -> String {
    let mut words = vec![if model.sense() == Sense::Maximize { "max" } else { "min" }.to_owned()];
    let priced = model.variables().iter().filter(|variable| !variable.cost.is_zero());
    words.extend(priced.map(|variable| format!("{} {}", variable.cost, variable.name)));
    let name = |column: usize| &model.variables()[column].name;
    words.extend(model.products().map(|(i, j, q)| format!("{q} {}*{}", name(i), name(j))));
    words.extend((!model.offset().is_zero()).then(|| model.offset().to_string()));
    words.join(" ")
}

/// As `r: 1 a 2 b in ..4; s: 1 a in 1..1`.
pub fn rows(model: &Model) -> String {
    let rows = model.constraints().iter().map(|row| {
        let terms = row
            .terms()
            .map(|(column, value)| format!(" {value} {}", model.variables()[column].name));
        format!("{}:{} in {}", row.name, String::from_iter(terms), range(&row.lower, &row.upper))
    });
    Vec::from_iter(rows).join("; ")
}

/// As `a int 0..1; b 0..`.
pub fn columns(model: &Model) -> String {
    let columns = model.variables().iter().map(|variable| {
        let kind = if variable.integer { " int" } else { "" };
        let semi = if variable.semicontinuous { " semi" } else { "" };
        format!("{}{kind}{semi} {}", variable.name, range(&variable.lower, &variable.upper))
    });
    Vec::from_iter(columns).join("; ")
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
