"""Whether a simulated likelihood has enough draws: do its estimates move with more?"""

from collections.abc import Callable

from iolab.estimators.base import Estimate

TOLERANCE = 0.25  # standard errors: a bias this large takes 95% intervals down to 94.3%


def largest_move(coarse: Estimate, fine: Estimate) -> tuple[float, str]:
    """In the finer fit's standard errors, and the parameter that makes it."""
    moves = []
    for name, error in fine.std_errors.items():
        if name.startswith(("correlation_", "wtp_correlation_")):
            error = max(error, 0.02)  # near 1 or -1 the delta method's error vanishes
        moves.append((abs(coarse.values[name] - fine.values[name]) / max(error, 1e-300), name))
    return max(moves)


def verdict(coarse: Estimate, draws: int, fine: Estimate, better: str, remedy: str) -> Estimate:
    """What `fine`, a fit with the `better` draws, says of one with `draws`."""
    if fine.status:
        failed = f"with {better} the fit fails: {fine.message}"
        return Estimate(warnings=(f"{draws:,} draws may be too few, since {failed}",))
    move, name = largest_move(coarse, fine)
    statistics = {"move_with_more_draws": move}
    if move <= TOLERANCE:
        said = f"with {better} no estimate moves by more than {move:.2f} standard errors"
        return Estimate(notes=(f"{draws:,} draws are enough: {said}",), statistics=statistics)
    gain = fine.statistics["log_likelihood"] - coarse.statistics["log_likelihood"]
    warning = (
        f"{draws:,} draws are too few: with {better} '{name}' moves by {move:.2f} standard "
        f"errors, and the log-likelihood by {gain:+.1f}; {remedy}"
    )
    return Estimate(warnings=(warning,), statistics=statistics)


def with_check(fit: Callable[[int], Estimate], draws: int, sequence: str) -> Estimate:
    """`fit(draws)`, which says how many it used, and can check them against four times as many."""
    found = fit(draws)

    def check() -> Estimate:
        return verdict(found, draws, fit(4 * draws), f"{4 * draws:,}", "raise draws")

    return found.plus(Estimate(notes=(f"{draws:,} {sequence} draws a chooser",), checks=(check,)))
