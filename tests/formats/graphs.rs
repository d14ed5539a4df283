//! Edge lists, with a header and as networkx writes them.

use fastrand::Rng;
use illiac::{Number, check};

use crate::oracle::best_by_enumeration;
use crate::support::*;

#[test]
fn an_edge_list_stands_for_its_cuts() {
    let model = read(KITE_EDGES);
    assert_notice(&model, "maximum cut");
    for (sides, cut) in [([0, 0, 0, 0], "0"), ([1, 0, 0, 0], "1"), ([0, 1, 0, 1], "4.5")] {
        assert_eq!(check(&model, &sides.map(Number::from)).objective.to_string(), cut);
    }
    assert_eq!(objective(&read("% plain\n3 1\n3 1\n")), "max 1 x1 1 x3 -2 x1*x3");
    let named = read_as("graph.edgelist", "min 0 2\n0 b 1\n");
    assert_eq!(objective(&named), "max 2 min 3 0 1 b -4 min*0 -2 0*b");
    assert_refused("3 2\n1 2 1\n", "promises 2 edges, but the file has 1");
    assert_refused("3 1\n0 2 1\n", "line 2: there is no vertex 0");
    assert_refused("3 1\n2 2 1\n", "line 2: an edge joins a vertex to itself");
}

/// The greatest cut, among all ways to part the vertices.
fn greatest_cut(vertices: usize, edges: &[(usize, usize, i64)]) -> i64 {
    let cut = |sides: u32| {
        let is_cut = |edge: &&(usize, usize, i64)| (sides >> edge.0 ^ sides >> edge.1) & 1 == 1;
        edges.iter().filter(is_cut).map(|edge| edge.2).sum()
    };
    (0..1 << vertices).map(cut).max().unwrap()
}

#[test]
fn each_of_networkxs_styles_has_the_graphs_own_cut() {
    type Style = fn(usize, usize, i64) -> String;
    let unweighted: [Style; 3] = [
        |a, b, _| format!("{a} {b}\n"),
        |a, b, _| format!("{} {}\n", a + 1, b + 1),
        |a, b, _| format!("{a} {b} {{}}\n"),
    ];
    let weighted: [Style; 4] = [
        |a, b, weight| format!("{a} {b} {weight}.0\n"),
        |a, b, weight| format!("v{a} v{b} {{'weight': {weight}}}\n"),
        |a, b, weight| format!("(0, {a}) (0, {b}) {{'weight': np.int64({weight})}}\n"),
        |a, b, weight| {
            format!(
                "{a} {b} {{'a': \"# it's, }}\", 'b': {{'weight': 0}}, 'weight': {weight}}} # c\n"
            )
        },
    ];
    const VERTICES: usize = 7;
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let pairs = (0..VERTICES).flat_map(|a| (a + 1..VERTICES).map(move |b| (a, b)));
        let pairs = Vec::from_iter(pairs.filter(|&(a, b)| b == a + 1 || random.bool()));
        for (styles, weights) in [(&unweighted[..], 1..=1), (&weighted[..], -5..=9)] {
            let edges =
                Vec::from_iter(pairs.iter().map(|&(a, b)| (a, b, random.i64(weights.clone()))));
            for style in styles {
                let text = String::from_iter(edges.iter().map(|&(a, b, own)| style(a, b, own)));
                let found = best_by_enumeration(&read_as("a.edges", &text));
                assert_eq!(found, Some(greatest_cut(VERTICES, &edges).into()), "{text}");
            }
        }
    }
}

#[test]
fn attributes_need_no_extension_and_other_ones_are_noticed() {
    let model = read("0 1 {}\n1 2 {'capacity': 5}\n");
    assert_eq!(best_by_enumeration(&model), Some(2.into()));
    assert_notice(&model, "no `weight`, and weighs 1: `'capacity': 5`");
}

#[test]
fn a_first_line_that_may_be_a_header_is_never_an_edge() {
    for (text, cause) in [
        ("3 3 1\n1 2 1\n1 3 4\n2 3 4\n", "line 1: this may be an edge, or a header"),
        ("4 3 1\n1 2 1\n1 3 4\n2 4 4\n", "line 1: this may be an edge, or a header"),
        ("# cut off\n4 5 1\n1 2 1\n", "line 2: this may be an edge, or a header"),
        ("4 5\n1 2\n1 3\n", "promises 5 edges, but the file has 2"),
        ("3 2\n0 1\n1 2\n", "line 2: there is no vertex 0"),
        ("4 3\n1 2\n2 33\n3 4\n", "line 3: there is no vertex 33"),
        ("source target\n1 2\n2 3\n", "line 1: these words seem to be the columns' titles"),
    ] {
        assert_refused_as("a.mc", text, cause);
    }
    let path_or_triangle = "3 2\n1 2\n1 3\n";
    assert_notice(&read_as("a.mc", path_or_triangle), "as a header, and not as an edge");
    assert_refused_as("a.edges", path_or_triangle, "line 1: this may be an edge");
    assert_refused_as("a.edges", "4 3\n3 2\n2 1\n", "if line 1 is an edge and no header, put `{}`");
    assert_eq!(read_as("a.edges", "3 2 {}\n1 2\n1 3\n").products().count(), 3);
    // As an edge, the first line would repeat the last.
    assert_eq!(read_as("a.edges", "3 2\n1 2\n2 3\n").products().count(), 2);
    assert_eq!(best_by_enumeration(&read_as("a.edges", "1 2\n2 3\n1 3\n")), Some(2.into()));
}

#[test]
fn faults_are_named_with_their_lines() {
    for (line, cause) in [
        ("b", "expected two vertices"),
        ("b,c,{}", "expected two vertices"),
        ("b, c, 2", "found `b,`"),
        ("New York b {}", "expected two vertices"),
        ("b {}", "expected two vertices"),
        ("b c {'weight': 2", "no closing `}`"),
        ("b c {} 3", "expected the line to end"),
        ("b c {'weight': None}", "`None` is not a number"),
        ("b b {}", "joins a vertex to itself"),
    ] {
        let text = format!("a b {{}}\n{line}\nc d {{}}\n");
        assert_refused_as("a.edges", &text, cause);
        assert_refused_as("a.edges", &text, "line 2: ");
    }
}
