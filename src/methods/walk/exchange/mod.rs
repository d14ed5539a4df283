//! Exchange: Walk for problems with deviations, or with short rows beside the long ones.
//!
//! A digit is a compound move that satisfies the short rows, so they take no lanes. A deviation is
//! no column, but the cost of its row's soft lane. Each leg gets its own lines, at its own scale.

mod digits;
mod guidance;
mod layout;
mod leg;
mod position;

use fastrand::Rng;

use super::elite::Elite;
use super::population::{Founders, LEAST_STEPS, Life, Population, Start};
use super::search_space::EVENNESS;
use crate::api::error::Abort;
use crate::backend::{Engine, Pace};
use crate::control::{Auxiliary, Runner, Search, Shared, Slice};
use crate::kernels::Table;
use crate::kernels::walk::{LANE_GROUP, LineHead, SETUP_PASSES, WalkBatch, Walked};
use crate::methods::matching;
use crate::problem::ColumnKind;
use guidance::{Grade, Guidance};
use layout::{Layout, Treatment};
use leg::Leg;
use position::Position;

/// In a GPU's batch. The host draws each one's digits, so more would only wait for it.
const MOST_WALKERS: usize = 32;
const FOUNDERS: Founders = Founders { from_incumbent: 0.5, patience: 1 };
/// A violated lane's weight is multiplied by this after a leg with no feasible point, up to a limit.
/// After any other leg, all that have risen are divided by the last.
const URGENCY: f64 = 1.3;
const MOST_BOOST: f64 = 1e4;
const RELAXING: f64 = 1.01;

struct Exchange {
    guidance: Guidance,
    layout: Shared<Layout>,
    elite: Elite<f64>,
}

/// What the LP says, in the layout's terms.
struct Prices {
    point: Vec<f64>,
    bound: f64,
    /// The reduced costs without the local lanes, and without the kept rows too.
    reduced: Vec<f64>,
    columns: Vec<f64>,
    /// Each lane's weight, and what a typical coefficient of a lane weighs.
    weights: Vec<f64>,
    mass: f64,
    grade: Grade,
}

struct Walker {
    position: Position,
}

struct Exchanger<'a> {
    search: &'a Search<'a>,
    exchange: &'a Exchange,
    prices: Option<Prices>,
    /// What each lane's weight is multiplied by.
    boosts: Vec<f64>,
    population: Population<'a, f64, Walker>,
    pace: Pace,
    /// The least cost that it has found, and that point until it is offered.
    record: (i64, Option<Vec<f64>>),
}

/// Whether a problem has deviations or many kept rows, and so is better left to this method.
pub(super) fn is_called_for(search: &Search) -> bool {
    let kept = layout::treatments(search).into_iter().filter(|&own| own == Treatment::Kept);
    search.structure.columns.iter().any(|&kind| kind != ColumnKind::Plain)
        || 2 * kept.count() > search.problem.rows.len()
}

pub(in crate::methods) fn plan(search: &Search) -> Option<Box<dyn Auxiliary>> {
    let long_rows =
        layout::treatments(search).iter().filter(|&&own| own == Treatment::Lane).count();
    let suits = is_called_for(search)
        && long_rows <= 4 * leg::MOST_LANES
        && !search.presolved.is_opaque()
        && !matching::suits(search);
    suits.then(|| {
        let guidance = Guidance::new(search);
        Box::new(Exchange { guidance, layout: Shared::default(), elite: Elite::default() }) as _
    })
}

impl Auxiliary for Exchange {
    fn start<'a>(&'a self, search: &'a Search<'a>, seed: u64) -> Box<dyn Runner + 'a> {
        Box::new(Exchanger {
            search,
            exchange: self,
            prices: None,
            boosts: Vec::new(),
            population: Population::new(&self.elite, FOUNDERS, seed),
            pace: Pace::new(2, MOST_WALKERS),
            record: (i64::MAX, None),
        })
    }
}

