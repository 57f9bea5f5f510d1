"""Slow work, off the executor's thread."""

from __future__ import annotations

from collections.abc import Callable
from concurrent import futures
from typing import Any

from rclpy.task import Future


class Worker:
    """Runs jobs one at a time, in order, so that no two service calls ever overlap."""

    def __init__(self) -> None:
        self._pool = futures.ThreadPoolExecutor(1, "handeye")
        self._awaited: list[tuple[futures.Future[Any], Future]] = []

    def submit(self, job: Callable[[], Any]) -> futures.Future[Any]:
        return self._pool.submit(job)

    async def run(self, job: Callable[[], Any]) -> Any:
        """Return what `job` returns, from a coroutine of rclpy's executor."""
        running = self.submit(job)
        finished: Future = Future()
        self._awaited.append((running, finished))
        await finished
        return running.result()

    def wake_finished(self) -> None:
        """Resume the coroutines whose jobs are done. Only the executor's thread may touch its futures."""
        while self._awaited and self._awaited[0][0].done():
            self._awaited.pop(0)[1].set_result(True)

    def close(self) -> None:
        """Finish the running job and drop the rest."""
        self._pool.shutdown(cancel_futures=True)
