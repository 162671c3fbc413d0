"""Holds each run to its targets, and sets the runs side by side in Markdown."""

import math
from dataclasses import dataclass

from .audit import Audit
from .stalls import Stall
from .traffic import CLASS_PAGE_KINDS, PAGE_KINDS, Traffic

MARK_P95_S = 2
PAGE_P95_S = 0.2
MEMORY_MIB = 500


@dataclass
class Run:
    title: str
    has_speed_targets: bool
    kills_wanted: int
    kills: int
    stalls: list[Stall]
    crashes: int
    traffic: Traffic
    audit: Audit
    upright_mib: float
    postgres_mib: float


def percentile(values: list[float], percent: int) -> float:
    """By nearest rank. With no values it is infinite, and so misses any target."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1] if values else math.inf


def figures(run: Run) -> list[tuple[str, str, bool]]:
    """Each figure's label and text, and whether it is acceptable."""
    found, is_free = run.audit, not run.has_speed_targets

    def none(label: str, count: int, *, excused: bool = False) -> tuple[str, str, bool]:
        return label, f"{count:,}", count == 0 or excused

    def times(label: str, values: list[float], limit_s: float, *at: int) -> tuple[str, str, bool]:
        text = " / ".join(f"{1000 * percentile(values, percent):,.0f}" for percent in at)
        return label, f"{text} ms", percentile(values, 95) <= limit_s

    has_faults = run.kills_wanted > 0
    mark_limit_s = math.inf if is_free else MARK_P95_S
    timed_kinds = () if has_faults else CLASS_PAGE_KINDS if is_free else PAGE_KINDS
    stalled = sum(stall.is_stalled.is_set() for stall in run.stalls)
    reopened = sum(stall.times_ended for stall in run.stalls)
    return [
        ("Large uploads held open, stalled", str(stalled), stalled == len(run.stalls)),
        none("Of those, ended and begun again", reopened, excused=has_faults),
        ("Kills during the load", str(run.kills), run.kills == run.kills_wanted),
        none("Processes that stopped by themselves", run.crashes),
        ("Uploads acknowledged", f"{found.acknowledged:,}", True),
        none("Refused", found.refused),
        none("Sent again after an error", found.resent, excused=has_faults),
        none("Lost or altered", found.lost),
        none("Stored twice", found.duplicated),
        none("Not marked exactly once", found.not_marked_once),
        none("Honest logs held for review", found.held),
        none("Gradings that took another try", found.interrupted, excused=True),
        times("Upload to mark, p50 / p95 / max", found.mark_times_s, mark_limit_s, 50, 95, 100),
        *(
            times(
                f"{kind} page, p50 / p95",
                values,
                PAGE_P95_S if kind in timed_kinds else math.inf,
                50,
                95,
            )
            for kind, values in run.traffic.page_times_s.items()
        ),
        none("Pages that failed", len(run.traffic.failed_pages), excused=has_faults),
        (
            "Peak memory, Upright",
            f"{run.upright_mib:.0f} MiB",
            is_free or 0 < run.upright_mib < MEMORY_MIB,
        ),
        (
            "Peak memory, PostgreSQL",
            f"{run.postgres_mib:.0f} MiB" if run.postgres_mib else "not readable",
            True,
        ),
    ]


def is_met(run: Run) -> bool:
    return all(is_acceptable for _, _, is_acceptable in figures(run))


def table(runs: list[Run]) -> str:
    rows = [["Figure", *(run.title for run in runs)]]
    for row in zip(*map(figures, runs), strict=True):
        cells = [text if is_acceptable else f"{text}: **missed**" for _, text, is_acceptable in row]
        rows.append([row[0][0], *cells])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])
