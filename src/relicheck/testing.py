"""For test suites: fail a test unless a model is shown to agree with its simulation."""

from collections.abc import Callable

from relicheck import api
from relicheck.results.result import Result


def assert_agrees(subject: object, *arguments: object, **options: object) -> Result:
    """Fail with the comparison table unless the verdict is `agree`. Inconclusive fails too.

    Parameters
    ----------
    subject, *arguments, **options
        A finished result, or the arguments of `verify` (a scenario), of `verify_model` (a formula
        and a simulator) or of `verify_samples` (a formula and samples).

    Returns
    -------
    Result

    Examples
    --------
    >>> result = assert_agrees(0.3, lambda rng: rng.random() < 0.3, tolerance=0.1)
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    if isinstance(subject, Result):
        if arguments or options:
            raise TypeError("a finished result takes no further arguments")
        result = subject
    else:
        second = arguments[0] if arguments else options.get("simulator", options.get("samples"))
        study: Callable[..., Result] = api.verify
        if second is not None:
            study = api.verify_model if callable(second) else api.verify_samples
        result = study(subject, *arguments, **options)
    if result.verdict != "agree":
        raise AssertionError(f"the verdict is {result.verdict or 'missing'}\n\n{result}")
    return result
