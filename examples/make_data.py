"""Makes the examples' random data files. All of it is synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
random = np.random.default_rng(2026)

# A 20 x 20 torus with couplings of +1 and -1.
grid = np.arange(1, 401).reshape(20, 20)
edges = [
    (u, v) for axis in (0, 1) for u, v in zip(grid.flat, np.roll(grid, 1, axis).flat, strict=True)
]
lines = [f"{u} {v} {random.choice([-1, 1])}\n" for u, v in edges]
(HERE / "spin-glass.txt").write_text(f"400 {len(lines)}\n" + "".join(lines))

# Eight assets driven by two factors, and an index made of three of them.
assets = ["oil", "gas", "coal", "wheat", "corn", "soy", "gold", "tin"]
loadings = np.array([[1, 0.9, 0.8, 0, 0, 0, 0, 0], [0, 0, 0, 0.9, 0.8, 0.7, 0, 0]])
returns = random.normal(size=(40, 2)) @ loadings + 0.4 * random.normal(size=(40, 8))
pd.DataFrame(returns, columns=assets).to_csv(HERE / "returns.csv", index=False, float_format="%.2f")
index = returns @ [0.5, 0, 0, 0.3, 0, 0, 0.2, 0] + 0.05 * random.normal(size=40)
pd.DataFrame({"index": index}).to_csv(HERE / "index.csv", index=False, float_format="%.2f")

# Ratings of rank two, a third of them missing.
stars = np.clip(np.round(3 + random.normal(size=(12, 2)) @ random.normal(size=(2, 6))), 1, 5)
stars[random.random(stars.shape) < 1 / 3] = np.nan
genres = ["action", "comedy", "drama", "horror", "musical", "western"]
viewers = [f"viewer{i + 1}" for i in range(12)]
pd.DataFrame(stars, viewers, genres).to_csv(HERE / "ratings.csv", float_format="%.0f")

# Ten sensors that see two signals, with a few spikes.
readings = random.normal(size=(24, 2)) @ random.normal(size=(2, 10))
readings[random.random(readings.shape) < 0.04] += 20
np.savetxt(HERE / "sensors.csv", readings, fmt="%.2f", delimiter=",")

# A noisy 5 x 4 x 3 tensor of rank one, with some cells left out.
cube = np.einsum("i,j,k", *(1 + random.random(length) for length in (5, 4, 3)))
cube += 0.1 * random.normal(size=cube.shape)
cells = [cell for cell in np.ndindex(cube.shape) if sum(cell) % 5 != 1]
(HERE / "cube.tns").write_text(
    "".join(f"{i + 1} {j + 1} {k + 1} {cube[i, j, k]:.2f}\n" for i, j, k in cells)
)

# Half of what 60 viewers think of 40 films: generous and harsh viewers, good and bad films, and
# two tastes. One more viewer comes later.
taste = 0.8 * random.normal(size=(61, 2)) @ random.normal(size=(2, 40))
level = 3.3 + 0.4 * random.normal(size=(61, 1)) + 0.5 * random.normal(size=40)
opinions = np.clip(np.round(level + taste + 0.4 * random.normal(size=taste.shape)), 1, 5)
rated = np.argwhere(random.random(opinions.shape) < 0.5)
listed = pd.DataFrame(
    [(f"viewer{i + 1}", f"film{j + 1}", int(opinions[i, j])) for i, j in rated],
    columns=["user", "film", "rating"],
)
listed[listed.user != "viewer61"].to_csv(HERE / "stars.csv", index=False)
listed[listed.user == "viewer61"].to_csv(HERE / "newcomer.csv", index=False)

# The sensors again, with a tenth of their readings lost.
readings[random.random(readings.shape) < 0.1] = np.nan
sensors = [f"sensor{j + 1}" for j in range(10)]
pd.DataFrame(readings, columns=sensors).to_csv(HERE / "gaps.csv", index=False, float_format="%.2f")
