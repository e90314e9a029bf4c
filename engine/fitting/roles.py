"""Which of a model's parameters play which part in a fit."""

from ..model.definition import Model
from ..model.expression import names


def death_rates(model: Model) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The HIV death rates, those of the treated if they have any, and the other death rates."""
    deaths = [flow for flow in model.flows if flow.kind == "hiv_death"]
    chosen = [flow for flow in deaths if flow.source in model.treated] or deaths
    every = {name for flow in deaths for name in names(flow.rate)}
    return (
        tuple(p for p in model.parameters if any(p in names(flow.rate) for flow in chosen)),
        tuple(p for p in model.group("mortality") if p not in every),
    )


def shared_death_rates(model: Model) -> list[str]:
    """HIV death rates that treatment does not lower: its effect must then be a change in them."""
    untreated = [f for f in model.flows if f.kind == "hiv_death" and f.source not in model.treated]
    rates = (
        death_rates(model)[0]
        if len(untreated) < sum(f.kind == "hiv_death" for f in model.flows)
        else ()
    )
    return [name for name in rates if any(name in names(flow.rate) for flow in untreated)]


def contact_rates(model: Model) -> tuple[str, ...]:
    """The group, or in a file without groups the parameters that only infections use."""
    used = {
        kind: {n for f in model.flows if (f.kind == "infection") == kind for n in names(f.rate)}
        for kind in (True, False)
    }
    return (
        tuple(model.group("contact"))
        or tuple(p for p in model.parameters if p in used[True] - used[False])[:1]
    )


def treatment_rates(model: Model) -> tuple[str, ...]:
    entering = [
        f for f in model.flows if f.target in model.treated and f.source not in model.treated
    ]
    return tuple(model.group("treatment")) or tuple(
        p for p in model.parameters if any(p in names(f.rate) for f in entering)
    )
