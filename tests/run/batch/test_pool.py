import os

from ionowatch.run.batch.pool import run_in_workers


def count_or_die(task):
    for number in range(3):
        if task == "doomed" and number == 1:
            os._exit(7)
        yield task, number, os.getpid()


def test_a_worker_that_dies_costs_only_its_task():
    items = list(
        run_in_workers(
            count_or_die, ["doomed", "a", "b", "c"], 2, lambda task, code: (task, f"died {code}", 0)
        )
    )
    assert [number for task, number, _ in items if task == "doomed"] == [0, "died 7"]
    for name in "abc":
        assert [number for task, number, _ in items if task == name] == [0, 1, 2]
    assert os.getpid() not in {pid for _, _, pid in items}
