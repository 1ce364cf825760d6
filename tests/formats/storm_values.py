"""Usage: storm_values.py OUT PROPERTIES MODEL...

Writes the value of each property in each state of each model as JSON, since Storm logs to stdout.
"""

import importlib
import json
import sys
from pathlib import Path

stormpy = importlib.import_module("stormpy")


def values(path: str, properties: str) -> list[list[float]]:
    is_umb = ".umb" in Path(path).name
    load = stormpy.build_model_from_umb if is_umb else stormpy.build_model_from_drn[float]
    model = load(path)
    formulas = stormpy.parse_properties(properties)
    # Storm fails on the last property, C<=t, if a CTMC has rewards on branches, as PRISM's have too.
    if is_umb and "Ctmc" in type(model).__name__:
        formulas = formulas[:-1]
    results = (
        stormpy.model_checking(model, formula, environment=stormpy.Environment())
        for formula in formulas
    )
    return [[float(value) for value in result.get_value_vector()] for result in results]


if __name__ == "__main__":
    out, text, *models = sys.argv[1:]
    Path(out).write_text(json.dumps([values(model, text) for model in models]))
