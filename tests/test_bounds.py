"""Work has bounds: what is superseded stops, heavy steps wait for memory, and paths are taken in batches."""

import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.common import pipeline
from benchmarks.memory import varied_payroll
from components.server import supervision
from components.server.memory import ALLOWANCE, LIGHT
from components.server.services import Services, Superseded, plain_errors
from components.server.supervision import WAITING_FOR_MEMORY, WAITING_PLACES, Capacity
from components.server.turns import Turns
from engine.analysis.risk import OWN_RISKS
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.methods.cholesky import solve_by_panels
from engine.progress import Supervisor, listening, needing_memory, supervised, tracked
from engine.simulation import payments
from engine.simulation.stage import BANDS, MEMBER_FLOWS
from engine.store.cache import StageCache
from engine.store.library import Library
from engine.store.workspace import Workspace

NEVER = 60
OVER_HALF = ALLOWANCE // 2 + 1


@pytest.fixture
def services(tmp_path):
    """Its turns never end by themselves, so a request that kept its turn while it waited would stop the others."""
    return Services(Library(Workspace(tmp_path)), StageCache(), Capacity(Turns(10 * NEVER)))


@pytest.fixture
def pool():
    with ThreadPoolExecutor(WAITING_PLACES + 3) as pool:
        yield pool


def until(condition):
    deadline = time.monotonic() + NEVER
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


@contextmanager
def memory_taken(services, size=ALLOWANCE):
    with services.capacity.memory.claimed(size) as take:
        assert take(0)
        yield


def heavy(services, browser, size=OVER_HALF, serial=1, work=lambda: "done"):
    with plain_errors(), services.working(browser, serial), needing_memory(size):
        return work()


def in_line(pool, services, *arguments):
    """Starts heavy work, and returns once it waits for memory."""
    memory = services.capacity.memory
    before, future = memory.waiting, pool.submit(heavy, services, *arguments)
    until(lambda: memory.waiting > before)
    return future


def test_heavy_work_waits_in_order_while_light_work_is_answered(services, pool):
    started = []
    with memory_taken(services, OVER_HALF):
        waiting = [
            in_line(pool, services, name, size, 1, lambda name=name: started.append(name))
            for name, size in (("too large for all", 2 * ALLOWANCE), ("would fit now", LIGHT))
        ]
        assert heavy(services, "light", LIGHT - 1) == "done"
        until(lambda: services.progress("would fit now") == WAITING_FOR_MEMORY)
        assert started == []
    for future in waiting:
        future.result(NEVER)
    assert started == ["too large for all", "would fit now"]
    assert (services.capacity.memory.in_use, services.progress("would fit now")) == (0, "")


