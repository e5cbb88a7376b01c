"""The delay benchmark's results as Markdown."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import geometric_mean

from benchmarks.street.corridors import STREETS
from benchmarks.street.trial import BEST, ENGINEERS, PAPER, SUMO_TOOLS, VARIANTS, Trial


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join([f"## {title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), ""])


def _sets(trials: Sequence[Trial]) -> Iterator[tuple[str, list[Trial]]]:
    for label, held_out in (("tuning", False), ("held-out", True)):
        if members := [trial for trial in trials if STREETS[trial.name].held_out == held_out]:
            yield label, members


def fixed_time(trials: Sequence[Trial]) -> str:
    rivals = (SUMO_TOOLS, *PAPER, BEST)

    def cell(trial: Trial, name: str) -> str:
        return f"{trial.ratio(name):.2f}" + "*" * bool(name in trial.plans and trial.refused(name))

    rows: list[Sequence[object]] = []
    for label, members in _sets(trials):
        for trial in members:
            pairs = zip(trial.fixed[BEST], trial.fixed[ENGINEERS], strict=True)
            by_seed = ", ".join(f"{ours.delay_s / theirs.delay_s:.2f}" for ours, theirs in pairs)
            cycles = f"{trial.plans[ENGINEERS].cycle_s:g}, {trial.plans[BEST].cycle_s:g}"
            size = trial.name, len(trial.corridor.intersections), f"{trial.delay_s(ENGINEERS):.1f}"
            rows.append([*size, *(cell(trial, name) for name in rivals), by_seed, cycles])
        means = (f"**{geometric_mean(trial.ratio(name) for trial in members):.2f}**" for name in rivals)
        rows.append([f"**Geometric mean, {label}**", "", "", *means, "", ""])
    headings = ["Corridor", "Signals", "Engineers, s", *rivals, "best by seed", "Cycles, s: engineers, best"]
    return table(
        "Fixed-time delay against the engineers' plan (* the safety gate refuses it)", headings, rows
    )


def variants(trials: Sequence[Trial]) -> str:
    def cell(trial: Trial, variant: str) -> str:
        return f"{trial.variant_ratio(variant):.2f} of {trial.variants[variant, ENGINEERS].delay_s:.1f} s"

    rows = [[trial.name, *(cell(trial, variant) for variant in VARIANTS)] for trial in trials]
    means = [f"**{geometric_mean(trial.variant_ratio(each) for trial in trials):.2f}**" for each in VARIANTS]
    title = "The same best plan against the engineers' in other conditions"
    return table(title, ["Corridor", *VARIANTS], [*rows, ["**Geometric mean**", *means]])


def bands_and_ranks(trials: Sequence[Trial]) -> str:
    def row(trial: Trial) -> list[str]:
        bands = [
            " + ".join(f"{share:.2f}" for share in trial.through_bands(name)) for name in (ENGINEERS, BEST)
        ]
        delays_s = [trial.fixed[name][0].delay_s for name in trial.plans]
        near = [name for name in trial.plans if name not in ("rmppm1", "rmppm2")]
        ranks = (f"{trial.rank_correlation(names):.2f}" for names in (trial.plans, near))
        return [trial.name, *bands, f"{min(delays_s):.0f} to {max(delays_s):.0f}", *ranks]

    headings = [
        "Corridor",
        "Bands, engineers",
        "Bands, best",
        "Spread, s",
        "Rank correlation",
        "Without rmppm1, 2",
    ]
    return table("Through bands as shares of the cycle, and the delay model", headings, map(row, trials))


def targets(trials: Sequence[Trial]) -> str:
    def row(what: str, value: float, bound: str, limit: float, where: str = "") -> list[str]:
        met = {"at most": value <= limit, "below": value < limit, "at least": value >= limit}[bound]
        return [what, f"{bound} {limit:g}", f"{value:.3f} {where}".strip(), "met" if met else "MISSED"]

    def worst(what: str, values: Iterable[float], bound: str, limit: float) -> list[str]:
        pick = min if bound == "at least" else max
        value, name = pick(zip(values, (trial.name for trial in trials), strict=True))
        return row(what, value, bound, limit, f"({name})")

    ours, theirs = ([sum(trial.through_bands(name)) for trial in trials] for name in (BEST, ENGINEERS))
    gains = [a - b for a, b in zip(ours, theirs, strict=True)]
    rows = [
        *(
            row(f"Fixed-time delay, {len(members)} {label} corridors", mean, "at most", limit)
            for label, members in _sets(trials)
            for mean, limit in [
                (geometric_mean(t.ratio(BEST) for t in members), 0.7 if label == "tuning" else 0.75)
            ]
        ),
        worst("Worst corridor", (trial.ratio(BEST) for trial in trials), "at most", 0.92),
        *(worst(f"Worst, {each}", (t.variant_ratio(each) for t in trials), "below", 1) for each in VARIANTS),
        worst("Through bands, least gain in share of the cycle", gains, "at least", 0),
        row(
            "Through bands, mean against the engineers' mean",
            sum(ours) / max(sum(theirs), 1e-9),
            "at least",
            3,
        ),
        worst(
            "Delay model, least rank correlation",
            (t.rank_correlation(t.plans) for t in trials),
            "at least",
            0.9,
        ),
    ]
    return table("Targets", ["Measure", "Target", "Result", ""], rows)


def remarks(trials: Sequence[Trial]) -> Iterator[str]:
    for trial in trials:
        for name in trial.methods:
            if rules := trial.refused(name):
                yield f"{trial.name}, {name}: refused by {', '.join(rules)}."
            told = trial.plans[name].explanation
            if told and told.solve and told.solve.status != "optimal":
                yield f"{trial.name}, {name}: the band model ended with status {told.solve.status}."
        yield from (f"{trial.name}, {name}: {count} teleports." for name, count in trial.teleports().items())
        yield from trial.notes
