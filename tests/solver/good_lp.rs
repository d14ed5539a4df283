//! illiac as good_lp's solver.

use good_lp::{
    Expression, ModelWithSOS1, ModelWithSOS2, ProblemVariables, ResolutionError, Solution,
    SolutionStatus, SolverModel, Variable, WithInitialSolution, WithMipGap, WithTimeLimit,
    constraint, variable, variables,
};
use illiac::generate::Family;
use illiac::good_lp::{IlliacProblem, illiac};
use illiac::{Model, Number, Sense};

use crate::common::{Case, family, seeds};

/// Every variable gets the same name, which good_lp allows.
fn restated(model: &Model) -> (IlliacProblem, Vec<Variable>) {
    let (mut problem, float) =
        (ProblemVariables::new(), |own: &Option<Number>| own.as_ref().map(Number::to_f64));
    let column = |own: &illiac::Variable| {
        problem.add(
            variable()
                .name("x[1]")
                .integer()
                .clamp(float(&own.lower).unwrap(), float(&own.upper).unwrap()),
        )
    };
    let x: Vec<_> = model.variables().iter().map(column).collect();
    let costs: Expression =
        model.variables().iter().zip(&x).map(|(own, &x)| own.cost.to_f64() * x).sum();
    let unsolved = if model.sense() == Sense::Maximize {
        problem.maximise(costs)
    } else {
        problem.minimise(costs)
    };
    let mut problem = unsolved.using(illiac);
    for row in model.constraints() {
        let sum = || row.terms().map(|(j, a)| a.to_f64() * x[j]).sum::<Expression>();
        problem = match (float(&row.lower), float(&row.upper)) {
            (Some(lower), Some(upper)) if lower == upper => problem.with(sum().eq(lower)),
            (lower, upper) => problem
                .with_all(lower.map(|own| sum().geq(own)))
                .with_all(upper.map(|own| sum().leq(own))),
        };
    }
    (problem, x)
}

#[test]
fn good_lp_agrees_with_brute_force() {
    let fits_doubles = |case: &Case| {
        let mut sides =
            case.model.constraints().iter().flat_map(|row| row.lower.iter().chain(&row.upper));
        sides.all(|side| side.to_f64().abs() < 1e15)
    };
    for case in seeds(100).map(Case::new).filter(fits_doubles) {
        let (problem, x) = restated(&case.model);
        let found = problem.solve().map(|solution| {
            assert!(matches!(solution.status(), SolutionStatus::Optimal));
            case.value(&Vec::from_iter(x.iter().map(|&x| solution.value(x).try_into().unwrap())))
        });
        let expected =
            case.objectives().first().cloned().map(Some).ok_or(ResolutionError::Infeasible);
        assert_eq!(found, expected, "seed {}", case.seed);
    }
}

#[test]
fn values_keep_their_precision_and_faults_their_cause() {
    variables! { problem: x; }
    let thirds = problem.clone().maximise(x).using(illiac).with(constraint!(3 * x <= 100_000_001));
    assert_eq!(thirds.solve().unwrap().value(x), 100_000_001.0 / 3.0);
    let endless = problem.clone().maximise(x).using(illiac);
    assert_eq!(endless.solve().unwrap_err(), ResolutionError::Unbounded);
    let fault = problem.maximise(x).using(illiac).with(constraint!(f64::NAN * x <= 1)).solve();
    assert!(fault.unwrap_err().to_string().contains("`c0` holds NaN"));
}

#[test]
fn a_limit_is_not_called_optimal() {
    let model = family(Family::Knapsack, 30, 250, 1);
    let within = restated(&model).0.with_mip_gap(0.2).unwrap().solve().unwrap();
    assert!(matches!(within.status(), SolutionStatus::GapLimit));
    let (problem, x) = restated(&model);
    let started = problem.with_initial_solution([(x[7], 1.0)]).with_time_limit(0).solve().unwrap();
    assert!(matches!(started.status(), SolutionStatus::TimeLimit) && started.value(x[7]) == 1.0);
}

#[test]
fn sets_are_kept() {
    variables! { problem: 0 <= a <= 1; 0 <= b <= 1; 0 <= c <= 1; }
    let (gain, order) = (6 * a + b + 7 * c, a + 2 * b + 3 * c);
    let fresh = || problem.clone().maximise(&gain).using(illiac);
    assert_eq!(fresh().with_sos1(&order).solve().unwrap().eval(&gain), 7.0);
    assert_eq!(fresh().with_sos2(&order).solve().unwrap().eval(&gain), 8.0);
}