impl Prices {
    fn new(search: &Search, layout: &Layout, guidance: &Guidance) -> Self {
        let grade = guidance.grade(search);
        let mut guide = guidance.guide(search);
        let costs = layout.columns.iter().map(|column| column.cost);
        for lane in &layout.lanes[layout.first_local..] {
            let row = &search.problem.rows[lane.row];
            let y = &mut guide.multipliers[lane.row];
            row.terms().for_each(|(j, a)| guide.reduced_costs[j] += *y * a as f64);
            *y = 0.0;
        }
        let kept = |&(row, a): &(u32, f64)| a * guide.multipliers[layout.kept[row as usize].index];
        let columns = layout.columns.iter().zip(&guide.reduced_costs);
        let multiplier = |lane: &layout::Lane| (-lane.sign * guide.multipliers[lane.row]).max(0.0);
        let mut tight = 0.0;
        let mut total = 0.0;
        let mut soft = 0.0;
        let plain = layout.columns.iter().filter(|column| !column.is_soft).count().max(1) as f64;
        for (place, lane) in layout.lanes.iter().enumerate() {
            match layout.price(lane) {
                Some(price) if place < layout.first_local => soft += (price * lane.norm).powi(2),
                Some(price) => soft += (price * lane.norm).powi(2) / plain,
                None if multiplier(lane) > 0.0 => {
                    tight += 1.0;
                    total += multiplier(lane) * lane.norm;
                }
                None => {}
            }
        }
        let mass = total / f64::max(tight, 1.0) + soft.sqrt();
        let dearest = costs.clone().fold(1.0, |most, cost| cost.abs().max(most));
        let mass = if mass > 1e-12 * dearest { mass } else { dearest };
        let hard = |lane: &layout::Lane| multiplier(lane) + EVENNESS * mass / lane.norm;
        Self {
            bound: costs.zip(&guide.point).map(|(cost, value)| cost * value).sum(),
            columns: columns
                .map(|(column, cost)| cost + column.kept.iter().map(kept).sum::<f64>())
                .collect(),
            weights: layout
                .lanes
                .iter()
                .map(|lane| layout.price(lane).unwrap_or(hard(lane)))
                .collect(),
            point: guide.point,
            reduced: guide.reduced_costs,
            mass,
            grade,
        }
    }
}

impl Walker {
    fn new(
        start: Start<f64>,
        layout: &std::sync::Arc<Layout>,
        prices: &Prices,
        random: &mut Rng,
    ) -> Self {
        let point = match start {
            Start::Incumbent(point) => point.iter().map(|&value| value as f64).collect(),
            Start::Bred(point) => point,
            Start::Centre => prices.point.clone(),
        };
        let mut position = Position::new(layout, &point);
        position.settle(&prices.columns, random);
        Self { position }
    }

    fn next_leg(
        &mut self,
        life: &Life<f64>,
        search: &Search,
        prices: &Prices,
        boosts: &[f64],
        random: &mut Rng,
    ) -> Leg {
        let layout = self.position.layout.clone();
        let (point, cost) = self.position.point();
        let mut excesses = self.position.excesses.clone();
        let mut weights = prices.weights.clone();
        // A maximum is summed as the excesses over a level between its value and the LP's.
        let reference = life.best.as_ref().map_or(&point, |best| &best.offsets);
        let share = random.f64().sqrt();
        let mut paying = Vec::new();
        for (place, lane) in layout.lanes.iter().enumerate() {
            weights[place] *= boosts[place] * lane.relief.map_or(life.parameters.penalty, |_| 1.0);
            let Some((j, rate)) = lane.relief else { continue };
            if search.structure.columns[j] == ColumnKind::Minimax && !lane.is_base {
                let level = share * reference[j] + (1.0 - share) * prices.point[j];
                excesses[place] -= rate * layout.columns[j].at(level).max(0.0);
            }
            let is_paying = excesses[place] > 0.0 && place < layout.first_local && !lane.is_base;
            paying.extend(is_paying.then_some(lane.row));
        }
        // Moves that leave all that is paid for as it is would only use up the steps.
        let mut focus = vec![false; point.len()];
        let row = random.choice(paying).map(|row| &search.problem.rows[row]);
        row.inspect(|row| row.terms().for_each(|term| focus[term.0] = true));
        let gap = (life.best.as_ref().map_or(cost, |best| best.cost as f64) - prices.bound).abs();
        let settings = (&life.parameters, gap.max(1e-6 * prices.mass));
        let digits = digits::draw(&mut self.position, prices, settings, (&focus, &weights), random);
        Leg::new(&self.position, digits, &excesses, &weights)
    }

    /// Moves to the end of the leg, and returns whether that passed a feasible point.
    fn take_result(
        &mut self,
        life: &mut Life<f64>,
        leg: &Leg,
        walked: &Walked,
        prices: &Prices,
        random: &mut Rng,
    ) -> bool {
        let mut candidate = self.position.clone();
        let best = walked.best.unwrap_or_default();
        for (position, offsets) in [(&mut candidate, best), (&mut self.position, walked.end)] {
            position.apply(&leg.changes(offsets));
            position.settle(&prices.columns, random);
        }
        life.end_leg();
        if !candidate.keeps_rows() || candidate.violated().next().is_some() {
            return false;
        }
        let (offsets, cost) = candidate.point();
        let cost = cost.round() as i64;
        if life.is_bettered_by(cost) {
            life.keep(cost, offsets);
        }
        true
    }
}

