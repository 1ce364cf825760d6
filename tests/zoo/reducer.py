"""A reducer by signature refinement, right or with the one fault that its first argument names.

Right variants: exact, doubles, trimmed, weak, weak-doubles. `tests/fuzz_zoo.rs` lists the others.
"""

import sys
from collections.abc import Hashable
from fractions import Fraction

from chain import Chain, Row, reachable, serve

VARIANT = sys.argv[1]
WEAK = VARIANT.startswith("weak")


def numbered(keys: list[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def into_blocks(row: Row, blocks: list[int]) -> Row:
    sums: Row = {}
    for target, weight in row.items():
        earlier = 0 if VARIANT == "overwrites-sums" else sums.get(blocks[target], 0)
        sums[blocks[target]] = earlier + (float(weight) if VARIANT == "float-sums" else weight)
    return sums


def leaving(chain: Chain, state: int, blocks: list[int]) -> Row:
    """The weights into other blocks. In discrete time: given that the block is left."""
    sums = into_blocks(chain.rows[state], blocks)
    sums.pop(blocks[state], None)
    total = 1 if chain.continuous else sum(sums.values())
    return {block: weight / total for block, weight in sums.items()}


def weak_signature(chain: Chain, state: int, blocks: list[int]) -> Hashable:
    if chain.continuous or VARIANT == "weak-without-stutter":
        return frozenset(leaving(chain, state, blocks).items())
    # A state that cannot leave its block at once takes after those that it reaches and that can.
    exits = [leaving(chain, other, blocks) for other in range(len(blocks))]
    silent = [{} if exits[other] else row for other, row in enumerate(chain.rows)]
    found = {frozenset(exits[other].items()) for other in reachable(silent, state)}
    if VARIANT == "weak-ignores-odds":
        found = {frozenset((block, 1) for block, _ in way) for way in found}
    return frozenset(found - {frozenset()})


def signature(chain: Chain, state: int, blocks: list[int]) -> Hashable:
    if WEAK:
        return weak_signature(chain, state, blocks)
    row = chain.rows[state]
    if VARIANT == "ignores-self-loops" and chain.continuous:
        row = {target: weight for target, weight in row.items() if target != state}
    sums = into_blocks(row, blocks)
    if VARIANT == "tolerance":
        return frozenset((block, round(weight * 10**9)) for block, weight in sums.items())
    if VARIANT == "ignores-exit-rates":
        return frozenset((block, weight / sum(sums.values())) for block, weight in sums.items())
    if VARIANT == "hash-collisions":
        return Fraction(sum((block + 1) * weight for block, weight in sums.items()))
    if VARIANT == "ignores-targets":
        return tuple(sorted(sums.values()))
    return frozenset(sums.items())


def partition(chain: Chain) -> list[int]:
    names = sorted(set().union(*chain.labels))
    if VARIANT == "ignores-third-label":
        names = names[:2]
    keys: list[Hashable] = [frozenset(labels.intersection(names)) for labels in chain.labels]
    if VARIANT == "counts-labels":
        keys = [len(labels) for labels in chain.labels]
    if VARIANT == "splits-initial":
        keys[chain.initial] = "init"
    blocks = numbered(keys)
    for _ in range(4 if VARIANT == "four-rounds" else len(blocks)):
        finer = numbered([(b, signature(chain, s, blocks)) for s, b in enumerate(blocks)])
        if finer == blocks:
            break
        blocks = finer
    return blocks


def reduce(model: str, output: str) -> str:
    chain = Chain(model)
    blocks = partition(chain)
    rows: list[Row] = [{} for _ in set(blocks)]
    for state, block in enumerate(blocks):
        row = leaving(chain, state, blocks) if WEAK else into_blocks(chain.rows[state], blocks)
        rows[block] = rows[block] or row
    rows = [row or {block: 1} for block, row in enumerate(rows)]
    initial = 0 if VARIANT == "starts-in-zero" else blocks[chain.initial]
    order = reachable(rows, initial)[::-1] if VARIANT == "trimmed" else list(range(len(rows)))
    rounds = VARIANT in ("doubles", "weak-doubles", "trimmed", "float-sums")
    show = "{:.10g}" if VARIANT == "trimmed" else "{}"
    lines = [f"@type: {'CTMC' if chain.continuous else 'DTMC'}", "@nr_states", str(len(order))]
    lines.append("@model")
    for number, block in enumerate(order):
        row = {order.index(to): float(w) if rounds else w for to, w in rows[block].items()}
        words = [f"!{show.format(sum(row.values()))}"] * chain.continuous
        words += sorted(chain.labels[blocks.index(block)]) + ["init"] * (block == initial)
        lines += [" ".join([f"state {number}", *words]), "\taction 0"]
        lines += [f"\t\t{target} : {show.format(weight)}" for target, weight in row.items()]
    with open(output, "w") as file:
        file.write("\n".join(lines) + "\n")
    return "done"


serve(reduce)
