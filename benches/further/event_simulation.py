"""A discrete-event simulation of a bank, with processes written as generators."""
import heapq
import random
from collections import deque
from dataclasses import dataclass, field
from enum import Enum


class Service(Enum):
    DEPOSIT = 1.0
    LOAN = 4.0


@dataclass
class Customer:
    arrived: float
    service: Service


@dataclass
class Bank:
    now: float = 0.0
    queue: deque = field(default_factory=deque)
    waits: dict = field(default_factory=dict)


def door(bank, rng):
    while True:
        yield rng.expovariate(1.5)
        bank.queue.append(Customer(bank.now, Service.LOAN if rng.random() < 0.2 else Service.DEPOSIT))


def teller(bank, rng):
    while True:
        if bank.queue:
            customer = bank.queue.popleft()
            bank.waits.setdefault(customer.service.name, []).append(bank.now - customer.arrived)
            yield rng.expovariate(1 / customer.service.value)
        else:
            yield 0.5


bank, rng = Bank(), random.Random(8)
events = [(0.0, number, process) for number, process in enumerate([door(bank, rng), *(teller(bank, rng) for _ in range(3))])]
while bank.now < 400_000:
    bank.now, number, process = heapq.heappop(events)
    heapq.heappush(events, (bank.now + next(process), number, process))
print({name: f"{sum(waits) / len(waits):.4f}" for name, waits in sorted(bank.waits.items())})
