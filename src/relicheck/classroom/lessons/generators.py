"""The race to repair.

Three generators, and two are enough. So why do the lights go out?
"""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="The race to repair")

with app.setup(hide_code=True):
    import math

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
    # The race to repair

    A remote station has three generators, and any two can carry the load. When one fails, the
    lights do not even flicker. But a race has begun. The fitters hurry to bring it back, while the
    two survivors, now overloaded, wear out several times as fast. If the fitters win, nobody ever
    hears of it. If they lose, the station goes dark.

    A generator lasts 9,000 hours on average, and a repair takes 40. **How likely is a blackout in
    the next 10,000 hours?** One in a thousand? One in ten? Write down your guess.

    ## The formula

    Count the races, and ask how many are lost. If each generator fails at the rate $\lambda$, a
    time $T$ brings about $3\lambda T$ races. In each, the repair ends at the rate $\mu$, and the
    two survivors, ageing $k$ times as fast, fail at the rate $2k\lambda$. The quicker wins in
    proportion to its rate. One lost race is enough, so

    $$
    P(\text{blackout}) \approx 1 - \exp\Bigl(-\underbrace{3\lambda T}_{\text{races}} \times
    \underbrace{\frac{2k\lambda}{2k\lambda + \mu}}_{\text{share lost}}\Bigr)
    $$

    That is the pencil version, for machines that fail as readily new as old. The formula below is
    the full Markov chain, which also lets them wear out. The simulation knows no formula at all.
    It lives through those 10,000 hours again and again, and counts the blackouts.
    """)


@app.function
def station(
    repair: float = 40,
    overload: float = 5,
    shape: float = 1,
    common_cause: bool = False,
    life: float = 9000,
    hours: float = 10_000,
) -> relicheck.Scenario:
    """Illustrative data."""
    generators = {
        "name": "generator",
        "count": 3,
        # This scale keeps the mean life the same at every shape.
        "life": {"dist": "weibull", "shape": shape, "scale": life / math.gamma(1 + 1 / shape)},
        "repair": {"dist": "exponential", "mean": repair},
    }
    return relicheck.load(
        {
            "model": "load-sharing",
            "time_unit": "h",
            "horizon": hours,
            "needed": 2,
            "unit": [generators],
            # Survivors age at (3 / 2) to this power.
            "sharing_exponent": math.log(overload, 3 / 2),
            "reality": {"common_cause": 0.02 if common_cause else 0},
        }
    )


@app.function
def experiment(scenario: relicheck.Scenario) -> relicheck.Result:
    return relicheck.verify(
        scenario,
        measures="unreliability",
        engine="compiled",
        estimator="plain",
        runs=800_000,
        tolerance=0.05,
    )


@app.function
def risk(scenario: relicheck.Scenario) -> float:
    return calculated(relicheck.solve(scenario, measures="unreliability"))


@app.function
def by_pencil(repair: float, overload: float) -> float:
    races, second_failure = 3 * 10_000 / 9000, 2 * overload / 9000
    return 1 - math.exp(-races * second_failure / (second_failure + 1 / repair))


@app.function
def picture(view: str, scenario: relicheck.Scenario, result: relicheck.Result) -> Figure:
    if view == "the risk over time":
        return relicheck.solve(scenario, measures="unreliability").plot("curves")
    return result.plot("history" if view == "one history" else "convergence")


@app.cell
def controls():
    repair = slider("Mean repair time, in hours", 10, 160, 10, 40)
    overload = slider("Overload $k$", 1, 8, 1, 5)
    shape = slider("Wear-out (Weibull shape; 1 is none)", 1, 2.5, 0.25, 1)
    common_cause = mo.ui.switch(label="**Break it:** one failure in 50 trips all three")
    view = mo.ui.radio(
        ["the simulation closing in", "the risk over time", "one history"],
        value="the simulation closing in",
        label="Show",
    )
    return common_cause, overload, repair, shape, view


@app.cell
def outcome(common_cause, overload, repair, shape):
    scenario = station(repair.value, overload.value, shape.value, common_cause.value)
    result = experiment(scenario)
    return result, scenario


@app.cell(hide_code=True)
def display(common_cause, overload, repair, result, scenario, shape, view):
    bench(
        [repair, overload, shape, common_cause],
        view,
        scoreboard(result, "chance of a blackout", ".2%"),
        "The pencil version, which knows nothing of wear-out, gives "
        f"{by_pencil(repair.value, overload.value):.2%}.",
        picture(view.value, scenario, result),
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Exercises

    Each starts from the sliders as you found them. Predict first, and then try.
    """)


@app.cell(hide_code=True)
def _():
    as_built = risk(station())
    quick_repair = risk(station(repair=20))
    long_life = risk(station(life=18_000))
    exercise(
        """
        **1.** For the same money you can have repairs twice as quick, or generators that last twice
        as long. Which do you buy? Look for $\\lambda$ and $\\mu$ in the formula.
        """,
        f"""
        The generators. Quicker repairs take the risk from {as_built:.1%} to {quick_repair:.1%},
        about half. Longer lives take it to {long_life:.1%}, nearly a quarter. They help twice:
        fewer races start, and fewer of those are lost.
        """,
    )
    return (as_built,)


@app.cell(hide_code=True)
def _(as_built):
    wearing = risk(station(shape=2))
    mean_times = [
        calculated(relicheck.solve(station(shape=shape), measures="mttf")) for shape in (1, 2)
    ]
    exercise(
        """
        **2.** Set the wear-out to 2. The mean life is still 9,000 hours, but old machines now fail
        more readily than young ones. Does the risk go up or down? Will that last?
        """,
        f"""
        Down, from {as_built:.1%} to {wearing:.1%}, because all three start new, and that is when
        such machines are at their best. It is a honeymoon. Once their ages are mixed, races start
        as often as ever, and the mean time to a blackout hardly moves: {mean_times[0]:,.0f} hours
        without wear-out, {mean_times[1]:,.0f} with it.
        """,
    )


@app.cell(hide_code=True)
def _():
    rushed = experiment(station(repair=10, common_cause=True))
    floor = 1 - math.exp(-0.02 * 3 * 10_000 / 9000)
    exercise(
        """
        **3.** Flip the switch: now and then a short circuit takes the whole bus with it. The
        manager answers by cutting repairs to 10 hours. What does the formula promise, and what does
        the station get? What would instant repairs give?
        """,
        f"""
        The formula promises {calculated(rushed):.1%}, and the station gets {simulated(rushed):.1%}.
        The formula assumes that generators fail one at a time. When all three go together there is
        no race to win, so even instant repairs leave $1 - \\exp(-0.02 \\times 3\\lambda T)$, which
        is {floor:.1%}. Spend the money on keeping the generators apart.
        """,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ---
    The data are illustrative. The model follows S. V. Shcherbovskykh, "Determination of non-uniform
    load-sharing impact on minimal cut set for repairable 2-out-of-3 system".
    """)


if __name__ == "__main__":
    app.run()
