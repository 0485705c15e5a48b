"""Time and memory of `cellwatch analyze` on a long file of simulated Doppler samples.

    python benchmarks/files.py --days 1
    python benchmarks/files.py --days 10

The file is half an hour of a simulated person's ordinary life, over and over, and takes about 70 MB a day.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MOST_S_A_DAY, MOST_MB = 60, 300
_SCENE_S = 1800


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "cellwatch", *map(str, arguments)]


def write(path: Path, seconds: int) -> int:
    """Returns the number of rows. The scene is made by a child, since a child's peak memory starts at ours."""
    scene = path.with_name("scene.csv")
    subprocess.run(command("simulate", "ordinary", "--duration", _SCENE_S, "--out", scene), check=True)
    header, *lines = scene.read_text().splitlines()
    rows, count = [(float(line.partition(",")[0]), line.partition(",")[2]) for line in lines], 0
    with path.open("w") as file:
        file.write(f"{header}\n")
        for start_s in range(0, seconds, _SCENE_S):
            part = [f"{start_s + t:.3f},{values}\n" for t, values in rows if start_s + t < seconds]
            file.writelines(part)
            count += len(part)
    return count


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--days", type=float, default=1)
    parser.add_argument("--plot", action="store_true", help="draw the picture too")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.csv"
        rows = write(path, round(options.days * 86400))
        print(
            f"simulated: {options.days:g} days, {rows:,} rows, {path.stat().st_size / 1e6:.0f} MB", flush=True
        )
        extra = ["--plot", path.with_suffix(".png")] if options.plot else []
        started_s = time.monotonic()
        child = subprocess.Popen(command("analyze", path, "--sensor", "doppler", *extra))
        _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.monotonic() - started_s
    if status:
        return 1
    cpu_s = usage.ru_utime + usage.ru_stime
    peak_mb = usage.ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)
    print(f"{wall_s:.1f} s ({cpu_s:.1f} s of CPU), {peak_mb:.0f} MB at the peak")
    if options.days < 1:
        print("under a day, start-up weighs too much for a verdict")
        return 0
    met = wall_s / options.days < MOST_S_A_DAY and peak_mb < MOST_MB
    print(
        f"{wall_s / options.days:.1f} s a day; target {MOST_S_A_DAY} s and {MOST_MB} MB: {'met' if met else 'MISSED'}"
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
