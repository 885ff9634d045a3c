"""The local search: simulated annealing over swaps, with rising penalties on clients that stay uncovered.

Each station's `loss`, what closing it would cost, is kept up to date. One pass over a closed site's clients
then prices its swap with every station at once (Whitaker's fast interchange).
"""

from typing import NamedTuple

import numpy as np

from evcs_spark.siting.arrays import Floats, Ints, Mask
from evcs_spark.siting.compiled import advance, below, helper, kernel
from evcs_spark.siting.links import Links
from evcs_spark.siting.problem import Problem, Service, offer

_QUENCH_ROUNDS = 10
_FLIP_WORK = 6  # a flip takes about as long as this many trials of the same site
_TRIAL_WORK = 8  # a trial's fixed part, in link visits
_SWEEPS_A_ROUND = 2
_LAST_HEAT = 0.35  # of the first temperature
_FADE = 0.01  # of a penalty in the first round; the fading stops at `_FADE_ENDS` of the rounds
_FADE_ENDS = 0.6


class Penalties(NamedTuple):
    """Per client, the cost of each missing station: at first, at least, and its rise in temperatures."""

    start: Floats
    floor: Floats
    rise: Floats


class _Terms(NamedTuple):
    weights: Floats
    far: Floats
    need: Ints
    penalty: Floats
    costs: Floats
    reach: float


class _Ledger(NamedTuple):
    """Per site, and one more entry that stands for "no station"."""

    layout: Mask
    loss: Floats  # infinite for a station that must stay
    refund: Floats  # scratch: the part of its loss that the site on trial makes good
    rivals: Ints  # scratch: the stations with a refund