def test_heavy_work_that_fits_runs_beside_other_heavy_work(services):
    with memory_taken(services, ALLOWANCE // 2):
        assert heavy(services, "browser", ALLOWANCE // 2, work=lambda: services.capacity.memory.in_use) == ALLOWANCE


def test_a_heavy_step_inside_another_does_not_wait_for_its_own_memory(services):
    with services.working("browser", 1), needing_memory(ALLOWANCE), needing_memory(ALLOWANCE):
        assert services.capacity.memory.in_use == ALLOWANCE


def test_failed_work_gives_its_memory_back(services):
    with pytest.raises(LongviewError):
        heavy(services, "browser", work=lambda: 1 / 0)
    assert services.capacity.memory.in_use == 0


def test_of_thirteen_presses_that_wait_for_memory_only_the_last_starts(services, pool):
    started, presses = [], []
    with memory_taken(services):
        for serial in range(13):
            presses.append(pool.submit(heavy, services, "browser", OVER_HALF, serial, lambda: started.append("fit")))
            if serial:
                assert isinstance(presses[-2].exception(NEVER), Superseded)
            until(lambda: services.progress("browser") == WAITING_FOR_MEMORY)
    presses[-1].result(NEVER)
    assert started == ["fit"]


def test_the_time_limit_ends_a_wait_for_memory_and_blames_the_wait(services, monkeypatch):
    """The clock moves only while the request waits."""
    clock = SimpleNamespace(now=time.monotonic())
    monkeypatch.setattr(supervision, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def never_free(claim, seconds):
        clock.now += 1000 * seconds
        return False

    monkeypatch.setattr(services.capacity.memory, "_take", never_free)
    with pytest.raises(LongviewError, match="is busy"):
        heavy(services, "browser")
    assert services.capacity.memory.waiting == 0


def test_waiting_work_cannot_take_every_thread(services, pool, monkeypatch):
    monkeypatch.setattr(supervision, "SHORT_WAIT_SECONDS", 0)
    with memory_taken(services):
        waiting = [pool.submit(heavy, services, f"browser {k}") for k in range(WAITING_PLACES + 2)]
        until(lambda: sum(future.done() for future in waiting) == 2)
    refused = [future for future in waiting if future.exception(NEVER)]
    assert ["is busy" in str(future.exception()) for future in refused] == [True, True]
    assert all(services.capacity.waiting_places.acquire(blocking=False) for _ in range(WAITING_PLACES))


def cached(services, browser, serial, compute, asking=None):
    with services.working(browser, serial):
        if asking:
            asking.set()
        return services.cache("fit", compute)


@pytest.mark.parametrize(("moves_on", "stays"), [("first", "second"), ("second", "first")])
def test_of_two_who_want_one_heavy_result_either_can_move_on(services, pool, moves_on, stays):
    """The first holds the result's lock while it waits for memory, and the second waits for that lock."""
    asking, computed = threading.Event(), []

    def request(browser, asking=None):
        def fit():
            with needing_memory(OVER_HALF):
                computed.append(browser)
                return "the fit"

        return pool.submit(cached, services, browser, 1, fit, asking)

    with memory_taken(services):
        requests = {"first": request("first")}
        until(lambda: services.capacity.memory.waiting)
        requests["second"] = request("second", asking)
        assert asking.wait(NEVER)
        with services.working(moves_on, 2):
            assert isinstance(requests[moves_on].exception(NEVER), Superseded)
    assert (requests[stays].result(NEVER), computed) == ("the fit", [stays])


def test_superseded_work_starts_no_further_stage(services):
    with services.working("browser", 1):
        services.capacity.browsers.note("browser", 2, "")
        with pytest.raises(Superseded):
            services.cache("fit", pytest.fail)


def test_a_superseded_backtest_stops_inside_its_fit(services):
    with services.working("browser", 1):
        next(tracked(range(5), "Backtesting"))
        fitting = tracked(range(9), "Fitting")
        next(fitting)
        assert services.progress("browser") == "Backtesting: 1 of 5"
        services.capacity.browsers.note("browser", 2, "Backtesting: 1 of 5")
        with pytest.raises(Superseded):
            next(fitting)


def test_the_anchored_fit_can_be_stopped_part_way_and_leaves_nothing_behind():
    def stop_at_the_third_step(task, done, total):
        if (task, done) == ("Fitting", 2):
            raise Superseded

    run = pipeline(version=2)
    with listening(stop_at_the_third_step), pytest.raises(Superseded):
        run.get(FIT)
    assert np.array_equal(run.fit.series["male"].fitted, pipeline(version=2).fit.series["male"].fitted)


def test_the_solve_by_panels_agrees_with_numpy():
    random, widths = np.random.default_rng(1), [3, 1, 7, 4]
    root, right, rows = random.normal(size=(15, 20)), random.normal(size=15), random.normal(size=(4, 15))
    matrix, edges = root @ root.T, np.cumsum([0, *widths])
    panels = (matrix[start:, start : start + width] for start, width in zip(edges, widths, strict=False))
    solution, covariance = solve_by_panels(panels, widths, right, rows)
    assert solution == pytest.approx(np.linalg.solve(matrix, right))
    assert covariance == pytest.approx(rows @ np.linalg.solve(matrix, rows.T))


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    path = tmp_path_factory.mktemp("fund") / "simulated-payroll.csv"
    path.write_bytes(varied_payroll(150))
    return lambda **keys: pipeline(version=2, annuity__members=[str(path)], annuity__valuation_year=2027, **keys)


@pytest.mark.parametrize(
    "keys", [{}, {"fit__model": "blend"}, {"fit__model": "lee-carter", "forecast__bootstrap": 3}], ids=str
)
def test_a_path_is_the_same_in_any_batch(fund, monkeypatch, keys):
    flows = fund(forecast__paths=20, **keys).get(MEMBER_FLOWS)["simulated"]
    monkeypatch.setattr(payments, "_batch_size", lambda _: 7)
    in_batches = fund(forecast__paths=20, **keys).get(MEMBER_FLOWS)["simulated"]
    assert in_batches == pytest.approx(flows, abs=1e-6 * flows.max())


class Declared(Supervisor):
    largest = 0

    def memory(self, size):
        self.largest = max(self.largest, size)
        return nullcontext()


def declared_and_used(run, stage, *arguments):
    """Gives the bytes that the stage says it needs, and those that it takes once its inputs are ready."""
    for earlier in stage.lineage(run.given)[:-1]:
        run.get(earlier)
    declared = Declared()
    tracemalloc.start()
    try:
        with supervised(declared):
            run.get(stage, *arguments)
        return declared.largest, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("stage", "arguments", "keys"),
    [
        (FIT, (), {"fit__ages": (0, 100), "fit__years": (1950, 2019)}),
        (BANDS, (50, 110), {"forecast__paths": 3000}),
        (MEMBER_FLOWS, (), {}),
        (OWN_RISKS, (), {}),
    ],
    ids=["fit", "bands", "flows", "own risks"],
)
def test_heavy_steps_declare_about_the_memory_that_they_use(fund, stage, arguments, keys):
    declared, used = declared_and_used(fund(**keys), stage, *arguments)
    assert 0.7 * used < declared < 2.5 * used


def test_more_paths_cost_only_their_draws_and_their_flows(fund):
    few, many = (declared_and_used(fund(forecast__paths=paths), MEMBER_FLOWS)[1] for paths in (1000, 3000))
    assert (many - few) / 2000 < 15_000
