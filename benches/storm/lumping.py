"""Storm's side of the lumping benchmark. Prints one line of JSON.

Usage: lumping.py export MODEL CONSTANTS OUT.drn CONDITION...
       lumping.py lump FILE.drn strong|weak CONDITION_COUNT
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import stormpy


def export(model: str, constants: str, out: str, *conditions: str) -> dict[str, float]:
    """Writes the whole state space, with the conditions as the labels keep0, keep1 and so on."""
    text = Path(model).read_text(encoding="utf-8")
    for number, condition in enumerate(conditions):
        if condition.startswith('"'):
            text = text.replace(f"label {condition}", f'label "keep{number}"')
        else:
            text += f'\nlabel "keep{number}" = {condition};\n'
    with tempfile.TemporaryDirectory() as folder:
        labelled = Path(folder, "model.prism")
        labelled.write_text(text, encoding="utf-8")
        program = stormpy.parse_prism_program(str(labelled), prism_compatibility=True)
    if constants:
        program, _ = stormpy.instantiate_constants(program, constants)
    options = stormpy.BuilderOptions()
    options.set_build_all_labels()
    options.set_build_all_reward_models(False)
    chain = stormpy.build_model[float](program, options=options)
    stormpy.io.export_to_drn(chain, f"{out}.part")
    Path(f"{out}.part").rename(out)
    return {"states": chain.nr_states}


def lump(path: str, kind: str, condition_count: str) -> dict[str, float]:
    start = time.perf_counter()
    chain = stormpy.build_model_from_drn[float](path)
    loaded = time.perf_counter()
    # With a single formula Storm would merge all states that surely or never satisfy it.
    labels = [f'"keep{number}"' for number in range(int(condition_count))]
    properties = stormpy.parse_properties(";".join([*labels, "true"]))
    transformations = stormpy.transformations
    relation = getattr(transformations.BisimulationType, kind.upper())
    quotient = transformations.perform_bisimulation(chain, properties, bisimulation_type=relation)
    lumped = time.perf_counter()
    return {"read": loaded - start, "lump": lumped - loaded, "blocks": quotient.nr_states}


if __name__ == "__main__":
    command, *arguments = sys.argv[1:]
    print(json.dumps(export(*arguments) if command == "export" else lump(*arguments)))
