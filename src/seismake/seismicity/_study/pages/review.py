"""What a report says of an analyst's corrections."""

from typing import Any

import pandas as pd

from seismake.report._page import Page


def add_review(page: Page, rows: pd.DataFrame) -> dict[str, Any]:
    """The table of corrections. Returns the summary's `review`, which also goes into the provenance."""
    if len(rows):
        n_applied = int(rows["applied"].sum())
        page.headline("Corrections from review", f"{n_applied:,}", f"of {len(rows):,}" * (n_applied < len(rows)))
        page.section("Review", "Your corrections, which override the picks and the events. Any not applied come first.")
        shown = rows.assign(event=rows["matched_event_id"].where(rows["applied"], rows["event_id"]))
        columns = ["line", "action", "event", "station", "phase", "time", "moved_s", "outcome", "comment"]
        page.table(shown.sort_values("applied", kind="stable")[columns], data="review_log.csv")
        page.methods(f"An analyst's review made {n_applied} corrections to the picks and events.")
    return {"review": rows.to_dict("records")}
