"""The promotion rule, as a pure function of the candidates' diagnostics and scores.

``judge`` first screens each candidate: it must have converged, be scored at the same cutoffs as the
others, and have its coverage within the rule's band. Among those that pass, the lowest mean
interval score wins, but the champion's spec keeps its place in a tie.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from btm_pipeline.config import PromotionRule
from btm_pipeline.store.records import Verdict


class Score(NamedTuple):
    """How a converged fit did on the ``n`` observations held out at one cutoff.

    ``included`` is the share within their predictive intervals. A lower ``interval_score`` is
    better.
    """

    n: float
    included: float
    interval_score: float


@dataclass(frozen=True)
class Candidate:
    """A current fit of all the data, with its spec's scores by cutoff.

    ``overruled`` means that a person rejected its spec on this data, and ``short_range`` that it
    leaves out what matters only beyond the years that are scored. If not ``listed`` it is a trial.
    """

    spec: str
    key: str
    converged: bool = True
    scores: Mapping[str, Score] = field(default_factory=dict)
    overruled: bool = False
    listed: bool = True
    short_range: bool = False


@dataclass(frozen=True)
class Incumbent:
    """The champion.

    ``awaited`` means that its spec has yet to be tried on the current data, and ``validated``
    that it has held-out scores which its successor must have too. One that is ``held`` was chosen
    by hand, and one that is ``long_range`` gives way to no short-range candidate.
    """

    spec: str
    key: str
    validated: bool = True
    awaited: bool = False
    held: bool = False
    long_range: bool = False


def judge(
    candidates: Sequence[Candidate],
    incumbent: Incumbent | None,
    rule: PromotionRule,
    cutoffs: Sequence[str],
) -> list[Verdict]:
    """A verdict on each candidate, the best first. At most one has the status ``champion``.

    ``cutoffs`` are the study's own. Candidates are listed with the default spec first.
    """
    shared = _shared_cutoffs(candidates, incumbent, cutoffs)
    verdicts = [_screen(candidate, incumbent, rule, shared) for candidate in candidates]
    _prefer_long_range(candidates, verdicts, incumbent)
    verdicts.sort(key=lambda each: (each.interval_score is None, each.interval_score))
    eligible = [verdict for verdict in verdicts if not verdict.reason]
    if eligible:
        winner = _winner(eligible, incumbent, rule)
        for verdict in eligible:
            verdict.reason = _why_it_lost(verdict, winner)
        entered = sum(candidate.listed for candidate in candidates)
        winner.status, winner.reason = "champion", _why_it_won(winner, eligible, entered, rule)
    for verdict in verdicts:
        if incumbent and verdict.key == incumbent.key and not eligible:
            verdict.status = "champion"
            if not incumbent.held:
                verdict.reason += " It stays, as no candidate passes."
    return sorted(verdicts, key=lambda verdict: verdict.status != "champion")


def _shared_cutoffs(
    candidates: Sequence[Candidate], incumbent: Incumbent | None, configured: Sequence[str]
) -> tuple[str, ...]:
    """The cutoffs to compare at: those of the champion's spec, else of the most widely scored."""
    scored = [each for each in candidates if each.listed and each.converged and each.scores]
    if not scored:
        return ()
    defending = [each for each in scored if incumbent and each.spec == incumbent.spec]
    reference = max(defending or scored, key=lambda each: len(each.scores.keys() & configured))
    return tuple(sorted(reference.scores.keys() & configured or reference.scores))


