"""The students' own samples, held against theory and against what the projector draws."""

import asyncio
import math
import re
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from mile_core import dynamic_panel, monte_carlo
from mile_core.site.classes import documents, limits
from mile_core.site.classes.samples import BLOCK, block_seed, sample_plan
from mile_core.site.lessons import all_lessons
from mile_core.site.pages import request_at
from mile_core.site.prefetch import Prefetch
from tests.site.test_pool import eventually

pytestmark = pytest.mark.usefixtures("pool")
LESSONS = all_lessons()[0]


def drawn_class(hall, slug, size, **settings):
    lecturer = hall.start(slug)
    students = lecturer.students(size)
    lecturer.show(revealed=True, **settings)
    for student in students:
        assert student.draw().status == 200
    return lecturer, students


def dots(picture, label):
    (trace,) = [each for each in picture["figure"]["data"] if each.get("name") == label]
    return trace


def scores(picture):
    return {each["label"]: (each["held"], each["of"]) for each in picture["scores"]}


def numbers(text):
    return [float(each) for each in re.findall(r"-?[\d.]+", text.replace("−", "-"))]


def test_the_dots_follow_neyman_and_scotts_exact_law(hall):
    """With N = 100 and T = 2, N times MILE is χ²(N), and the MLE is half of MILE."""
    picture = drawn_class(hall, "more-data", 400)[0].samples()
    mile, mle = (np.array(dots(picture, label)["x"]) for label in ("MILE", "MLE"))
    assert len(set(mile)) == 400
    assert stats.kstest(100 * mile, stats.chi2(100).cdf).pvalue > 1e-3
    assert mle == pytest.approx(mile / 2)
    # The interval is the estimate times 1 ± 1.96 √(2/N).
    holds = np.abs(mile - 1) <= 1.959964 * mile * math.sqrt(2 / 100)
    assert scores(picture)["MILE"] == (holds.sum(), 400)
    assert [shape.endswith("open") for shape in dots(picture, "MILE")["marker"]["symbol"]] == list(
        ~holds
    )
    missed = [y for y in dots(picture, "Misses")["y"] if y is not None]
    assert sorted(set(missed)) == list(1 + np.flatnonzero(~holds))


def test_the_conventional_interval_fails_the_class_as_the_lesson_says(hall):
    found = scores(drawn_class(hall, "short-intervals", 400)[0].samples())
    for label, rate in [("Conventional", 0.785), ("MILE", 0.95)]:
        held, of = found[label]
        assert abs(held / of - rate) < 4 * math.sqrt(rate * (1 - rate) / of)


def test_a_phone_and_its_dot_are_one_replication_of_the_library(hall):
    lecturer, students = drawn_class(hall, "nickell", BLOCK + 3, t="7")
    picture, sample = lecturer.samples(), students[-1].screen["sample"]
    design = dynamic_panel.Design(n=500, t=7, rho=0.5, start="stationary")
    seed = block_seed(0, sample_plan(LESSONS["nickell"], {}), 1)
    result = monte_carlo(design, ["mile", "mle"], BLOCK, seed)
    assert sample["number"] == BLOCK + 3 and "T = 7" in " ".join(sample["message"].split())
    for row, method in zip(sample["rows"], ["mile", "mle"], strict=True):
        estimate, reach = result.estimates()[method][2], 1.96 * result.std_errors()[method][2]
        assert dots(picture, row["label"])["x"][-1] == estimate
        assert numbers(row["estimate"]) == pytest.approx([estimate], abs=6e-4)
        assert numbers(row["interval"]) == pytest.approx(
            [estimate - reach, estimate + reach], abs=6e-4
        )
        assert row["holds"] == (abs(estimate - 0.5) <= reach)


def test_a_sample_stays_whoever_else_draws_and_follows_the_slider(hall):
    lecturer, (first, *_) = drawn_class(hall, "unit-root", 30, rho="0.5")
    before, own = dots(lecturer.samples(), "MILE")["x"], first.screen["sample"]
    for student in [first, *lecturer.students(2 * BLOCK)]:
        student.draw()
    everyone = dots(lecturer.samples(), "MILE")["x"]
    assert (len(everyone), everyone[:30], first.screen["sample"]) == (130, before, own)

    tag = first.screen["tag"]
    for rho in ("0.9", "0.8", "0.55"):
        lecturer.show(revealed=True, rho=rho)
    moved = np.array(dots(lecturer.samples(), "MILE")["x"])
    assert np.mean(moved - everyone) == pytest.approx(0.05, abs=0.005)
    assert np.corrcoef(moved, everyone)[0, 1] > 0.99
    assert "ρ = 0.55" in first.ask(f"state?seen={tag}").json["sample"]["message"]

    other = dots(drawn_class(hall, "unit-root", 30, rho="0.5")[0].samples(), "MILE")["x"]
    assert not set(other) & set(before)


