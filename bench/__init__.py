"""Where the benchmarks find their programs and data, and leave their results."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("WPMM_BIN_DIR", ROOT / "build" / "bin")).resolve()
OUTPUT = ROOT / "build" / "bench"
DATA = Path(os.environ.get("WPMM_DATA", ROOT.parent / "shared" / "data")).resolve()
