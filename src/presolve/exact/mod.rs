//! The linear relaxation of a program, solved exactly. Floats propose a basis, and rationals
//! confirm it, have the floats refine it, or at last pivot on. No column needs a bound.

mod blocks;
mod convex;
mod fixed;
mod floats;
mod lifting;
mod linear;
mod modular;
mod simplex;
mod system;
#[cfg(test)]
mod tests;

use std::sync::Mutex;

use fearless_simd::Level;

use super::Stop;
use super::program::{Interval, Program};
use crate::api::error::Abort;
use crate::api::halt::Halt;
use crate::lp::Rest;
use crate::model::Model;
use crate::number::{Number, Vector};
use crate::support::sync::lock;
pub(crate) use convex::{ConvexPart, Least};
pub(crate) use fixed::{best_with_integers_of, multipliers};
use floats::{Floats, Proposal};
use linear::{Linear, Reduction};
use simplex::{Proof, Simplex};

/// The times that the floats may refine their basis before rationals pivot.
const REFINEMENTS: usize = 4;

/// Ascending `(index, coefficient)`, none of which is zero.
type Terms = Vec<(usize, Number)>;

/// A basis: for each variable, `None` if it is basic, and else where within its bounds it rests.
type Places = Vec<Option<Number>>;

fn borrowed(terms: &[(usize, Number)]) -> impl Iterator<Item = (usize, &Number)> {
    terms.iter().map(|(index, a)| (*index, a))
}

/// Points and directions have a value for each column.
pub(super) enum Answer {
    Infeasible,
    Optimal(Vec<Number>),
    /// The cost falls without end from some point.
    Unbounded {
        #[cfg_attr(not(test), expect(dead_code, reason = "tests check it as the proof"))]
        direction: Vec<Number>,
    },
}

pub(super) struct ExactLp {
    pub program: Program,
    level: Level,
    /// Where the latest bases had each column, and then each row's activity. Empty at first.
    latest: Mutex<Vec<Rest>>,
}

impl ExactLp {
    pub fn new(program: Program, level: Level, halt: &Halt) -> Result<Self, Abort> {
        halt.check().map(|()| Self { program, level, latest: Mutex::default() })
    }

    /// Solves it with some columns given other bounds.
    pub fn solve(
        &self,
        narrowed: impl IntoIterator<Item = (usize, Interval)>,
        halt: &Halt,
    ) -> Result<Answer, Abort> {
        Ok(match self.prove(narrowed, halt)? {
            None | Some((Proof::Infeasible, _)) => Answer::Infeasible,
            Some((Proof::Optimal { point, .. }, back)) => Answer::Optimal(back.point(point)),
            Some((Proof::Unbounded { direction }, back)) => {
                Answer::Unbounded { direction: back.direction(direction) }
            }
        })
    }

    /// An optimal point and the rows' multipliers, if there is one. The reduced costs are `c − yᵀA`.
    fn solve_with_multipliers(&self, halt: &Halt) -> Result<Option<(Vec<Number>, Vector)>, Abort> {
        let Some((Proof::Optimal { point, multipliers }, back)) = self.prove([], halt)? else {
            return Ok(None);
        };
        Ok(Some((back.point(point), back.multipliers(&self.program, multipliers))))
    }

    fn prove(
        &self,
        narrowed: impl IntoIterator<Item = (usize, Interval)>,
        halt: &Halt,
    ) -> Result<Option<(Proof, Reduction)>, Abort> {
        let Program { columns, rows, .. } = &self.program;
        let mut bounds: Vec<_> = columns.iter().map(|column| column.bounds.clone()).collect();
        narrowed.into_iter().for_each(|(column, interval)| bounds[column] = interval);
        let Some((linear, back)) = Linear::reduce(&self.program, bounds, halt)? else {
            return Ok(None);
        };
        let latest = lock(&self.latest);
        let mut rests = back.variables.iter().filter_map(|&own| latest.get(own).copied()).collect();
        drop(latest);
        let proof = solve(&linear, self.level, &mut rests, halt)?;
        let mut latest = lock(&self.latest);
        if latest.is_empty() {
            *latest = [vec![Rest::Lower; columns.len()], vec![Rest::Basic; rows.len()]].concat();
        }
        back.variables.iter().zip(rests).for_each(|(&variable, rest)| latest[variable] = rest);
        Ok(Some((proof, back)))
    }

    pub fn objective(&self, point: &[Number]) -> Number {
        let costs = self.program.columns.iter().map(|column| &column.cost).enumerate();
        Vector::from_iter(point.iter().cloned()).dot(costs) + &self.program.constant
    }
}

/// `rests` is empty or has a basis to start near, and gets the last one.
fn solve(
    linear: &Linear,
    level: Level,
    rests: &mut Vec<Rest>,
    halt: &Halt,
) -> Result<Proof, Abort> {
    if linear.rows.is_empty() {
        let places = vec![None; linear.costs.len()];
        return Ok(Simplex::new(linear, places, halt)?.run(None, true)?.expect("it may pivot"));
    }
    let floats = Floats::new(linear, level);
    let first = floats.first_view();
    let mut closer = None;
    let mut may_have_ray =
        linear.bounds[..linear.costs.len()].iter().any(|own| own.ends().count() < 2);
    for round in 0.. {
        let Proposal { places, conflict } =
            floats.propose(closer.as_ref().unwrap_or(&first), rests, halt)?;
        if conflict.as_ref().is_some_and(|own| refutes(linear, &own.1)) {
            break;
        }
        let mut simplex = Simplex::new(linear, places, halt)?;
        let proof = simplex.run(conflict.map(|own| own.0), round == REFINEMENTS)?;
        *rests = simplex.rests();
        if let Some(proof) = proof {
            return Ok(proof);
        }
        if simplex.is_feasible()
            && std::mem::take(&mut may_have_ray)
            && let Some(direction) = ray(linear, level, halt)?
        {
            return Ok(Proof::Unbounded { direction });
        }
        let [values, costs] = simplex.state()?;
        closer = Some(floats.closer_view(values, &costs, &first));
    }
    Ok(Proof::Infeasible)
}

