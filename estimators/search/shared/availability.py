"""Products that a consumer was not offered."""

from iolab.estimators.core import availability
from iolab.estimators.core.availability import ChoiceRoles, Fit, Method

CLICKS = ChoiceRoles("consumer", "product", "searched", ("x", "expected_price"))


def on_offer(fit: Fit[Method]) -> Fit[Method]:
    return availability.on_offer(fit, CLICKS)
