"""Chains in DRN, and the two ways of being called. Shares nothing with markcert."""

import json
import re
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

# A fraction or a double, as the tool chooses.
Number = Any
Row = dict[int, Number]


class Chain:
    def __init__(self, path: str, number: Callable[[Fraction], Number] = Fraction) -> None:
        self.rows: list[Row] = []
        self.labels: list[set[str]] = []
        # Of the first reward structure: earned in a state, and on leaving it.
        self.rewards: list[list[Number]] = []
        with open(path) as file:
            header, body = file.read().split("@model")
        self.continuous = "CTMC" in header
        for line in body.splitlines():
            words = re.sub(r"\[.*\]|!\S+", "", line).split()
            earned = re.search(r"\[([^,\]]+)", line)
            if words[:1] == ["state"]:
                self.rows.append({})
                self.labels.append(set(words[2:]) - {"init"})
                self.rewards.append([0, 0])
                if "init" in words:
                    self.initial = int(words[1])
            if earned:
                self.rewards[-1][words[0] == "action"] = number(Fraction(earned[1]))
            if words[1:2] == [":"]:
                self.rows[-1][int(words[0])] = number(Fraction(words[2]))


def reachable(rows: list[Row], start: int) -> list[int]:
    order = [start]
    for state in order:
        order.extend(target for target in rows[state] if target not in order)
    return order


def serve(answer: Callable[[str, str], str]) -> None:
    """Answers `VARIANT MODEL PROPERTY-OR-OUTPUT` once, or with `VARIANT` alone is a worker."""
    if len(sys.argv) > 2:
        print(answer(sys.argv[2], sys.argv[3]))
        return
    print(json.dumps({"protocol": "markcert-worker", "version": 1, "tool": "zoo"}), flush=True)
    for line in sys.stdin:
        request = json.loads(line)
        key = "written" if "output" in request else "value"
        for question in request.get("properties") or [request["output"]]:
            print(json.dumps({key: answer(request["model"], question)}), flush=True)
