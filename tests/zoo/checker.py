"""A PCTL and CSL checker, right or with the one fault that its first argument names.

Right variants: exact, doubles, six-digits. `tests/fuzz_zoo.rs` lists the others. A name that ends
in `-doubles` has its fault in double arithmetic, and faults can be joined with `+`.
"""

import math
import operator
import re
import sys
from fractions import Fraction

from chain import Chain, Number, Row, reachable, serve

DOUBLES = sys.argv[1].endswith(("doubles", "six-digits"))
FAULTS = sys.argv[1].removesuffix("-doubles").split("+")
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">=": operator.ge, ">": operator.gt}
if "strict-threshold" in FAULTS:
    COMPARISONS[">="] = operator.gt
if "negated-threshold" in FAULTS:
    COMPARISONS.update({">=": operator.gt, "<": operator.le})
TOKEN = r'"[^"]*"|\(\d+/\d+\)|[\d.]+|<=>|=>|=\?|[<>]=?|[a-z]+|\S'

Vector = list[Number]
States = list[bool]
Interval = tuple[Number, Number]


def number(value: Fraction) -> Number:
    return float(value) if DOUBLES else value


def step(rows: list[Row], values: Vector) -> Vector:
    return [sum(weight * values[target] for target, weight in row.items()) for row in rows]


def solve(rows: list[Row], open_states: list[int], gains: Vector) -> Vector:
    """x = gains + rows x on the open states, and x = gains on the others, by elimination."""
    values = list(gains)
    system = {state: dict(rows[state]) for state in open_states}
    for state, row in system.items():
        row.pop(state, None)
        total = sum(row.values())
        row.update({target: weight / total for target, weight in row.items()})
        values[state] /= total
        for other, other_row in system.items():
            if share := other_row.pop(state, 0):
                values[other] += share * values[state]
                for target, weight in row.items():
                    other_row[target] = other_row.get(target, 0) + share * weight
    extra = step([system.get(state, {}) for state in range(len(rows))], gains)
    return [value + more for value, more in zip(values, extra, strict=True)]