def test_a_large_class_piles_up_to_the_outline_of_its_distribution(hall):
    picture = drawn_class(hall, "weak-instruments", 900)[0].samples()
    data = picture["figure"]["data"]
    pile = dots(picture, "MILE")
    outline = data[data.index(pile) - 1]
    x, y, edges = np.array(pile["x"]), np.array(pile["y"]), outline["x"][::2]
    floor, heights = outline["y"][0], np.array(outline["y"][1:-1:2])
    tops = [y[(x >= low) & (x < high)].max(initial=floor) for low, high in pairwise(edges)]
    assert np.abs(tops - heights).max() < 0.3 * (heights.max() - floor)
    # LIML's tails are heavy here, and no estimate may vanish off the axis.
    low, high = picture["figure"]["layout"]["xaxis"]["range"]
    triangles = sum("triangle" in shape for shape in pile["marker"]["symbol"])
    assert len(x) == 900 and low < x.min() and x.max() < high
    assert triangles and f"{triangles} from MILE" in picture["notices"][0]


@pytest.mark.parametrize("slug", [s for s, each in LESSONS.items() if each.simulates_estimates])
def test_every_lesson_gives_samples_at_its_own_size(hall, slug):
    lecturer, (student, *_) = drawn_class(hall, slug, 3)
    picture, sample = lecturer.samples(), student.screen["sample"]
    assert len(dots(picture, "MILE")["x"]) == 3 and sample["rows"][0]["label"] == "MILE"
    assert (
        sample_plan(LESSONS[slug], {}).design
        == request_at(LESSONS[slug].preset).arguments["design"]
    )


@pytest.mark.parametrize(
    ("slug", "settings", "text"),
    [
        ("ranks", {"n": "5000", "t": "6"}, "too much work"),
        ("unit-root", {"t": "2"}, "Arellano–Bond: "),
        ("more-data", {"rho_known": "false"}, "Only that ratio is identified"),
    ],
)
def test_phone_and_projector_say_where_the_samples_are_not_as_asked(hall, slug, settings, text):
    lecturer, (student,) = drawn_class(hall, slug, 1, **settings)
    picture = lecturer.samples()
    assert text in " ".join([picture["reading"], *picture["notices"]])
    assert text in student.screen["sample"]["message"]
    lecturer.show(revealed=True)
    assert lecturer.samples()["figure"] and student.screen["sample"]["rows"]


def test_no_sample_is_shown_in_another_lesson(hall):
    lecturer, (student,) = drawn_class(hall, "nickell", 1)
    lecturer.samples()
    own = student.screen["sample"]
    lecturer.show("many-instruments", revealed=True)
    assert "sample" not in student.screen and lecturer.samples() is None
    lecturer.show("nickell", revealed=True)
    lecturer.samples()
    assert student.screen["sample"] == own


def test_plotly_goes_to_only_so_many_phones_at_once(hall):
    plotly, finished = documents.Plotly(b"script"), asyncio.Event()
    scope = {"type": "http", "headers": [(b"accept-encoding", b"gzip")]}

    async def crowd():
        size = limits.MOST_DOWNLOADS + 2
        downloads = [plotly(scope, None, lambda message: finished.wait()) for _ in range(size)]
        asyncio.get_running_loop().call_later(0.01, finished.set)
        return await asyncio.gather(*downloads, return_exceptions=True)

    assert [each.status_code for each in hall.run(crowd()) if each] == [503, 503]
    assert not any(hall.run(crowd()))


def test_a_prefetched_chart_is_computed_and_one_that_was_left_is_not(pool):
    preset, prefetch = LESSONS["non-normal"].preset, Prefetch()
    *left, wanted = (request_at(f"{preset}&seed={seed}") for seed in range(1, 8))
    for request in (*left, wanted, wanted):
        prefetch.start(request)
    eventually(lambda: pool.cached(wanted))
    assert wanted.previews and not any(map(pool.cached, left[1:]))
