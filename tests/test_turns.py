"""Requests take turns: in order, answers first, and nobody waits for ever."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from components.server.services import Services, Superseded
from components.server.supervision import Capacity
from components.server.turns import Turns
from engine.progress import tracked
from engine.store.cache import StageCache
from engine.store.library import Library
from engine.store.workspace import Workspace

NEVER = 60


@pytest.fixture
def services(tmp_path):
    return Services(Library(Workspace(tmp_path)), StageCache(), Capacity(Turns(NEVER)))


def queued(pool, turns, work, *arguments):
    """Starts the work, and returns once it stands in line."""
    before, future = turns.waiting, pool.submit(work, *arguments)
    while turns.waiting == before and not future.done():
        time.sleep(0.001)
    return future


def test_work_is_done_in_order_of_arrival_and_the_patient_last():
    turns, done = Turns(NEVER), []

    def work(name, patience):
        with turns.taken(patience):
            done.append(f"{name} starts")
            time.sleep(0.005)
            done.append(f"{name} ends")

    with ThreadPoolExecutor(4) as pool, turns.taken():
        for name, patience in ("detail", NEVER), ("first", 0), ("second", 0), ("third", 0):
            queued(pool, turns, work, name, patience)
        assert done == []
    assert done == [f"{name} {verb}" for name in ("first", "second", "third", "detail") for verb in ("starts", "ends")]


def test_patience_runs_out():
    turns, done = Turns(NEVER), []

    def work(name, patience):
        with turns.taken(patience):
            done.append(name)

    with ThreadPoolExecutor(2) as pool, turns.taken():
        queued(pool, turns, work, "detail", 0.01)
        time.sleep(0.02)
        queued(pool, turns, work, "answer", 0)
    assert done == ["detail", "answer"]


def test_a_detail_pauses_at_its_next_step_for_an_answer_and_not_for_another_detail(services):
    done = []

    def work(name, patience):
        with services.working(name, 1, patience):
            done.append(name)

    with ThreadPoolExecutor(2) as pool, services.working("first", 1, NEVER):
        for step in tracked(["step 1", "step 2"], "Simulating"):
            done.append(step)
            if step == "step 1":
                queued(pool, services.capacity.turns, work, "detail", NEVER)
                queued(pool, services.capacity.turns, work, "answer", 0)
    assert done == ["step 1", "answer", "step 2", "detail"]


def test_an_answer_that_needs_what_a_paused_detail_has_begun_still_gets_it():
    turns, cache, begun, asked = Turns(0.05), StageCache(), threading.Event(), threading.Event()

    def detail():
        with turns.taken(NEVER) as ticket:

            def fit():
                begun.set()
                while not asked.is_set():
                    turns.give_way(ticket)
                return "the detail's fit"

            return cache("fit", fit)

    def answer():
        with turns.taken():
            asked.set()
            return cache("fit", lambda: "a second fit")

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(detail)
        begun.wait(NEVER)
        assert pool.submit(answer).result(NEVER) == first.result(NEVER) == "the detail's fit"


def test_long_work_goes_on_beside_the_next():
    turns, all_at_work = Turns(0.01), threading.Barrier(4)

    def work(_):
        with turns.taken():
            return all_at_work.wait(NEVER)

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(work, range(4))) == [0, 1, 2, 3]


def test_a_failure_gives_up_the_turn():
    turns = Turns(10 * NEVER)

    def fail():
        with turns.taken():
            raise ZeroDivisionError

    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            fail()
    assert turns.waiting == 0


def test_a_request_that_goes_stale_in_the_queue_does_no_work(services):
    def work(serial):
        with services.working("browser", serial):
            return serial

    with ThreadPoolExecutor(2) as pool, services.working("another browser", 1):
        stale, fresh = (queued(pool, services.capacity.turns, work, serial) for serial in (1, 2))
        assert isinstance(stale.exception(NEVER), Superseded)  # it has left the line before any turn is free
        assert services.capacity.turns.waiting == 1
    assert fresh.result() == 2
