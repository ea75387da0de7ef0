from btm_pipeline.config import PromotionRule
from btm_pipeline.studies.promotion_rule import Candidate, Incumbent, Score, judge

RULE = PromotionRule(coverage=(0.85, 0.99), min_held_out=30, tie=0.01)
CUTOFFS = ["2010", "2015"]
LAST_YEARS = Incumbent("a", "old")


def candidate(spec, *scores, included=0.95, n=100, cutoffs=CUTOFFS, **more):
    by_cutoff = {c: Score(n, included, score) for c, score in zip(cutoffs, scores, strict=False)}
    return Candidate(spec, f"key-{spec}", scores=by_cutoff, **more)


def decide(*candidates, incumbent=None):
    """The promoted spec, if any, and every reason."""
    verdicts = judge(candidates, incumbent, RULE, CUTOFFS)
    champions = [verdict.spec for verdict in verdicts if verdict.status == "champion"]
    assert len(champions) <= 1
    return next(iter(champions), None), {verdict.spec: verdict.reason for verdict in verdicts}


def test_the_best_mean_score_wins():
    winner, reasons = decide(candidate("a", 1, 3), candidate("b", 2, 1), incumbent=LAST_YEARS)
    assert winner == "b"
    assert reasons["a"] == "Its mean interval score at 2010, 2015, 2, is worse than b's 1.5."


def test_a_tie_is_kept_by_the_incumbents_spec():
    winner, reasons = decide(candidate("b", 1, 0.99), candidate("a", 1, 1), incumbent=LAST_YEARS)
    assert winner == "a"
    assert "ties with" in reasons["b"]
    assert decide(candidate("a", 1, 1), candidate("b", 1, 0.99))[0] == "b"


def test_a_fit_that_did_not_converge_never_wins():
    assert decide(candidate("a", 1, 1, converged=False))[0] is None
    assert decide(candidate("a", 1, 1, converged=False), candidate("b", 5, 5))[0] == "b"


def test_coverage_must_be_in_the_band_at_both_ends():
    for included in (0.8, 1.0):
        winner, reasons = decide(candidate("a", 1, 1, included=included), candidate("b", 2, 2))
        assert winner == "b"
        assert "outside 0.85 to 0.99" in reasons["a"]


def test_coverage_is_not_judged_on_a_handful_of_observations():
    winner, reasons = decide(candidate("a", 1, 1, included=0.5, n=4))
    assert winner == "a"
    assert "too few" in reasons["a"]


def test_an_easy_cutoff_alone_does_not_beat_the_incumbent():
    rival = candidate("b", 0.1, cutoffs=["2015"])
    winner, reasons = decide(candidate("a", 2, 1), rival, incumbent=LAST_YEARS)
    assert winner == "a"
    assert "no converged fit at 2010" in reasons["b"]


def test_extra_cutoffs_do_not_count_against_a_rival():
    rival = candidate("b", 9, 0.5)
    assert decide(candidate("a", 1, cutoffs=["2015"]), rival, incumbent=LAST_YEARS)[0] == "b"


def test_with_no_scores_the_first_fit_is_promoted_and_marked():
    winner, reasons = decide(candidate("a"), candidate("b"))
    assert winner == "a"
    assert "NOT validated" in reasons["a"]
    assert decide(candidate("a"), incumbent=Incumbent("a", "old", validated=False))[0] == "a"


def test_an_unvalidated_fit_does_not_replace_a_validated_champion():
    assert decide(candidate("a"), incumbent=LAST_YEARS)[0] is None


def test_no_rival_wins_before_the_champions_spec_is_refitted():
    winner, reasons = decide(candidate("b", 1, 1), incumbent=Incumbent("a", "old", awaited=True))
    assert winner is None
    assert "yet to be refitted" in reasons["b"]


def test_a_version_passed_over_by_hand_is_not_promoted_again():
    assert decide(candidate("a", 1, 1, overruled=True), incumbent=LAST_YEARS)[0] is None


def test_a_champion_that_fails_stays_until_another_passes():
    winner, reasons = decide(candidate("a", 1, 1, included=0.5), incumbent=Incumbent("a", "key-a"))
    assert winner == "a"
    assert "It stays" in reasons["a"]


def test_a_trial_does_not_win_or_decide_where_the_others_are_compared():
    trial = candidate("b", 0.1, 0.1, listed=False)
    winner, reasons = decide(candidate("a", 1, cutoffs=["2015"]), trial)
    assert winner == "a"
    assert "trial" in reasons["b"]
    assert decide(trial)[0] is None


def test_a_short_range_spec_wins_only_where_no_other_is_in_place_or_passes():
    short = candidate("b", 0.1, 0.1, short_range=True)
    winner, reasons = decide(short, candidate("a", 1, 1))
    assert winner == "a"
    assert "long run" in reasons["b"]
    failing = candidate("a", 1, 1, included=0.5)
    assert decide(short, failing)[0] == "b"
    assert decide(short, failing, incumbent=Incumbent("a", "old", long_range=True))[0] is None
    assert decide(short, candidate("a", 1, 1, short_range=True), incumbent=LAST_YEARS)[0] == "b"


def test_nothing_displaces_a_champion_that_is_held():
    held = Incumbent("a", "key-a", held=True)
    winner, reasons = decide(candidate("a", 1, 1), candidate("b", 0.1, 0.1), incumbent=held)
    assert winner == "a"
    assert "by hand" in reasons["b"]


def test_a_lone_candidate_is_not_called_the_best():
    assert decide(candidate("a", 1, 3))[1]["a"] == (
        "It is the only candidate. It converged, and its coverage, 0.950, is within 0.85 to 0.99. "
        "Its mean interval score at 2010, 2015 is 2."
    )
    few = decide(candidate("a", 1, 3, included=0.5, n=4))[1]["a"]
    assert "only candidate." in few and "too few" in few and "within" not in few
    assert "only candidate." in decide(candidate("a"))[1]["a"]
    assert (
        "only candidate."
        in decide(candidate("a", 2, 2), candidate("b", 1, 1, listed=False))[1]["a"]
    )


def test_only_those_that_pass_are_said_to_be_compared():
    failing = candidate("a", 1, 1, included=0.5)
    alone = decide(failing, candidate("b", 2, 2))[1]["b"]
    assert "only candidate that passes" in alone and "best" not in alone
    compared = decide(failing, candidate("b", 2, 2), candidate("c", 3, 3))[1]["b"]
    assert "is the best of the 2 that pass;" in compared
