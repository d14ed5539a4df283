//! Mixed models with set-up costs, solved with cuts, against answers that are known another way.

use std::time::Duration;

use fastrand::Rng;
use illiac::tuning::Thresholds;
use illiac::{Backend, Model, Number, Options, Sense, Variable};

use crate::common::{on, optimum};

fn with_cuts() -> Options {
    let mut options = on(Backend::Cpu);
    options.tuning.thresholds = Thresholds::ROOMY.with_cuts_after(Duration::ZERO);
    options
}

fn tenths(count: i64) -> Number {
    Number::from(count) / Number::from(10)
}

fn add_real(model: &mut Model, name: String, cost: i64) -> usize {
    let variable = Variable::continuous(name).with_bounds(Some(Number::ZERO), None);
    model.add_variable(variable.with_cost(cost)).unwrap()
}

/// A flow that costs `fee` if it is above zero.
fn add_charged_flow(model: &mut Model, name: &str, fee: i64, cost: i64, most: Number) -> usize {
    let open = model.add_binary(format!("open{name}"), fee).unwrap();
    let flow = add_real(model, format!("flow{name}"), cost);
    let terms = [(flow, Number::ONE), (open, -most)];
    model.add_row(format!("link{name}"), terms, None, Some(Number::ZERO)).unwrap();
    flow
}

#[test]
fn lot_sizes_agree_with_a_dynamic_program() {
    for seed in 0..30 {
        let mut random = Rng::with_seed(seed);
        let (mut model, mut before) = (Model::new("lots", Sense::Minimize), None);
        // In tenths, the least cost of ending the period with each stock.
        let mut least = vec![0];
        for period in 0..14 {
            let (demand, fee) = (random.i64(5..30), random.i64(5..40));
            let (cost, holding) = (random.i64(1..4), random.i64(1..3));
            let most = if seed % 3 == 0 { 10_000_000 } else { random.i64(30..70) };
            let made = add_charged_flow(&mut model, &period.to_string(), fee, cost, tenths(most));
            let stock = add_real(&mut model, format!("stock{period}"), holding);
            let inflows = before.replace(stock).into_iter().chain([made]);
            let terms = inflows.map(|own| (own, Number::ONE)).chain([(stock, -Number::ONE)]);
            let side = Some(tenths(demand));
            model.add_row(format!("balance{period}"), terms, side.clone(), side).unwrap();

            let reach = |stock: i64| {
                let lots = (0..).zip(&least).map(|(old, &paid)| (stock + demand - old, paid));
                let lots = lots.filter(|own| (0..=most).contains(&own.0));
                let paid = lots.map(|(lot, paid)| paid + lot * cost + 10 * fee * lot.signum());
                Some(paid.min()? + stock * holding)
            };
            least = (0..30 * (14 - period)).map_while(reach).collect();
        }
        assert_eq!(optimum(&model, &with_cuts()), tenths(least[0]), "seed {seed}");
    }
}

#[test]
fn charged_flows_into_shared_nodes_agree_with_enumeration() {
    const ARCS: usize = 6;
    for seed in 0..30 {
        let mut random = Rng::with_seed(seed);
        let (mut model, mut total) = (Model::new("flows", Sense::Minimize), 0);
        for node in 0..5 {
            let arc = |_| (random.i64(1..9), random.i64(10..90), random.i64(30..120));
            let (mut arcs, mut terms) = ([(); ARCS].map(arc), Vec::new());
            arcs.sort_unstable();
            for (place, &(cost, fee, most)) in arcs.iter().enumerate() {
                let name = format!("{node}_{place}");
                let flow = add_charged_flow(&mut model, &name, fee, cost, tenths(most));
                terms.push((flow, Number::ONE));
            }
            let demand = random.i64(60..180);
            model.add_row(format!("node{node}"), terms, Some(tenths(demand)), None).unwrap();

            // The open arcs fill up, the cheapest first.
            let paid = |open: usize| {
                let (mut left, mut paid) = (demand, 0);
                for (_, &(cost, fee, most)) in (0..).zip(&arcs).filter(|own| open >> own.0 & 1 > 0)
                {
                    paid += 10 * fee + cost * left.min(most);
                    left -= left.min(most);
                }
                (left == 0).then_some(paid)
            };
            total += (0..1 << ARCS).filter_map(paid).min().unwrap();
        }
        assert_eq!(optimum(&model, &with_cuts()), tenths(total), "seed {seed}");
    }
}
