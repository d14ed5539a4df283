import illiac
import pulp
import pytest


def variable(problem, name, lower, upper, kind):
    return getattr(problem, "add_variable", pulp.LpVariable)(name, lower, upper, kind)


def solve(problem, **options):
    """The status's name, and whether there is a solution."""
    answer = problem.solve(illiac.pulp.ILLIAC(msg=False, **options))
    if hasattr(answer, "has_solution"):
        return answer.status.name, answer.has_solution
    return pulp.LpStatus[answer], problem.sol_status > 0


def knapsack(profits, weights, capacities):
    problem = pulp.LpProblem("knapsack", pulp.LpMaximize)
    picks = [variable(problem, f"x{j}", 0, 1, "Binary") for j in range(len(profits))]
    problem += pulp.lpDot([int(profit) for profit in profits], picks) + 7
    for row, capacity in zip(weights, capacities, strict=True):
        problem += pulp.lpDot([int(weight) for weight in row], picks) <= int(capacity)
    return problem, picks


def test_a_knapsack_is_optimal():
    problem, picks = knapsack([6, 5, 5], [[4, 3, 3]], [6])
    assert solve(problem) == ("Optimal", True)
    assert ([pick.value() for pick in picks], pulp.value(problem.objective)) == ([0, 1, 1], 17)


def test_general_integers_and_no_objective():
    problem = pulp.LpProblem("coins")
    threes, fives = (variable(problem, name, 0, None, "Integer") for name in ("threes", "fives"))
    problem += 3 * threes + 5 * fives == 14
    assert solve(problem) == ("Optimal", True)
    assert (threes.value(), fives.value()) == (3, 1)
    problem += threes <= 2
    assert solve(problem) == ("Infeasible", False)


def test_a_time_limit_is_not_optimal(endless):
    problem, _ = knapsack(*endless)
    assert solve(problem, timeLimit=0.3)[0] in ("TimeLimit", "Not Solved")


def test_a_warm_start_is_the_incumbent():
    problem, picks = knapsack([6, 5, 5], [[4, 3, 3]], [6])
    picks[0].setInitialValue(1)
    assert solve(problem, warmStart=True, maxNodes=0) in (("NodeLimit", True), ("Not Solved", True))
    assert pulp.value(problem.objective) == 13


def test_a_continuous_model_is_solved():
    problem = pulp.LpProblem("blend", pulp.LpMaximize)
    oil, gas = (variable(problem, name, 0, None, "Continuous") for name in ("oil", "gas"))
    problem += oil + gas
    problem += 3 * oil + gas <= 5
    problem += oil + 4 * gas <= 5
    solve(problem)
    assert pulp.value(problem.objective) == pytest.approx(25 / 11)
