"""Compartments by voyage."""

from collections import defaultdict

import altair as alt
import pandas as pd

from mirp.charts import style
from mirp.checker.result import Result


def stowage(result: Result) -> style.Chart:
    """One column for each loading, with what it puts into each compartment."""
    instance, rows = result.instance, []
    style.verdict_of(result)
    holds = {vessel.name: instance.holds(vessel) for vessel in instance.vessels}
    days: dict[str, dict[int, None]] = defaultdict(dict)
    for call in result.plan.rows if result.plan else ():
        if (
            call.compartment
            and call.quantity
            and instance.tanks_used(call.port, call.product)[0][0].supplies
        ):
            days[call.vessel][call.day] = None
            share = call.quantity / holds[call.vessel][call.compartment][call.product]
            hold = f"{call.vessel}: {call.compartment}"
            rows.append(
                (
                    hold,
                    len(days[call.vessel]),
                    call.port,
                    call.day,
                    call.product,
                    call.quantity,
                    share,
                )
            )
    table = pd.DataFrame(
        rows, columns=["hold", "voyage", "port", "day", "product", "quantity", "share"]
    )
    order = [
        f"{vessel}: {name}" for vessel in instance.vessel if days[vessel] for name in holds[vessel]
    ]
    base = alt.Chart(table).encode(
        alt.X("voyage:O", title="Voyage", axis=alt.Axis(labelAngle=0)),
        alt.Y("hold:N", title=None, scale=alt.Scale(domain=order)),
        tooltip=[
            "hold:N",
            "port:N",
            "day:Q",
            "product:N",
            style.number("quantity", f"loaded ({instance.unit})"),
        ],
    )
    return alt.layer(
        base.mark_rect(stroke="white", opacity=0.7).encode(alt.Color("product:N", title="Product")),
        base.mark_text(fontSize=10).encode(text=alt.Text("share:Q", format=".0%")),
        title=alt.Title(
            "Stowage", subtitle="What each compartment is loaded with, and how full that makes it"
        ),
    ).properties(width=alt.Step(min(70, 640 // max([1, *table["voyage"]]))), height=alt.Step(20))
