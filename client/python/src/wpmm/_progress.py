"""What a solve reports while it runs."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from wpmm.v1 import service_pb2, solve_pb2

# A sample of activity is kept if it is this much later than the one before, which is about
# a thousand in a week. The server's own samples are further apart.
_SPACING = 1 + 1 / 64


def optional(message: Any, name: str) -> float | None:
    return float(getattr(message, name)) if message.HasField(name) else None


class _Figures(NamedTuple):
    iteration: int
    objective: float
    bound: float | None
    gap: float | None
    infeasibility: float
    rank: int
    step: float
    penalty: float
    seconds: float


class Progress(_Figures):
    """The state after one iteration: a named tuple of nine figures."""

    steps: str = "WEAK_ORACLE"
    """The kind of step, or else "NEWTON". It is no item of the tuple."""
    trial_nuclear: float | None = None
    """The weight that nuclear="auto" is trying, if it still is. No item either."""


@dataclass(frozen=True, slots=True)
class Activity:
    """What a job is doing while it waits, or within an iteration."""

    phase: str
    """Such as "QUEUED", "SWEEPING" or "CERTIFYING"."""
    iteration: int
    """The number completed."""
    seconds: float
    """Of solving; for a queued job, of waiting."""
    inner_steps: int
    objective: float | None
    infeasibility: float | None
    queue_place: int | None


def _progress_from(message: solve_pb2.Progress) -> Progress:
    figures = {name: getattr(message, name) for name in Progress._fields}
    figures.update(bound=optional(message, "bound"), gap=optional(message, "gap"))
    progress = Progress(**figures)
    if message.steps == solve_pb2.STEPS_NEWTON:
        progress.steps = "NEWTON"
    if message.HasField("trial_nuclear"):
        progress.trial_nuclear = message.trial_nuclear
    return progress


_PHASES = {number: name.removeprefix("PHASE_") for name, number in solve_pb2.Phase.items()}


def _activity_from(message: solve_pb2.Activity) -> Activity:
    return Activity(
        phase=_PHASES.get(message.phase, "UNSPECIFIED"),
        iteration=message.iteration,
        seconds=message.seconds,
        inner_steps=message.inner_steps,
        objective=optional(message, "objective"),
        infeasibility=optional(message, "infeasibility"),
        queue_place=message.queue_place or None,
    )


def in_order(event: service_pb2.Event) -> Iterator[Progress | Activity]:
    """An event's iterations, each followed by the activity that came after it."""
    iterations: Iterator[Progress | Activity] = map(_progress_from, event.progress)
    activity = map(_activity_from, event.activity)
    return heapq.merge(iterations, activity, key=lambda news: news.iteration)


def add_sample(trail: list[Activity], activity: Activity) -> None:
    """Keeps a record of the work done, in bounded memory."""
    if activity.phase == "QUEUED":
        return
    last = trail[-1] if trail else None
    if last is None or activity.seconds > last.seconds * _SPACING:
        trail.append(activity)


def show(bar: Any, news: Progress | Activity) -> None:
    """Brings a tqdm bar up to date."""
    words = [] if news.objective is None else [f"objective {news.objective:.8g}"]
    if isinstance(news, Progress):
        words += [] if news.gap is None else [f"gap {news.gap:.1e}"]
        words += [f"rank {news.rank}", *(["Newton step"] if news.steps == "NEWTON" else [])]
        words += [] if news.trial_nuclear is None else [f"trying {news.trial_nuclear:.3g}"]
    elif news.queue_place is not None:
        words = [f"queued at place {news.queue_place}"]
    else:
        words.append(news.phase.lower())
    bar.set_postfix_str(", ".join(words), refresh=False)
    bar.update(max(news.iteration - bar.n, 0))
