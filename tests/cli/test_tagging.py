import pytest
from typer.testing import CliRunner

import pylefko as lk
from pylefko.cli._tagging import app

PLAN = "plan --rho 0.9 --L 0.3 --F 0.2 --M 0.4"


def run(command, *more):
    return CliRunner().invoke(app, [*command.split(), *more], catch_exceptions=False).output


@pytest.mark.parametrize(
    "question",
    [
        "--interval 0.25 --duration 2",
        "--interval 0.25 --duration 2 --released 1118",
        "--interval 0.25 --released 1118",
        "--edges 0,.25,.5,.75,1,1.25,1.5,1.75,2 --season 1,1",
        "--edges 0,.25,.5,.75,1,1.25,1.5,1.75,2,3 --released 1118 --cv 0.25",
    ],
)
def test_each_question_leads_to_the_worked_example(question):
    assert [line.split()[-1] for line in run(f"{PLAN} {question}").splitlines()] == [
        "1,118",
        "2",
        "0.25",
        "0.211",
        "236",
    ]


@pytest.mark.parametrize(
    ("question", "message"),
    [("--interval 1 --duration 2 --released 9 --cv 0.1", "at most two"), ("--edges 0;1", "--edges must be numbers")],
)
def test_bad_questions_are_named(question, message):
    with pytest.raises(lk.ArgumentError, match=message):
        run(f"{PLAN} {question}")


def test_fit_reads_a_table(tmp_path):
    table = lk.tagging.simulate(released=5000, rho=0.9, L=0.3, F=0.2, M=0.4, interval=0.25, duration=2, seed=1)
    table.rename(columns={"single": "one"}).to_csv(tmp_path / "recaptures.csv", sep=";", decimal=",", index=False)
    output = run(
        "fit --objective mortality --method regression --released 5000 --single one", str(tmp_path / "recaptures.csv")
    )
    assert output.strip() == repr(lk.tagging.fit(table, "mortality", method="regression", released=5000))