impl Runner for Exchanger<'_> {
    fn run(&mut self, slice: &Slice, engine: &mut Engine) -> Result<(), Abort> {
        let Self { search, exchange, boosts, population, .. } = self;
        if exchange.guidance.advance(search, slice, engine)? {
            return Ok(());
        }
        let layout = exchange.layout.get(|_| true, || Layout::new(search))?;
        self.prices.take_if(|prices| prices.grade < exchange.guidance.grade(search));
        let prices = self.prices.get_or_insert_with(|| {
            *boosts = vec![1.0; layout.lanes.len()];
            Prices::new(search, &layout, &exchange.guidance)
        });
        let route = engine.route_of(WalkBatch::kernel)?;
        let count = if route.is_device() { self.pace.size(route) } else { 1 };
        population.fill(count, search, |start, random| Walker::new(start, &layout, prices, random));
        let Population { walkers, random, .. } = population;
        let mut legs = Vec::new();
        for (life, walker) in &mut walkers[..count] {
            search.halt.check()?;
            legs.push(walker.next_leg(life, search, prices, boosts, random));
        }
        let most = |size: &dyn Fn(&Leg) -> usize| legs.iter().map(size).max().unwrap_or(0);
        let [hard, soft] =
            [0, 1].map(|kind| most(&|leg| leg.lanes[kind].len()).next_multiple_of(LANE_GROUP));
        let lanes = (hard + soft).max(LANE_GROUP);
        let room = most(&|leg| leg.digits.len()).next_multiple_of(2);
        let mut table = vec![0; LineHead::WORDS + lanes];
        let mut items = Vec::new();
        let mut results = Vec::new();
        for (leg, (life, _)) in legs.iter().zip(&*walkers) {
            leg.append(
                (random.u32(..), life.parameters.tenure),
                [hard, lanes, room],
                &mut table,
                &mut items,
            );
        }
        let full_leg = f64::from(search.thresholds.walk_steps);
        let steps =
            (full_leg * walkers[0].0.parameters.leg * (64.0 / lanes as f64).min(1.0)) as u32;
        let steps = u64::from(steps.max(LEAST_STEPS)).min(search.halt.nodes_left() / count as u64);
        let batch = WalkBatch {
            table: &Table::new(bytemuck::cast_vec(table)),
            lanes,
            hard,
            room,
            items: &items,
            legs: 1,
            steps: steps.max(1) as u32,
            leg_laps: 1,
            lap_passes: if route.is_device() {
                engine.loop_budget() - SETUP_PASSES
            } else {
                u32::MAX
            },
        };
        engine.run(route, &batch, &mut results)?;
        self.pace.observe(count, engine.last);

        let before = self.record.0;
        for (((life, walker), leg), walked) in
            walkers.iter_mut().zip(&legs).zip(batch.read(&results))
        {
            let steps = u64::from(walked.head.steps.max(1));
            engine.stats.walk_nodes += steps;
            engine.stats.walk_moves += u64::from(walked.head.moves);
            engine.count_batch_nodes(steps);
            if walker.take_result(life, leg, &walked, prices, random) {
                boosts.iter_mut().for_each(|boost| *boost = (*boost / RELAXING).max(1.0));
            } else {
                walker
                    .position
                    .violated()
                    .for_each(|lane| boosts[lane] = (boosts[lane] * URGENCY).min(MOST_BOOST));
            }
            if let Some(best) = life.best.as_ref().filter(|best| best.cost < self.record.0) {
                self.record = (best.cost, Some(best.offsets.clone()));
            }
        }
        // An offer takes exact arithmetic, so it waits until the record stops falling.
        let is_due = self.record.0 == before || search.best_point().is_none();
        if let Some(point) =
            self.record.1.take_if(|_| is_due).filter(|_| self.record.0 <= search.cutoff())
        {
            let point: Vec<_> = point
                .iter()
                .zip(&search.problem.ranges)
                .map(|(x, &range)| (x.round() as i64).clamp(0, range))
                .collect();
            search.offer(&point, &mut engine.stats);
        }
        population.retire();
        Ok(())
    }
}