class Checker:
    def __init__(self, chain: Chain, text: str) -> None:
        self.chain = chain
        self.states = range(len(chain.rows))
        self.tokens = re.findall(TOKEN, text)[::-1]
        rows = chain.rows
        if "drops-tiny-weights" in FAULTS:
            rows = [{t: w for t, w in row.items() if w > 1e-8} or row for row in rows]
        self.exits = [sum(row.values()) if chain.continuous else 1 for row in rows]
        self.jumps = [{t: w / self.exits[s] for t, w in rows[s].items()} for s in self.states]
        self.zero, self.one = number(Fraction(0)), number(Fraction(1))

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else ""

    def literal(self) -> Number:
        return number(Fraction(self.tokens.pop().strip("()")))

    def formula(self) -> Vector:
        left = self.operand()
        connective = self.take("&", "|", "=>", "<=>")
        if not connective:
            return left
        combine = {"&": operator.and_, "|": operator.or_, "=>": operator.le, "<=>": operator.eq}
        return [combine[connective](a, b) for a, b in zip(left, self.operand(), strict=True)]

    def operand(self) -> Vector:
        token = self.tokens.pop()
        if token == "!":
            return [not holds for holds in self.operand()]
        if token == "(":
            inner = self.formula()
            self.take(")")
            return inner
        if token in ("true", "false") or token[0] == '"':
            return [token == "true" or token[1:-1] in labels for labels in self.chain.labels]
        if self.take("{"):
            del self.tokens[-2:]
        comparison = self.tokens.pop()
        threshold = None if comparison == "=?" else self.literal()
        self.take("[")
        if token == "S":
            values = self.long_run([self.one * holds for holds in self.formula()])
        else:
            values = self.path() if token == "P" else self.reward(token == "T")
        self.take("]")
        if threshold is None:
            return values
        return [COMPARISONS[comparison](value, threshold) for value in values]

    def interval(self) -> Interval:
        mark = self.take("<", "<=", ">", ">=", "[")
        if not mark:
            return 0, math.inf
        bound = self.literal()
        if mark == "[":
            self.take(",")
            upper = self.literal()
            self.take("]")
            return bound, upper
        strict = mark in "<>" and not self.chain.continuous and "strict-steps" not in FAULTS
        return (0, bound - strict) if mark[0] == "<" else (bound + strict, math.inf)

    def path(self) -> Vector:
        if self.take("X"):
            rows = self.jumps
            if "next-skips-loops" in FAULTS and self.chain.continuous:
                rows = [
                    {t: w for t, w in rows[s].items() if t != s} or rows[s] for s in self.states
                ]
                rows = [{t: w / sum(row.values()) for t, w in row.items()} for row in rows]
            return step(rows, [self.one * holds for holds in self.operand()])
        name = self.take("F", "G")
        left = [name == "F"] * len(self.states) if name else self.operand()
        name = name or self.tokens.pop()
        interval, right = self.interval(), self.operand()
        if name in "FU":
            return self.until(left, right, interval)
        if name == "W":
            left, right = right, [a or b for a, b in zip(left, right, strict=True)]
        dual = self.until([not a for a in left], [not b for b in right], interval)
        return [1 - value for value in dual]

    def until(self, stay: States, goal: States, interval: Interval) -> Vector:
        lower, upper = interval
        moving = [a and not b for a, b in zip(stay, goal, strict=True)]
        values = [self.one * holds for holds in goal]
        if upper == math.inf:
            values = self.reach(moving, values)
        else:
            if "goal-is-left-again" in FAULTS:
                moving = stay
            values = self.transient(moving, values, upper - lower)
        if lower == 0:
            return values
        if "interval-ignores-left" in FAULTS:
            stay = [True] * len(stay)
        rows = [self.jumps[s] if stay[s] else {} for s in self.states]
        if not self.chain.continuous:
            for _ in range(int(lower)):
                values = step(rows, values)
            return values
        return self.transient(
            stay, [value * a for value, a in zip(values, stay, strict=True)], lower
        )

    def reach(self, moving: States, values: Vector) -> Vector:
        """The expected value of the first state that is not moving."""
        rows = [self.jumps[s] if moving[s] else {} for s in self.states]
        hopeful = [s for s in self.states if rows[s] and any(values[t] for t in reachable(rows, s))]
        if "stops-early" not in FAULTS:
            return solve(rows, hopeful, values)
        while True:
            moved = step(rows, [float(value) for value in values])
            before, values = values, [moved[s] if moving[s] else values[s] for s in self.states]
            if all(abs(old - new) < 1e-6 for old, new in zip(before, values, strict=True)):
                return values

    def transient(
        self, moving: States, values: Vector, time: Number, total: bool = False
    ) -> Vector:
        """The expected value at a time, or its integral up to then, by uniformisation."""
        rate = max(self.exits)
        rows: list[Row] = [{s: 1} for s in self.states]
        for s in (s for s in self.states if moving[s]):
            rows[s] = {t: w * self.exits[s] / rate for t, w in self.jumps[s].items()}
            rows[s][s] = rows[s].get(s, 0) + 1 - self.exits[s] / number(Fraction(rate))
        if not self.chain.continuous or time == 0:
            weights: Vector = [int(total)] * int(time) + [int(not total)]
        else:
            rows = [{t: float(w) for t, w in row.items()} for row in rows]
            weights = poisson(float(rate * time))
            if total:
                weights = [math.fsum(weights[k + 1 :]) / rate for k in range(len(weights))]
        result = [self.zero] * len(values)
        for weight in weights:
            result = [
                earlier + weight * value for earlier, value in zip(result, values, strict=True)
            ]
            values = step(rows, values)
        return result

    def bottoms(self) -> list[list[int]]:
        reached = [set(reachable(self.jumps, state)) for state in self.states]
        closed = [s for s in self.states if all(s in reached[t] for t in reached[s])]
        return [sorted(reached[s]) for s in closed if s == min(reached[s])]

    def long_run(self, earned: Vector) -> Vector:
        values, moving = [self.zero] * len(earned), [True] * len(earned)
        stays = [self.one / (1 if "long-run-of-jumps" in FAULTS else e) for e in self.exits]
        for first, *others in self.bottoms():
            # What one round trip earns, divided by how long it takes.
            trips = []
            for gains in ([a * b for a, b in zip(earned, stays, strict=True)], stays):
                away = solve(self.jumps, others, [g * (s != first) for s, g in enumerate(gains)])
                trips.append(gains[first] + step(self.jumps, away)[first])
            for state in (first, *others):
                values[state], moving[state] = trips[0] / trips[1], False
            if "first-bottom-only" in FAULTS:
                break
        return self.reach(moving, values)

    def reward(self, time: bool) -> Vector:
        pairs = [[self.one, 0] if time else pair for pair in self.chain.rewards]
        speeds = [self.zero + a + b * rate for (a, b), rate in zip(pairs, self.exits, strict=True)]
        name, everywhere = self.tokens.pop(), [True] * len(speeds)
        if name == "S":
            return self.long_run(speeds)
        if self.take("=", "<="):
            values = speeds if name == "C" else [pair[0] for pair in pairs]
            return self.transient(everywhere, values, self.literal(), name == "C")
        idle = [all(not speeds[t] for t in reachable(self.jumps, s)) for s in self.states]
        goal = self.operand() if name == "F" else idle
        rows = [{} if goal[s] else self.jumps[s] for s in self.states]
        hopeful = [any(goal[t] for t in reachable(rows, s)) for s in self.states]
        sure = [all(hopeful[t] for t in reachable(rows, s)) for s in self.states]
        gains = [self.zero if goal[s] else speeds[s] / self.exits[s] for s in self.states]
        values = solve(rows, [s for s in self.states if sure[s] and not goal[s]], gains)
        return [value if certain else math.inf for value, certain in zip(values, sure, strict=True)]


def poisson(mean: float) -> Vector:
    count = int(mean + 10 * math.sqrt(mean) + 30)
    if "truncated-sum" in FAULTS:
        count = int(mean + 3 * math.sqrt(mean) + 3)
    if "underflow" in FAULTS and math.exp(-mean) == 0:
        return [0.0]
    return [math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count)]


def check(model: str, text: str) -> str:
    chain = Chain(model, number)
    value = Checker(chain, text).formula()[0 if "starts-in-zero" in FAULTS else chain.initial]
    if isinstance(value, bool):
        return str(value).lower()
    if "six-digits" in FAULTS:
        return f"{value:.6f}"
    return str(
        value if not isinstance(value, Fraction) or value.denominator < 10**999 else float(value)
    )


serve(check)
