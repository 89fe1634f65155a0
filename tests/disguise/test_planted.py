"""One round of recheck.py, which is also the script for longer runs."""

import planted_matrices
import pytest
import recheck


def test_no_claim_is_false_and_few_end_at_a_limit(server):
    stories = {"right": [], "limit": [], "false": []}
    for seed, (generator, keywords) in enumerate(recheck.TRIALS):
        outcome, story = recheck.trial(generator, seed, keywords, server=server, time_limit=20)
        stories[outcome].append(story)
    assert stories["false"] == []
    assert len(stories["limit"]) <= 0.02 * len(recheck.TRIALS), stories["limit"]


KINDS = ["gap", "weakly_infeasible", "deep_infeasible", "unattained", "singular", "khachiyan"]


@pytest.mark.parametrize(("kind", "tolerance"), [*((k, 1e-4) for k in KINDS), ("singular", 1e-2)])
def test_an_sdp_with_no_interior_gets_no_false_claim(kind, tolerance, server):
    options = {"server": server, "tolerance": tolerance, "max_iterations": 300}
    for seed in range(4):
        # Once its rows are mixed, a weakly infeasible problem is feasible to the tolerance.
        rounds = 0 if kind == "weakly_infeasible" else seed % 2
        keywords = {"kind": kind, "n": 3 + seed // 2, "rounds": rounds}
        outcome, story = recheck.trial(planted_matrices.pathological_sdp, seed, keywords, **options)
        assert outcome != "false", story


@pytest.mark.parametrize(("seed", "quadratic"), [(2002734, False), (3003389, True), (91827, True)])
def test_a_certificate_leaves_no_dust_outside_a_cone(seed, quadratic, server):
    keywords = {"kinds": "zlq", "quadratic": quadratic}
    outcome, story = recheck.trial(recheck.cones_of.small_integers, seed, keywords, server=server)
    assert outcome == "right", story
