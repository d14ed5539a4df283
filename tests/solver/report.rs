//! The report's machine and its cost model.

use approx::assert_abs_diff_eq;
use illiac::speedup::{self, Settings};
use illiac::{Backend, Event, Method, Model};

use crate::common::oracle::best_by_enumeration;
use crate::common::{lp, on, tall_model};

/// Worked by hand in `docs/report.md`.
fn worked_example() -> Model {
    lp("min\n 3 a + 2 b + 4 c\nst\n r1: 2 a + b + 2 c >= 2\n r2: b + c >= 1\nbin\n a b c\nend")
}

#[test]
fn the_scenario_gives_the_four_figures() {
    let speedup::Scenario { printed, recomputed, .. } = speedup::scenario();
    let found =
        [printed.mean_of_ratios, printed.total, recomputed.mean_of_ratios, recomputed.total];
    assert_abs_diff_eq!(found[..], [102.1, 61.5, 87.8, 57.1][..], epsilon = 0.05);
}

#[test]
fn the_worked_example_has_this_trace() {
    let expected = "\
node 1: S = ()
  UD-YLU     y = (9 -2 -1)  l = (0 -2 -1)  u = (9 3 1)
  AGMT-VAR   nothing more is forced; p = (a:1 b:1 c:2): set c to 1
node 2: S = (c=1)
  UD-YLU     y = (5 0 0)  l = (0 0 0)  u = (5 3 1)
  feasible   mode register of y is 000
  incumbent  objective 4
  Backtrack  flip to c=0*
node 3: S = (c=0*)
  UD-YLU     y = (3 -2 -1)  l = (-2 -2 -1)  u = (3 1 0)
  CHK-IEQ    mode register of u - a is 010: a is forced to 1
  UD-YLU     y = (0 0 -1)  l = (-2 0 -1)  u = (0 1 0)
  CHK-IEQ    mode register of u + a is 100: b is forced to 0
  UD-YLU     y = (0 0 -1)  l = (0 0 -1)  u = (0 0 -1)
  infeasible mode register of u is 001
  Backtrack  every entry is underlined: the search is over";
    let (mut options, mut lines) = (on(Backend::Cpu), Vec::new());
    (options.method, options.trace) = (Method::Report, true);
    let on_event = |event: &Event| {
        if let Event::Trace(line) = event {
            lines.push(line.clone());
        }
    };
    let outcome = illiac::solve_with(&worked_example(), &options, on_event).unwrap();
    assert_eq!(lines[1..].join("\n"), expected);
    assert_eq!((outcome.stats.nodes, outcome.stats.lp_nodes), (3, 0));
    assert!(include_str!("../../docs/report.md").replace("\r\n", "\n").contains(expected));
}

#[test]
fn a_model_of_a_card_proves_and_a_slower_card_takes_longer() {
    let mut settings = Settings::default();
    (settings.node_limit, settings.repeats) = (10, 1);
    settings.time_limit = std::time::Duration::from_secs(600);
    settings.cards = ["Fast,144,2", "Slow,144,0.02"].map(|card| card.parse().unwrap()).into();
    let model =
        illiac::generate::generate(illiac::generate::Family::Knapsack, 20, 16, 1, None).unwrap();
    let found = speedup::measure(Some(&model), &settings).unwrap();
    let [fast, slow] = &found.modeled_cards[..] else { panic!("{found}") };
    assert!(fast.proved && fast.measured_speedup.is_none(), "{found}");
    assert!(slow.device_seconds > 10.0 * fast.device_seconds && slow.seconds > fast.seconds);
    assert!(fast.seconds >= fast.host_seconds.max(fast.device_seconds / 2.0));
    assert!(0.0 < fast.busy && fast.busy < 1.0 && found.html().contains("models of cards"));

    settings.cards[0].simds = 0;
    assert!(speedup::measure(Some(&model), &settings).is_err());
}

#[test]
fn a_quadratic_model_is_raced_and_the_reports_machine_gets_a_linear_one() {
    let mut settings = Settings::default();
    settings.node_limit = 5;
    settings.repeats = 1;
    let model =
        illiac::generate::generate(illiac::generate::Family::MaxCut, 1, 30, 1, None).unwrap();
    let found = speedup::measure(Some(&model), &settings).unwrap();
    assert!(found.model == model.name() && found.report_model.starts_with("knapsack"));
    let cards: Vec<_> =
        found.modeled_cards.iter().map(|race| (&*race.card.name, race.cores)).collect();
    assert_eq!(cards[..2], [("H100", 16), ("RTX 4090", 16)]);
    assert!(
        found.modeled_cards.iter().all(|race| race.proved && race.device_seconds > 0.0),
        "{found}"
    );
}

#[test]
fn the_worked_example_has_these_steps_and_this_price() {
    let mut model = worked_example();
    model.set_name("<script>alert(1)</script>");
    let found = speedup::measure(Some(&model), &Settings::default()).unwrap();
    let (modeled, steps) = (&found.search.modeled, found.search.modeled.steps);
    let chk_ieq = [
        steps.chk_ieq_not_free,
        steps.chk_ieq_not_forced,
        steps.chk_ieq_forced_to_0,
        steps.chk_ieq_forced_to_1,
    ];
    let others = [
        steps.agmt_var_not_free,
        steps.agmt_var_free,
        steps.agmt_var_choices,
        steps.backtracks,
        steps.ud_ylu,
    ];
    assert_eq!((chk_ieq, others, modeled.complete), ([0, 3, 1, 1], [0, 3, 1, 2, 4], true));
    // 3 × 16 + 15 + 21, 3 × 10 + 6.536, 2 × 4.92 and 4 × 27; then the same for one fold.
    assert_abs_diff_eq!(modeled.serial.total(), 84.0 + 36.536 + 9.84 + 108.0, epsilon = 1e-9);
    assert_abs_diff_eq!(modeled.illiac_iv.total(), 48.0 + 121.806 + 6.015 + 36.0, epsilon = 1e-9);
    assert!(
        found
            .search
            .measured
            .iter()
            .all(|time| time.seconds > 0.0 && time.software == time.device.contains("software"))
    );
    assert!(found.html().contains("&lt;script&gt;alert(1)") && !found.html().contains("<script"));
}

#[test]
fn folding_keeps_every_row() {
    for rows in [1, 2, 255, 256, 257, 258, 1000, 1001] {
        let model = tall_model(rows);
        let [cpu, emulator] = [Backend::Cpu, Backend::Emulator].map(|backend| {
            let mut options = on(backend);
            options.method = Method::Report;
            illiac::solve(&model, &options).unwrap()
        });
        assert_eq!(cpu.objective(), best_by_enumeration(&model).as_ref(), "{rows} rows");
        assert_eq!((cpu.stats.nodes, cpu.solutions), (emulator.stats.nodes, emulator.solutions));
    }
}
