"""What a gateway holds for all its requests. None of it is state that a restart would lose."""

from typing import Annotated

from fastapi import Depends, Request

from app.api.waiting import Waiters
from app.jobs.database import Database
from app.jobs.settings import Settings
from app.jobs.store import JobStore


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.database = Database(settings)
        self.store = JobStore(self.database)
        self.waiters = Waiters(settings)
        # Files that requests hold in memory on their way to Redis.
        self.incoming_bytes = 0

    async def run(self) -> None:
        """The gateway's background work. It runs until it is cancelled."""
        await self.waiters.listen()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


CurrentService = Annotated[Service, Depends(_service)]
