"""Where to put the spare.

An ore mill can afford a few more machines. Which ones earn their keep?
"""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Where to put the spare")

with app.setup(hide_code=True):
    import marimo as mo
    from matplotlib.figure import Figure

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
    # Where to put the spare

    Ore goes through a ball mill, a pump and a cyclone, 500 tonnes of it every hour. Without the
    mill or the pump, everything stops. Without the cyclone the plant limps on. You may install up
    to three of each, side by side, and one that works is enough.

    | machine | share of time down, $q$ | tonnes an hour lost without it, $\Delta$ | price |
    | :-- | --: | --: | --: |
    | ball mill | 5% | 500 | 60 |
    | pump | 10% | 500 | 5 |
    | cyclone | 8% | 200 | 3 |

    The mill is the heart of the plant, and everyone wants a second one. **Are they right?**

    ## The formula

    A stage with $x$ machines stops only when all of them are down. If they fail and are repaired
    independently, the chances multiply, and that happens for a share $q^x$ of the time. Each stage
    passes on what it is given, less its own share of loss:

    $$
    \text{lost output} = 500 - 500 \prod_i \Bigl(1 - q_i^{x_i} \frac{\Delta_i}{500}\Bigr)
    \;\approx\; \sum_i q_i^{x_i} \Delta_i
    $$

    The sum is the pencil version: how often, times how much. The simulation multiplies no chances.
    It lets machines break and be mended, year after year, and weighs the ore.
    """)


@app.function
def plant(mills: int, pumps: int, cyclones: int, crews: int | None = None) -> relicheck.Scenario:
    """Illustrative data. Without a number of crews, no repair ever waits."""
    stages = [
        # name, machines, mean life, mean repair, output without it, price
        ("ball mill", mills, 950, 50, 0, 60),
        ("pump", pumps, 270, 30, 0, 5),
        ("cyclone", cyclones, 460, 40, 300, 3),
    ]
    elements = [
        {
            "name": name,
            "units": units,
            "max_units": 3,
            "life": {"dist": "exponential", "mean": life},
            "repair": {"dist": "exponential", "mean": repair},
            "output_when_down": without,
            "uses": {"cost": cost},
        }
        for name, units, life, repair, without, cost in stages
    ]
    return relicheck.load(
        {
            "model": "redundancy",
            "time_unit": "h",
            "full_output": 500,
            "combine": "product",
            "element": elements,
            "goal": {"maximize": "output", "limits": {"cost": price(mills, pumps, cyclones)}},
            "reality": {"crews": crews} if crews else {},
        }
    )


@app.function
def price(mills: int, pumps: int, cyclones: int) -> int:
    return 60 * mills + 5 * pumps + 3 * cyclones


@app.function
def experiment(scenario: relicheck.Scenario, runs: int = 30_000) -> relicheck.Result:
    return relicheck.verify(
        scenario,
        measures="lost_output",
        engine="compiled",
        estimator="plain",
        runs=runs,
        tolerance=0.05,
    )


@app.function
def loss(mills: int, pumps: int, cyclones: int) -> float:
    return calculated(relicheck.solve(plant(mills, pumps, cyclones), measures="lost_output"))


@app.function
def picture(view: str, result: relicheck.Result, best: relicheck.Result) -> Figure:
    if view == "the best for each budget":
        return best.plot("frontier")
    return result.plot("history" if view == "one history" else "convergence")


@app.cell
def controls():
    mills = slider("Ball mills, at 60 each", 1, 3, 1, 1)
    pumps = slider("Pumps, at 5 each", 1, 3, 1, 1)
    cyclones = slider("Cyclones, at 3 each", 1, 3, 1, 1)
    one_crew = mo.ui.switch(label="**Break it:** all repairs queue for one crew")
    view = mo.ui.radio(
        ["the simulation closing in", "the best for each budget", "one history"],
        value="the simulation closing in",
        label="Show",
    )
    return cyclones, mills, one_crew, pumps, view


@app.cell
def outcome(cyclones, mills, one_crew, pumps):
    design = mills.value, pumps.value, cyclones.value
    scenario = plant(*design, crews=1 if one_crew.value else None)
    result = experiment(scenario)
    best = relicheck.optimize(scenario, measures="lost_output")
    return best, design, result


@app.cell(hide_code=True)
def display(best, cyclones, design, mills, one_crew, pumps, result, view):
    is_best = tuple(best.decision["units"].values()) == design
    bench(
        [mills, pumps, cyclones, one_crew],
        view,
        scoreboard(result, "tonnes lost per hour", ".2f"),
        f"This design costs {price(*design)}. By the formula, "
        + (
            "nothing at that price or less is better."
            if is_best
            else f"that money could bring the loss down to {calculated(best):.2f}."
        ),
        picture(view.value, result, best),
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Exercises

    Each starts from one machine of each kind. Predict first, and then try.
    """)


@app.cell(hide_code=True)
def _():
    bare = loss(1, 1, 1)
    second_mill = bare - loss(2, 1, 1)
    second_pump = bare - loss(1, 2, 1)
    second_cyclone = bare - loss(1, 1, 2)
    exercise(
        "**1.** You may buy one more machine. Put the three in order of value for money.",
        f"""
        Pump, cyclone, mill. A second pump saves {second_pump:.1f} tonnes an hour, which is
        {second_pump / 5:.1f} for each unit of money. A cyclone saves {second_cyclone:.1f}, or
        {second_cyclone / 3:.1f} for each. The mill that everyone wanted saves {second_mill:.1f}, or
        only {second_mill / 60:.2f}. Do not ask which machine matters most. Ask what the next coin
        buys.
        """,
    )
    return (second_pump,)


@app.cell(hide_code=True)
def _(second_pump):
    third_pump = loss(1, 2, 1) - loss(1, 3, 1)
    exercise(
        "**2.** The second pump was a bargain. How much does the third one save?",
        f"""
        A tenth as much: {third_pump:.2f} tonnes an hour, after {second_pump:.1f}. The third pump is
        needed only when the second is down too, and that is a share $q$ of the time. Each spare
        costs the same as the last and earns $q$ times as much, which is why good designs spread
        their spares around.
        """,
    )


@app.cell(hide_code=True)
def _():
    promised = loss(3, 3, 3)
    with_crews = [simulated(experiment(plant(3, 3, 3, crews), runs=8000)) for crews in (1, 2, 3)]
    exercise(
        """
        **3.** Buy three of everything, and flip the switch. How far off is the formula now? Where
        did it assume anything about crews?
        """,
        f"""
        It promises a loss of {promised:.2f}, and the plant loses about {with_crews[0]:.0f}. The
        assumption hid in the word *independently*. With one crew, a pump stays broken because a
        mill is being mended, and every running spare adds to the queue. A second crew brings the
        loss to about {with_crews[1]:.1f}, and a third to {with_crews[2]:.1f}. The best spare here
        is a fitter.
        """,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ---
    The data are illustrative. The model follows S. Sh. Balasanyan and E. M. Gevorgyan, "Approximate
    solution of the problem of redundancy optimization of a complex technological ore grinding
    system" (2024).
    """)


if __name__ == "__main__":
    app.run()
