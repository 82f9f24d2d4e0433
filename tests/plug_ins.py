"""Plug-ins as an installed package would bring them."""

import os
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODEL, USE, RESULTS = re.findall(r"```py\n(.*?)```", (ROOT / "docs/adding-a-model.md").read_text(), re.DOTALL)
FIRST_GUIDE = (ROOT / "tests/saved/first-guide-model.txt").read_text()
GUIDES = {"correcting:SelfCorrecting": f"{MODEL}\n{RESULTS}", "first_guide:Weibull": FIRST_GUIDE}


def install(folder, sources):
    """`sources` maps each entry point, module:Class, to its module's code. Returns the variable to set."""
    (info := folder / "some_models-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: some-models\nVersion: 1.0\n")
    entries = "".join(f"model{number} = {target}\n" for number, target in enumerate(sources))
    (info / "entry_points.txt").write_text(f"[eventscope.models]\n{entries}")
    for target, code in sources.items():
        (folder / f"{target.partition(':')[0]}.py").write_text(code)
    return {"PYTHONPATH": os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])}
