"""It looks right.

The formula lies inside the simulation's error bars. Why does that prove so little?
"""

import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="It looks right")

with app.setup(hide_code=True):
    import marimo as mo
    import numpy as np
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    import relicheck
    from relicheck.classroom.blackboard import (
        bench,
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
    # It looks right

    Two pumps keep a mine dry. In a storm each fails one time in five, and the mine floods only if
    both do. A student multiplies, and gets $0.2 \times 0.2 = 4\%$. To be safe she simulates 300
    storms. The estimate is a little off, as estimates are, but 4% lies well inside its error bars.
    "Looks right," she writes.

    But suppose that she has missed something. When one pump bursts, its debris sometimes wrecks the
    other, and the true risk is a fifth higher than her formula says. **Would her check have
    noticed?**

    ## The formula

    From $n$ runs, an estimate of a probability $p$ is good, with 99% confidence, to about

    $$
    \pm\, 2.6 \sqrt{\frac{p\,(1 - p)}{n}}
    $$

    Fewer runs make wider bars, and wider bars catch more formulas. Her check has a fatal flaw: *the
    less work you do, the easier it is to pass.* With no runs at all, every formula looks right.

    So turn it round. First say how close is close enough, and draw that band around the formula.
    Then ask the *bars to fit inside the band*. If they do, the verdict is **agree**. If they lie
    wholly outside, it is **disagree**. Anything else is **inconclusive**, which is the honest name
    for most things that look right.
    """)


@app.function
def storms(runs: int, debris: bool, seed: int = 0) -> np.ndarray:
    """For each storm, whether the mine floods. The data are illustrative."""
    first, second, hit = np.random.default_rng(seed).random((runs, 3)).T
    wrecked = hit < (0.05 if debris else 0)
    floods: np.ndarray = (first < 0.2) & ((second < 0.2) | wrecked)
    return floods


@app.function
def check(floods: np.ndarray, tolerance: float = 5) -> relicheck.Result:
    """The tolerance is in percent of the formula's value."""
    return relicheck.verify_samples(0.2 * 0.2, floods, tolerance=tolerance / 100)


@app.function
def bars(result: relicheck.Result) -> tuple[float, float]:
    found = result.to_dict()["measures"]["value"]["samples"]
    return found["low"], found["high"]


@app.function
def looks_right(result: relicheck.Result) -> bool:
    """The student's check."""
    low, high = bars(result)
    return low <= 0.2 * 0.2 <= high


@app.function
def whole_class(runs: int, debris: bool, tolerance: float = 5) -> list[relicheck.Result]:
    """Thirty students, each with random numbers of their own."""
    return [check(storms(runs, debris, seed), tolerance) for seed in range(30)]


@app.function
def draw_bars(axes: Axes, places: list[int], results: list[relicheck.Result]) -> None:
    looks = {
        "agree": ("#007f5f", "o"),
        "disagree": ("#b5470a", "X"),
        "inconclusive": ("#5f6b76", "s"),
    }
    for verdict, (colour, marker) in looks.items():
        if chosen := [
            (x, one) for x, one in zip(places, results, strict=True) if one.verdict == verdict
        ]:
            x, y, low, high = np.array([(x, simulated(one), *bars(one)) for x, one in chosen]).T
            axes.vlines(x, low, high, color=colour, linewidth=2)
            axes.plot(x, y, marker, color=colour, markersize=5, label=verdict)


@app.function
def picture(view: str, runs: int, tolerance: float, debris: bool) -> Figure:
    figure = Figure(figsize=(7.6, 3.7), layout="constrained")
    axes = figure.subplots()
    axes.axhline(0.04, color="#1f2933", linewidth=1, label="formula")
    edges = 0.04 * (1 - tolerance / 100), 0.04 * (1 + tolerance / 100)
    axes.axhspan(*edges, color="#c5e4d6", linewidth=0, label="close enough")
    if view == "a class of thirty":
        results = whole_class(runs, debris, tolerance)
        draw_bars(axes, list(range(1, 31)), results)
        content = sum(map(looks_right, results))
        axes.set_xlabel(f'30 students with {runs:,} storms each: {content} write "looks right"')
        axes.set_xticks([])
    else:
        floods = storms(runs, debris)
        sizes = [n * 10**power for power in range(2, 6) for n in (1, 2, 3, 5)]
        sizes = [size for size in sizes if size <= runs]
        draw_bars(axes, sizes, [check(floods[:size], tolerance) for size in sizes])
        axes.set(xscale="log", xlim=(80, 400_000), xlabel="storms simulated")
        axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylabel("chance of a flood")
    axes.yaxis.set_major_formatter("{x:.1%}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper left", ncols=5, frameon=False, columnspacing=1.2)
    return figure


@app.cell
def controls():
    runs = mo.ui.slider(
        steps=[100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000],
        value=300,
        label="Storms simulated, $n$",
        show_value=True,
        debounce=True,
        full_width=True,
    )
    tolerance = slider("Close enough, in % of the formula", 1, 30, 1, 5)
    debris = mo.ui.switch(label="**Break it:** one pump can wreck the other")
    view = mo.ui.radio(
        ["the simulation closing in", "a class of thirty"],
        value="the simulation closing in",
        label="Show",
    )
    return debris, runs, tolerance, view


@app.cell
def outcome(debris, runs, tolerance):
    result = check(storms(runs.value, debris.value), tolerance.value)
    return (result,)


@app.cell(hide_code=True)
def display(debris, result, runs, tolerance, view):
    bench(
        [runs, tolerance, debris],
        view,
        scoreboard(result, "chance of a flood", ".2%"),
        "The student's check: the formula is "
        + (
            "inside the bars, so it <b>looks right</b>."
            if looks_right(result)
            else "outside the bars, so it <b>looks wrong</b>."
        ),
        picture(view.value, runs.value, tolerance.value, debris.value),
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Exercises

    Each starts from the sliders as you found them. Predict first, and then try.
    """)


@app.cell(hide_code=True)
def _():
    classes = [whole_class(runs, debris=True) for runs in (300, 3000, 30_000)]
    fooled = [sum(map(looks_right, results)) for results in classes]
    agreed = sum(result.verdict == "agree" for results in classes for result in results)
    exercise(
        """
        **1.** Flip the switch, so that the formula is wrong, and show the class of thirty. How many
        write "looks right" after 300 storms? After 3,000? After 30,000?
        """,
        f"""
        After 300 storms, {fooled[0]} of them. After 3,000, still {fooled[1]}. Only after 30,000 is
        it down to {fooled[2]}. The formula was just as wrong all along: their check measured their
        patience. Of the same ninety simulations, {agreed} earned the verdict *agree*.
        """,
    )


@app.cell(hide_code=True)
def _():
    needed = [2.6**2 * 0.96 / (0.04 * share**2) for share in (0.05, 0.005)]
    exercise(
        """
        **2.** How many storms make the bars as narrow as the 5% band? And a band ten times as
        narrow?
        """,
        f"""
        The band is 4% ± 0.2 points. Set the formula for the bars equal to 0.002, and $n$ is
        about {round(needed[0], -3):,.0f}. You need a few times that to fit inside, as the estimate
        is never dead centre. Ten times as narrow takes about {round(needed[1], -5):,.0f}: each
        further digit costs a hundred times the work.
        """,
    )


@app.cell(hide_code=True)
def _():
    _, most = bars(check(np.zeros(100, dtype=bool)))
    exercise(
        "**3.** Somebody simulates 100 storms, and sees no flood at all. Is the mine safe?",
        f"""
        Nobody knows. The exact bars run from 0 to {most:.1%}, and that includes our 4%: with the
        formula right, {0.96**100:.1%} of such simulations see no flood. The rough formula above
        would give bars of no width, so never use it on a handful of events.
        """,
    )


@app.cell(hide_code=True)
def _():
    wrecking = storms(300_000, debris=True)
    stays_dry = relicheck.verify_samples(0.96, ~wrecking, tolerance=0.05, upper_bound=0)
    gets_wet = check(wrecking)
    exercise(
        """
        **4.** With the switch on, a salesman takes 300,000 storms and checks that the mine stays
        *dry* 96% of the time, to within 5% of that 96%. What verdict does he get?
        """,
        f"""
        *{stays_dry.verdict}*, and honestly: {simulated(stays_dry):.1%} is within 5% of 96%. The
        very same storms, counted as floods, give *{gets_wet.verdict}*: {simulated(gets_wet):.1%}
        against 4%. Always check the small number. It is the one that drowns you, and
        relicheck judges it unless it is told not to, as the salesman did.
        """,
    )


@app.cell(hide_code=True)
def _():
    trusting = check(storms(300_000, debris=False))
    exercise(
        """
        **5.** With the switch off, 300,000 storms give a verdict at last. Does the real mine flood
        in 4% of storms?
        """,
        f"""
        The verdict is *{trusting.verdict}*, and it says nothing about that. The formula and the
        simulation were both told "one time in five" and "independently". They agree on what follows
        from those words. Whether the words are true, you can learn only at the mine.
        """,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    ---
    The data are illustrative. The bars are the exact ones of C. J. Clopper and E. S. Pearson,
    Biometrika 26 (1934).
    """)


if __name__ == "__main__":
    app.run()
