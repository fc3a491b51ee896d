"""The leak that nobody sees.

A valve can fail without a sound. How often is it worth driving out to look?
"""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="The leak that nobody sees")

with app.setup(hide_code=True):
    import math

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
    # The leak that nobody sees

    Far out on a gas pipeline stands a valve. Once in 900 days, on average, it starts to leak. No
    alarm rings. It just loses gas worth 350 a day until somebody drives out, finds the leak and
    mends it for 9,000. Each trip costs 1,000, and one look in five misses a leak that is there.

    Go every week, and you pay mostly to hear that all is well. Go once a year, and a leak can blow
    for months. **How often should you go?**

    ## The formula

    Say that you look every $\delta$ days, and find a leak with probability $P$. A leak waits about
    half a period for its first look, and a whole period more for each miss. So it stays hidden for
    ${D \approx \delta\,(1/P - 1/2)}$ days. One round of the story is a life $\mu$ and then that
    wait:

    $$
    \text{cost per day} = \underbrace{\frac{c_\text{trip}}{\delta}}_{\text{looking}} +
    \underbrace{\frac{c_\text{repair} + qD}{\mu + D}}_{\text{leaking and mending}}
    \qquad\qquad
    \delta_\text{best} \approx \sqrt{\frac{c_\text{trip}\,\mu}{q\,(1/P - 1/2)}}
    $$

    Here $q$ is the loss per day. One term falls as $\delta$ grows and the other rises, so there is
    a valley between them. The solver uses the exact $D$. The simulation knows nothing of $D$: it
    springs leaks, sends the crew and adds up the bills.
    """)


@app.function
def pipeline(
    period: float = 30,
    detection: float = 80,
    loss: float = 350,
    buried: bool = False,
    trip: float = 1000,
) -> relicheck.Scenario:
    """Illustrative data. Detection is in percent."""
    valve = {
        "name": "valve",
        "strategy": "repair",
        "life": {"dist": "exponential", "mean": 900},
        "inspection_cost": trip,
        "repair_cost": 9000,
        "loss_rate": loss,
        "detection": detection / 100,
    }
    return relicheck.load(
        {
            "model": "inspection",
            "time_unit": "d",
            "period": period,
            "object": [valve],
            "goal": {"period": [5, 500]},
            "reality": {"blind_share": 0.1 if buried else 0, "blind_factor": 10},
        }
    )


@app.function
def experiment(scenario: relicheck.Scenario) -> relicheck.Result:
    return relicheck.verify(
        scenario, measures="cost_rate", engine="compiled", runs=100_000, tolerance=0.01
    )


@app.function
def cost(scenario: relicheck.Scenario) -> float:
    return calculated(relicheck.solve(scenario, measures="cost_rate"))


@app.function
def best_plan(scenario: relicheck.Scenario) -> tuple[float, float]:
    """The best period, and its cost per day."""
    best = relicheck.optimize(scenario, measures="cost_rate")
    return best.decision["period"], calculated(best)


@app.cell
def controls():
    period = slider("Days between looks, $\\delta$", 10, 240, 2, 30)
    detection = slider("Leaks found per look, $P$, in %", 30, 100, 10, 80)
    loss = slider("Loss per day of leaking, $q$", 100, 1400, 50, 350)
    buried = mo.ui.switch(label="**Break it:** one leak in ten is ten times as hard to find")
    plots = {"the simulation closing in": "convergence", "the valley of cost": "cost"}
    view = mo.ui.radio(list(plots), value="the simulation closing in", label="Show")
    return buried, detection, loss, period, plots, view


@app.cell
def outcome(buried, detection, loss, period):
    scenario = pipeline(period.value, detection.value, loss.value, buried.value)
    result = experiment(scenario)
    _, attainable = best_plan(scenario)
    return attainable, result


@app.cell(hide_code=True)
def display(attainable, buried, detection, loss, period, plots, result, view):
    bench(
        [period, detection, loss, buried],
        view,
        scoreboard(result, "cost per day", ".2f"),
        f"With the best period, the formula gives {attainable:.2f}. Can you find it?",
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
    square_root = math.sqrt(1000 * 900 / (350 * (1 / 0.8 - 1 / 2)))
    best_period, least_cost = best_plan(pipeline())
    pencil_excess = cost(pipeline(square_root)) / least_cost - 1
    monthly_excess = cost(pipeline(30)) / least_cost - 1
    exercise(
        "**1.** Work out the best period by the square root. How much does its error cost you?",
        f"""
        The square root gives {square_root:.0f} days, and an exact search gives {best_period:.0f}.
        The error costs {pencil_excess:.2%}, because a valley is flat at the bottom. Going every 30
        days, because that is how it was always done, costs {monthly_excess:.0%} more than it need.
        """,
    )
    return best_period, least_cost


@app.cell(hide_code=True)
def _(best_period):
    dear_period, _ = best_plan(pipeline(loss=1400))
    exercise(
        "**2.** Gas becomes four times as dear. Do you go four times as often?",
        f"""
        About twice as often: every {dear_period:.0f} days, in place of {best_period:.0f}. The loss
        stands under the square root. That is a comfort, since you seldom know it well: an error in
        $q$ is roughly halved on its way to the period.
        """,
    )


@app.cell(hide_code=True)
def _(least_cost):
    _, with_detector = best_plan(pipeline(detection=100, trip=1500))
    exercise(
        "**3.** A new detector never misses. How much more would you pay for each trip with it?",
        f"""
        Up to about half as much again. Perfect looks cut the wait from $0.75\\,\\delta$ to
        $0.5\\,\\delta$, and at the best period only the product of that factor and the trip's price
        matters. To check: with perfect trips at 1,500 the least cost is {with_detector:.1f} a day,
        against {least_cost:.1f} now.
        """,
    )


@app.cell(hide_code=True)
def _():
    some_buried = experiment(pipeline(60, buried=True))
    easy_wait, hard_wait = (60 * (1 / chance - 1 / 2) for chance in (0.8, 0.08))
    hard_share = 0.1 * hard_wait / (0.1 * hard_wait + 0.9 * easy_wait)
    exercise(
        """
        **4.** Look every 60 days, and flip the switch. Nine leaks in ten are just as the formula
        thinks. Is it then nine tenths right?
        """,
        f"""
        No. It says {calculated(some_buried):.0f} a day, and the real bill
        is {simulated(some_buried):.0f}. An ordinary leak blows for about {easy_wait:.0f} days and a
        hard one for {hard_wait:.0f}, so that one leak in ten loses {hard_share:.0%} of the gas. A
        mean can belong to its rare cases.
        """,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ---
    The data are illustrative. The model follows M. S. Chernetskyi's paper on the maintenance of
    concentrated elements of main gas pipelines (2022, in Ukrainian).
    """)


if __name__ == "__main__":
    app.run()