def anneal(
    problem: Problem,
    layout: Mask,
    movable: Mask,
    penalties: Penalties,
    *,
    temperature: float,
    budget_price: float,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[Mask, int]:
    """Rearrange the `movable` sites within the budget. Returns the last layout, and the work it took.

    The result may leave clients uncovered. A `budget_price` above 0 lets a dear station give way to several.
    """
    count = len(layout)
    penalty = penalties.start.copy()
    terms = _Terms(
        problem.weights,
        problem.far,
        problem.need,
        penalty,
        np.append(problem.costs, 0.0),
        float(problem.reach),
    )
    loss = np.append(np.where(movable, 0.0, np.inf), np.inf)
    ledger = _Ledger(np.append(layout, False), loss, np.zeros(count + 1), np.zeros(count + 2, np.int64))
    schedule = _schedule(max(2, sweeps // _SWEEPS_A_ROUND), temperature, budget_price)
    trials = np.concatenate([rng.permutation(np.flatnonzero(movable)) for _ in range(_SWEEPS_A_ROUND)])
    room = problem.spendable - problem.costs[layout].sum()
    luck = rng.standard_exponential(4096)
    work = _anneal(
        problem.links, terms, problem.serve(layout), ledger, penalties, schedule, trials, room, luck
    )
    return ledger.layout[:count], work


def _schedule(rounds: int, temperature: float, budget_price: float) -> Floats:
    """Per round: the temperature, the price of budget, and the rise and the fading of penalties."""
    progress = np.linspace(0.0, 1.0, rounds)
    cooling = [
        temperature * _LAST_HEAT**progress,
        np.full(rounds, budget_price),
        np.full(rounds, temperature),
        1.0 - _FADE * np.maximum(0.0, 1.0 - progress / _FADE_ENDS),
    ]
    none = np.zeros(_QUENCH_ROUNDS)
    quench = [none, none, temperature * 1.5 ** np.arange(_QUENCH_ROUNDS), none + 1.0]
    return np.concatenate([np.column_stack(cooling), np.column_stack(quench)])


@kernel
def _anneal(
    links: Links,
    terms: _Terms,
    service: Service,
    ledger: _Ledger,
    penalties: Penalties,
    schedule: Floats,
    trials: Ints,
    room: float,
    luck: Floats,
) -> int:
    """`spare` follows the station that is cheapest to close, so that a station can move across the map."""
    layout, loss, costs = ledger.layout, ledger.loss, terms.costs
    nobody = spare = len(layout) - 1
    state, work = np.int64(luck[0] * 1e15), 0
    for turn in range(len(schedule)):
        heat, price = schedule[turn, 0], schedule[turn, 1]
        _reprice(links, terms, service, ledger, penalties, schedule[turn, 2], schedule[turn, 3])
        work += 2 * len(terms.need)
        for site in trials:
            if layout[site]:
                change = loss[site] - price * costs[site]
                if not layout[spare] or change < loss[spare] - price * costs[spare]:
                    spare = site
                if price == 0:
                    continue
                opened, closed = nobody, site
            else:
                opened = site
                closed, change = _best_swap(links, terms, service, ledger, site, spare, room, price)
                work += _TRIAL_WORK + links.site_start[site + 1] - links.site_start[site]
            state = advance(state)
            if change < heat * luck[below(state, len(luck))] - 1e-9 * schedule[0, 0]:
                room += costs[closed] - costs[opened]
                for flipped in (opened, closed):
                    if flipped != nobody:
                        work += _flip(links, terms, service, ledger, flipped)
    return work


@helper
def _best_swap(
    links: Links,
    terms: _Terms,
    service: Service,
    ledger: _Ledger,
    site: int,
    spare: int,
    room: float,
    price: float,
) -> tuple[int, float]:
    """The station that is best closed when `site` opens (perhaps none), and the change in cost."""
    layout, refund, rivals, costs = ledger.layout, ledger.refund, ledger.rivals, terms.costs
    gain, found = 0.0, 1
    rivals[0], refund[spare] = spare, 1e-300
    for entry in range(links.site_start[site], links.site_start[site + 1]):
        client, distance = links.clients[entry], links.client_distance[entry]
        weight, first, missing = terms.weights[client], service.first[client], service.missing[client]
        penalty = terms.penalty[client] * (distance <= terms.reach)
        gain += weight * max(0.0, first - distance) + penalty * (missing > 0)
        saved = weight * max(0.0, service.second[client] - max(first, distance))
        if terms.need[client] > 1 and missing == 0:
            for other in range(links.client_start[client], links.client_start[client + 1]):
                if links.site_distance[other] > terms.reach:
                    break
                if layout[links.sites[other]]:
                    found = _credit(refund, rivals, found, links.sites[other], penalty)
        else:
            saved += penalty * (missing == 0)
        found = _credit(refund, rivals, found, service.nearest[client], saved)
    closed, least = len(layout) - 1, 0.0 if costs[site] <= room else np.inf
    for place in range(found):
        rival = rivals[place]
        cost = ledger.loss[rival] - refund[rival] - price * costs[rival]
        refund[rival] = 0.0
        if cost < least and layout[rival] and costs[site] - costs[rival] <= room:
            closed, least = rival, cost
    return closed, least - gain + price * costs[site]


@helper
def _credit(refund: Floats, rivals: Ints, found: int, station: int, amount: float) -> int:
    """Add to a station's refund and list it once, without a branch: a listed refund is never exactly 0."""
    index = np.uint64(station)
    rivals[np.uint64(found)] = station
    found += refund[index] == 0.0
    refund[index] += amount + 1e-300
    return found


@helper
def _flip(links: Links, terms: _Terms, service: Service, ledger: _Ledger, site: int) -> int:
    """Open or close `site`. Returns the work that it took."""
    layout, begin, end = ledger.layout, links.site_start[site], links.site_start[site + 1]
    work = _FLIP_WORK * np.int64(end - begin)
    for sign in (-1.0, 1.0):
        for entry in range(begin, end):
            client, distance = links.clients[entry], links.client_distance[entry]
            if sign > 0:
                service.missing[client] -= (distance <= terms.reach) * (1 if layout[site] else -1)
                if layout[site]:
                    offer(service, client, site, distance, len(layout) - 1)
                elif distance <= service.second[client]:
                    work += _look_again(links, service, layout, client, terms.far[client])
            _book(links, terms, service, ledger, client, sign, sign * terms.penalty[client])
        if sign < 0:
            layout[site] = not layout[site]
    return int(work)


@helper
def _look_again(links: Links, service: Service, layout: Mask, client: int, far: float) -> int:
    """Find a client's two nearest stations anew. Returns the work that it took."""
    nobody, visits = len(layout) - 1, 0
    nearest, first, second = nobody, far, far
    for entry in range(links.client_start[client], links.client_start[client + 1]):
        visits += 1
        if layout[links.sites[entry]]:
            if nearest != nobody:
                second = links.site_distance[entry]
                break
            nearest, first = np.int64(links.sites[entry]), links.site_distance[entry]
    service.nearest[client], service.first[client], service.second[client] = nearest, first, second
    return visits // 4


@helper
def _book(
    links: Links, terms: _Terms, service: Service, ledger: _Ledger, client: int, sign: float, penalty: float
) -> None:
    """Add `sign` times a client's detour, and `penalty`, to the loss of the stations that it depends on."""
    need, missing = terms.need[client], service.missing[client]
    loss = sign * terms.weights[client] * (service.second[client] - service.first[client])
    if need > 1 and missing >= 0:
        for entry in range(links.client_start[client], links.client_start[client + 1]):
            if links.site_distance[entry] > terms.reach:
                break
            ledger.loss[links.sites[entry]] += penalty * ledger.layout[links.sites[entry]]
    else:
        loss += penalty * (missing == 0)
    ledger.loss[np.uint64(service.nearest[client])] += loss


@helper
def _reprice(
    links: Links, terms: _Terms, service: Service, ledger: _Ledger, rule: Penalties, rise: float, fade: float
) -> None:
    """Raise the penalties of uncovered clients, let the others fade, and add up the losses afresh."""
    for site in range(len(ledger.loss)):
        ledger.loss[site] = np.inf if ledger.loss[site] == np.inf else 0.0
    for client in range(len(terms.need)):
        if service.missing[client] > 0:
            terms.penalty[client] += rise * rule.rise[client]
        else:
            terms.penalty[client] = max(rule.floor[client], fade * terms.penalty[client])
        _book(links, terms, service, ledger, client, 1.0, terms.penalty[client])