def _screen(
    candidate: Candidate, incumbent: Incumbent | None, rule: PromotionRule, cutoffs: tuple[str, ...]
) -> Verdict:
    """A verdict whose reason is empty if the candidate passes every test but the comparison."""
    verdict = Verdict(spec=candidate.spec, key=candidate.key, status="challenger", reason="")
    if not candidate.converged:
        verdict.status, verdict.reason = "not converged", "It did not converge."
        return verdict
    missing = [cutoff for cutoff in cutoffs if cutoff not in candidate.scores]
    scores = [] if missing else [candidate.scores[cutoff] for cutoff in cutoffs]
    held_out = sum(score.n for score in scores)
    low, high = rule.coverage
    coverage = sum(score.n * score.included for score in scores) / (held_out or 1)
    if scores:
        verdict.cutoffs, verdict.coverage, verdict.held_out = cutoffs, coverage, int(held_out)
        verdict.interval_score = fmean(score.interval_score for score in scores)

    if not candidate.listed:
        verdict.status, verdict.reason = "trial", "It is a trial, not among the study's candidates."
    elif candidate.overruled:
        verdict.reason = "This spec on this data was rejected with `btm promote`."
    elif incumbent and incumbent.held:
        verdict.reason = "The champion was chosen by hand."
    elif missing:
        verdict.reason = f"It has no converged fit at {', '.join(missing)} to be compared on."
    elif held_out >= rule.min_held_out and not low <= coverage <= high:
        verdict.reason = f"Its coverage, {coverage:.3f}, is outside {low:g} to {high:g}."
    elif incumbent and incumbent.awaited:
        verdict.reason = f"The champion's spec, {incumbent.spec}, has yet to be refitted."
    elif incumbent and incumbent.validated and not scores:
        verdict.reason = "It has no converged fit at a cutoff to validate it."
    return verdict


def _prefer_long_range(
    candidates: Sequence[Candidate], verdicts: Sequence[Verdict], incumbent: Incumbent | None
) -> None:
    """Give short-range candidates a reason to fail, if a long-range one passes or is champion."""
    passed = [pair for pair in zip(candidates, verdicts, strict=True) if not pair[1].reason]
    better = [candidate.spec for candidate, _ in passed if not candidate.short_range]
    if incumbent and incumbent.long_range:
        better.append(incumbent.spec)
    for candidate, verdict in passed:
        if candidate.short_range and better:
            verdict.reason = (
                f"Unlike {better[0]} it is not made for the long run, which no score tests."
            )


def _winner(eligible: list[Verdict], incumbent: Incumbent | None, rule: PromotionRule) -> Verdict:
    """The first of ``eligible``, sorted by score, unless the champion's spec ties with it."""
    best = eligible[0]
    for verdict in eligible:
        if incumbent and verdict.spec == incumbent.spec:
            score, lowest = verdict.interval_score or 0, best.interval_score or 0
            return verdict if score <= lowest * (1 + rule.tie) else best
    return best


def _why_it_won(winner: Verdict, eligible: list[Verdict], entered: int, rule: PromotionRule) -> str:
    """The champion's reason. ``entered`` counts the candidates, whether or not they passed."""
    only = "It is the only candidate." if entered == 1 else "It is the only candidate that passes."
    if winner.interval_score is None:
        unvalidated = "It converged. It is NOT validated: there are no held-out scores."
        return f"{only} {unvalidated}" if len(eligible) == 1 else unvalidated
    if winner.held_out < rule.min_held_out:
        coverage = f"its coverage is {winner.coverage:.3f}, on too few observations to judge"
    else:
        low, high = rule.coverage
        coverage = f"its coverage, {winner.coverage:.3f}, is within {low:g} to {high:g}"
    score = f"Its mean interval score at {', '.join(winner.cutoffs)}"
    if len(eligible) == 1:
        return f"{only} It converged, and {coverage}. {score} is {winner.interval_score:.4g}."
    rank = "the best" if winner is eligible[0] else f"within {rule.tie:.1%} of the best"
    return (
        f"{score}, {winner.interval_score:.4g}, is {rank} of the {len(eligible)} that pass; "
        f"{coverage}."
    )


def _why_it_lost(verdict: Verdict, winner: Verdict) -> str:
    if verdict.interval_score is None:
        return f"There are no held-out scores by which to prefer it to {winner.spec}."
    tied = verdict.interval_score <= (winner.interval_score or 0)
    return (
        f"Its mean interval score at {', '.join(verdict.cutoffs)}, {verdict.interval_score:.4g}, "
        f"{'ties with' if tied else 'is worse than'} {winner.spec}'s {winner.interval_score:.4g}."
    )
