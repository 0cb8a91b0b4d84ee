"""The two clients. They differ only in how they send and sleep."""

import asyncio
import threading
import time
from typing import Self

import httpx

from thresholdq_client._exchange import Call, Exchange, Reply, T
from thresholdq_client._routes import Routes


class Client(Routes):
    """Calls the service, from any number of threads. Close it, or use it in a `with` block."""

    _http: httpx.Client
    _http_type, _semaphore_type = httpx.Client, threading.Semaphore

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, exchange: Exchange[T]) -> T:
        reply: Reply | None = None
        while True:
            try:
                step = exchange.send(reply)
            except StopIteration as stop:
                answer: T = stop.value
                return answer
            try:
                if isinstance(step, Call):
                    with self._connections, self._request(step) as request:
                        reply = self._http.send(request)
                else:
                    time.sleep(step)
            except httpx.RequestError as error:
                reply = error


class AsyncClient(Routes):
    """`Client` for asyncio, with the same methods to be awaited."""

    _http: httpx.AsyncClient
    _http_type, _semaphore_type = httpx.AsyncClient, asyncio.Semaphore

    async def aclose(self) -> None:
        """Close the connections."""
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def _run(self, exchange: Exchange[T]) -> T:
        reply: Reply | None = None
        while True:
            try:
                step = exchange.send(reply)
            except StopIteration as stop:
                answer: T = stop.value
                return answer
            try:
                if isinstance(step, Call):
                    async with self._connections:
                        with self._request(step) as request:
                            reply = await self._http.send(request)
                else:
                    await asyncio.sleep(step)
            except httpx.RequestError as error:
                reply = error
