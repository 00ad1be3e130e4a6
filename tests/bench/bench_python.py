"""A PIV pair through the Python package, beside the same call in Lua. It needs `make python`."""

import os
import sys
import time

import harness
import numpy as np

os.environ["WHORL_THREADS"] = "1"
sys.path.insert(0, str(harness.BUILD / "python"))

import whorl  # noqa: E402

IN_LUA = """
local a, b = ...
return function()
  local started = os.clock()
  whorl.piv.correlate(a, b)
  return os.clock() - started
end"""


def pair() -> None:
    a, b = whorl.piv.synthesize(size=1024, flow=[2.3, -1], noise=3)
    in_lua = whorl._bridge.helper(whorl._bridge.helper("load", IN_LUA), a, b)
    inputs = {kind: [np.array(image, kind) for image in (a, b)] for kind in ("float32", "uint16")}
    times: dict[str, list[float]] = {name: [] for name in ("lua", *inputs)}
    for _ in range(60):
        times["lua"].append(whorl._bridge.helper(in_lua))
        for kind, images in inputs.items():
            started = time.process_time()
            whorl.piv.correlate(*images)
            times[kind].append(time.process_time() - started)
    ratios = {kind: float(np.median(np.divide(times[kind], times["lua"]))) for kind in inputs}
    harness.section("Python: a PIV pair", """Two NumPy images of 1024², on one thread. The time is over that of the same
        call in Lua, in turn in one process; the median of 60. Integers must first be turned into floats, which Lua
        does as it reads the file.""", [harness.at_most(f"from {kind}", ratio, 1.05) for kind, ratio in ratios.items()])


harness.main(pair)
