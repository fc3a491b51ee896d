"""Too soon or too late.

The liners still work, but they are wearing thin. When should you pay to replace them?
"""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Too soon or too late")

with app.setup(hide_code=True):
    import marimo as mo

    import relicheck
    from relicheck.classroom.blackboard import (
        bench,
        calculated,
        exercise,
        scoreboard,
        simulated,
        slider,
        styles,
    )


@app.cell(hide_code=True)
def _():
    styles()


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # Too soon or too late

    Steel liners protect the inside of a mill, and the ore grinds them away. With new ones the mill
    earns 120 an hour. Half worn, it earns 95, and the liners are eight times as likely to break.
    Every so often you pay 1,500 to look inside. Then you must choose: close up and carry on, or
    reline for 12,000. A breakage costs 30,000, and the mill stands idle until the next look.

    Reline too soon, and you throw good steel away. Too late, and you gamble the mill. So you chalk
    a line on the gauge, and reline whenever the wear has passed it. **Where should the line be?**

    ## The formula

    The future is endless, but it repeats itself: with every new set of liners the story starts
    afresh. So it is enough to understand one set, from fitting to scrapping.

    $$
    \text{income per hour} =
    \frac{\text{mean of (earnings} - \text{looks} - \text{relining or breakage) for one set}}
         {\text{mean hours that one set lasts}}
    $$

    The two means are the hard part. Wear $X$ runs from 0 to 1. After a look that finds it at $z$,
    it grows at a speed $\gamma$ that depends on the ore, and so is drawn by chance:

    $$
    X(t) = z + (1 - z)\,\frac{\gamma t}{1 + \gamma t}
    \qquad\qquad \text{rate of breakage} \propto \frac{1}{(1 - X)^3}
    $$

    The solver averages over all speeds and all levels of wear. The simulation just runs the mill,
    follows your rule and keeps the books.
    """)


@app.function
def mill(
    line: float | None = 20, period: float = 240, breakage: float = 30, by_eye: bool = False
) -> relicheck.Scenario:
    """Illustrative data. The line is in percent; without one, the solver finds the best."""
    liners: dict[str, object] = {
        "name": "liners",
        "wear_speed": {"dist": "gamma", "shape": 4, "scale": 0.00015},
        "failure": {"rate": 0.00005, "wear_exponent": 3},
        "income": [[0, 120], [0.5, 95], [1, 20]],
        "action": [
            {"name": "carry on", "when": "working"},
            {"name": "reline", "when": "working", "cost": 12_000, "duration": 16, "keeps": 0},
            {
                "name": "rebuild",
                "when": "failed",
                "cost": 1000 * breakage,
                "duration": 36,
                "keeps": 0,
            },
        ],
    }
    if line is not None:
        rule = [[0, "carry on"], [line / 100, "reline"]]
        liners["policy"] = {"working": rule, "failed": [[0, "rebuild"]]}
    return relicheck.load(
        {
            "model": "wear",
            "time_unit": "h",
            "period": period,
            "inspection_cost": 1500,
            "subsystem": [liners],
            "reality": {"measurement_noise": 0.2 if by_eye else 0},
        }
    )


@app.function
def experiment(scenario: relicheck.Scenario) -> relicheck.Result:
    return relicheck.verify(
        scenario, measures="income_rate", engine="compiled", runs=3000, tolerance=0.01
    )


@app.function
def income(scenario: relicheck.Scenario) -> float:
    return calculated(relicheck.solve(scenario, measures="income_rate"))


@app.function
def best_rule(period: float = 240, breakage: float = 30) -> tuple[float, float]:
    """The best line in percent, and the income that it gives."""
    best = relicheck.solve(mill(None, period, breakage), measures="income_rate")
    line, _ = best.decision["policy"]["liners"]["working"][-1]
    return 100 * line, calculated(best)


@app.cell
def controls():
    line = slider("The line: reline from this wear, in %", 10, 90, 2, 20)
    period = slider("Hours between looks", 120, 960, 120, 240)
    breakage = slider("Cost of a breakage, in thousands", 15, 60, 15, 30)
    by_eye = mo.ui.switch(label="**Break it:** wear is judged by eye, to ±20 points")
    plots = {"the simulation closing in": "convergence", "the wear, look by look": "paths"}
    view = mo.ui.radio(list(plots), value="the simulation closing in", label="Show")
    return breakage, by_eye, line, period, plots, view


@app.cell
def outcome(breakage, by_eye, line, period):
    result = experiment(mill(line.value, period.value, breakage.value, by_eye.value))
    _, attainable = best_rule(period.value, breakage.value)
    return attainable, result


@app.cell(hide_code=True)
def display(attainable, breakage, by_eye, line, period, plots, result, view):
    bench(
        [line, period, breakage, by_eye],
        view,
        scoreboard(result, "net income per hour", ".2f"),
        f"With the line in the best place, the formula gives {attainable:.2f}. Can you find it?",
        result.plot(plots[view.value]),
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Exercises

    Each starts from the sliders as you found them. Predict first, and then try.
    """)


@app.cell(hide_code=True)
def _():
    best_line, best_income = best_rule()
    near_miss = 1 - min(income(mill(best_line + miss)) for miss in (-5, 5)) / best_income
    too_soon, too_late = income(mill(10)), income(mill(90))
    exercise(
        "**1.** Find the best line. How much do you lose if you miss it by five points?",
        f"""
        The best line is at {best_line:.0f}% wear, and earns {best_income:.1f} an hour. Missing it
        by five points costs at most {near_miss:.1%}: a hill is flat on top. The slopes are another
        matter. A line at 10% earns {too_soon:.1f}, and one at 90% earns {too_late:.1f}. Having a
        sensible rule matters far more than having the perfect one.
        """,
    )
    return best_income, best_line


@app.cell(hide_code=True)
def _(best_line):
    wary_line, wary_income = best_rule(breakage=60)
    unmoved = income(mill(best_line, breakage=60))
    exercise(
        "**2.** A breakage turns out to cost twice as much. Should the line come down to half?",
        f"""
        No, only from {best_line:.0f}% to {wary_line:.0f}%, and moving it gains just
        {wary_income - unmoved:.2f} an hour. New liners break too, and no line prevents that.
        Relining removes only the extra risk that comes with wear, and its price has not changed.
        """,
    )


@app.cell(hide_code=True)
def _(best_income, best_line):
    good_rule_by_eye = experiment(mill(best_line, by_eye=True))
    late_rule_by_eye = experiment(mill(70, by_eye=True))
    exercise(
        """
        **3.** Flip the switch. Each reading now has a standard deviation of 20 points, and is as
        often too high as too low. Do the errors cancel? Try the best line, and then 70%.
        """,
        f"""
        They do not. At the best line, income falls from {best_income:.1f}
        to {simulated(good_rule_by_eye):.1f}. But at 70% it *rises*, from
        {calculated(late_rule_by_eye):.1f} to {simulated(late_rule_by_eye):.1f}. A low reading is
        put right at the next look, while a high one scraps the liners for good. So a fair but noisy
        gauge acts like a lower line, which happens to help a rule that was too late. *Disagree*
        says that the formula is wrong about this mill, not that the mill does worse.
        """,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ---
    The data are illustrative. The model follows N. S. Podtsykin, "A mathematical model of
    preventive maintenance of a complex technical system" (in Russian).
    """)


if __name__ == "__main__":
    app.run()
