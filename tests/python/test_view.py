import json
import os
import signal
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import whorl


def test_the_command_serves_the_viewer_and_runs_its_batch(tmp_path):
    for i, image in enumerate(whorl.piv.synthesize(size=96, flow=[2, 1])):
        whorl.write(tmp_path / f"{i}.tif", image)
    local = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    environment = {**os.environ, "PYTHONPATH": str(Path(whorl.__file__).resolve().parents[1])}
    words = [sys.executable, "-m", "whorl", "view", "*.tif", "--no-browser"]
    with subprocess.Popen(words, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            link = viewer.stdout.readline().strip()

            def ask(route, **request):
                answer = local.open(link + route, json.dumps(request).encode()).read()
                return json.loads(answer[4:4 + int.from_bytes(answer[:4], "little")])

            assert b"<title>Whorl</title>" in local.open(link).read()
            run = ask("run", state=ask("start")["state"])
            while run["outcome"] == "running":
                time.sleep(0.1)
                run = ask("progress")
            assert abs(run["summary"]["mean_u"] - 2) < 0.05
        finally:
            viewer.send_signal(signal.SIGINT)
    assert viewer.returncode == 0
