"""What a drag over an H/V curve can say."""

from seismake.report._review import X_MAX, X_MIN, Action


def hv_actions(*key: str, verdicts: bool = False) -> list[Action]:
    """For the group of settings at `key`. With `verdicts`, that group also has `accept`, as a survey's point does."""
    band = {"min_hz": X_MIN, "max_hz": X_MAX}
    actions = [
        Action("The peak is here", key, band | ({"accept": None} if verdicts else {}), lifts="trim_hz"),
        Action("Trim", (*key, "trim_hz"), [X_MIN, X_MAX], append=True),
    ]
    if verdicts:
        actions.insert(1, Action("Accept this peak", key, band | {"accept": True}, lifts="trim_hz"))
        actions.append(Action("Reject the point", key, {"accept": False}))
    return actions
