use std::io::Write;

use illiac::Number;
use illiac::formats::{read_solution, write_solution};

use crate::support::{HARBOUR_LP, number, read};

const VERSION_1: &str = include_str!("../fixtures/solution-v1.sol");

fn values(text: &str) -> Result<Vec<Number>, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    read_solution(&read(HARBOUR_LP), &file).map_err(|error| error.to_string())
}

#[test]
fn the_first_version_is_still_written_and_read() {
    let point = ["2", "1", "1"].map(number);
    assert_eq!(values(VERSION_1).unwrap(), point);
    let mut text = Vec::new();
    write_solution(&read(HARBOUR_LP), &point, &mut text).unwrap();
    assert_eq!(
        Vec::from_iter(str::from_utf8(&text).unwrap().lines()),
        Vec::from_iter(VERSION_1.lines())
    );
    assert!(write_solution(&read(HARBOUR_LP), &point[1..], Vec::new()).is_err());
}

#[test]
fn other_solvers_files_are_read() {
    for text in [
        "\u{FEFF}barge\t2\r\ntug 1.0",
        "solution status: optimal solution found\nobjective value:   22\nbarge   2 \t(obj:7)\ntug  1 \t(obj:-2)\n",
        "# Solution for model harbour\n# Objective value = 22\nbarge 2e+00\ncrane -0\ntug 1\n",
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 22\n# Columns 3\nbarge 2\ncrane 0\ntug 1\n\
         # Rows 1\nbudget 7.25\n\n# Dual solution values\nFeasible\n# Columns 3\nbarge 9\n",
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 22\n# Columns -2\nbarge 2 0\ntug 1 2\n",
        "Columns\n Index Status Lower Upper Primal Dual Type Name\n 0 0 6 2 Integer barge\n 2 BS -1 inf 1 0 Integer tug\n\
         Rows\n 0 -inf 14 7.25 budget\n",
        "Optimal - objective value 22\n 0 budget 7.25 0\n 1 crew 1 0\n 2 towing 0 0\n 0 barge 2 7\n 2 tug 1 -2\n",
        "Optimal - objective value 22.00000000\n      0 barge  2  7\n**    2 tug  1  -2\n",
        "<?xml version = \"1.0\"?>\n<variables>\n<variable name=\"barge\" index=\"0\" value=\"2\"/>\n\
         <variable name=\"tug\" index=\"2\" value=\"1\"/>\n</variables>\n",
    ] {
        assert_eq!(values(text).unwrap(), ["2", "0", "1"].map(number), "{text}");
    }
    assert_eq!(
        values("s OPTIMUM FOUND\nv -barge crane\nv tug").unwrap(),
        ["0", "1", "1"].map(number)
    );
    assert_eq!(values("=obj= 10\n").unwrap(), ["0"; 3].map(number));
}

#[test]
fn doubtful_files_are_refused() {
    for (text, cause) in [
        ("barge 2\nferry 1", "line 2: the model has no variable `ferry`"),
        ("barge 2\nbarge 3", "two different values"),
        ("barge two", "`two` is not a number"),
        ("barge", "name and its value"),
        ("", "holds no solution"),
        ("=infeas=", "no solution"),
        ("solution status: infeasible\nno solution available", "no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone", "no solution"),
    ] {
        let error = values(text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