/// Whether the rows, times these multipliers, sum to one that no point within the bounds meets.
fn refutes(linear: &Linear, multipliers: &Vector) -> bool {
    let (columns, sides) = linear.bounds.split_at(linear.costs.len());
    // A multiplier whose side is missing is noise.
    let side = |y: &Number, sides: &Interval| sides.end(y.is_negative()).cloned();
    let usable = |(y, sides)| side(y, sides).map_or(Number::ZERO, |_| y.clone());
    let multipliers: Vector = multipliers.values().iter().zip(sides).map(usable).collect();
    let used =
        multipliers.values().iter().zip(sides).map(|(y, own)| side(y, own).unwrap_or_default());
    let least = multipliers.dot(used.enumerate());
    let reach = |(terms, bounds): (&Terms, &Interval)| match multipliers.dot(borrowed(terms)) {
        a if a.is_zero() => Some(a),
        a => Some(bounds.end(a.is_positive())? * a),
    };
    linear
        .columns
        .iter()
        .zip(columns)
        .map(reach)
        .sum::<Option<Number>>()
        .is_some_and(|most| most < least)
}

/// The rates at which a variable with these bounds can move for ever. A column's are at most 1.
fn endless_rates(bounds: &Interval, is_column: bool) -> Interval {
    let end = |upper, most: i32| match bounds.end(upper) {
        Some(_) => Some(Number::ZERO),
        None => is_column.then(|| most.into()),
    };
    Interval { lower: end(false, -1), upper: end(true, 1) }
}

/// A direction along which every bound holds and the cost falls.
fn ray(linear: &Linear, level: Level, halt: &Halt) -> Result<Option<Vec<Number>>, Abort> {
    let rates = |(variable, bounds)| endless_rates(bounds, variable < linear.costs.len());
    let cone =
        Linear { bounds: linear.bounds.iter().enumerate().map(rates).collect(), ..linear.clone() };
    let Proof::Optimal { point, .. } = solve(&cone, level, &mut Vec::new(), halt)? else {
        unreachable!("the rates are bounded, and may all be zero");
    };
    let point = Vector::from_iter(point);
    Ok(point.dot(linear.costs.iter().enumerate()).is_negative().then(|| shortened(&cone, point)))
}

/// A ray in small whole numbers near this one, or else itself.
fn shortened(cone: &Linear, ray: Vector) -> Vec<Number> {
    let holds = |rates: &Vector| {
        let is_met = |(terms, sides): (&Terms, &Interval)| {
            rates.locate(|| borrowed(terms), sides.lower.as_ref(), sides.upper.as_ref()).is_eq()
        };
        rates.dot(cone.costs.iter().enumerate()).is_negative()
            && cone.rows.iter().zip(&cone.bounds[cone.costs.len()..]).all(is_met)
    };
    let rounded = |places| {
        ray.values().iter().map(|rate| (rate * Number::power_of_ten(places)).round()).collect()
    };
    (0..4).map(rounded).find(holds).unwrap_or(ray).into_values()
}

/// A direction along which every row holds and the objective improves without end, as each moving
/// variable's name and whole rate. It is empty if there is none. Whether the model has a solution
/// to start from is not asked.
pub(crate) fn endless_direction(
    model: &Model,
    level: Level,
    halt: &Halt,
) -> Result<Vec<(String, Number)>, Abort> {
    let mut program = match Program::new(model, halt) {
        Ok(program) => program,
        Err(Stop::Abort(abort)) => return Err(abort),
        Err(_) => return Ok(Vec::new()),
    };
    if program
        .columns
        .iter()
        .all(|own| own.cost.is_zero() || own.bounds.end(own.cost.is_negative()).is_some())
    {
        return Ok(Vec::new());
    }
    program.rows.iter_mut().for_each(|row| row.sides = endless_rates(&row.sides, false));
    let bounds = program.columns.iter().map(|own| endless_rates(&own.bounds, false)).collect();
    let (linear, back) = Linear::reduce(&program, bounds, halt)?.expect("all rates may be zero");
    let direction = back.direction(ray(&linear, level, halt)?.unwrap_or_default());
    let unit = direction.iter().fold(Number::ZERO, |unit, rate| unit.gcd(rate));
    let moves = model.variables().iter().zip(direction).filter(|own| !own.1.is_zero());
    Ok(moves.map(|(variable, rate)| (variable.name.clone(), rate / &unit)).collect())
}

/// `left.0 × left.1 + right.0 × right.1`.
pub(super) fn combination(left: (&Number, &Terms), right: (&Number, &Terms)) -> Terms {
    let mut others = right.1.iter().map(|(unknown, a)| (*unknown, right.0 * a)).peekable();
    let mut terms = Vec::with_capacity(left.1.len().max(right.1.len()));
    for (unknown, a) in left.1 {
        terms.extend(std::iter::from_fn(|| others.next_if(|term| term.0 < *unknown)));
        let same = others.next_if(|term| term.0 == *unknown).unwrap_or_default();
        terms.push((*unknown, left.0 * a + same.1));
    }
    terms.extend(others);
    terms.retain(|term| !term.1.is_zero());
    terms
}
