"""A sweep's replications and histograms in pandas.

thrashlab sweep configs/thrashing.ron --out results/thrashing
python3 examples/notebook.py results/thrashing
"""

import sys
from pathlib import Path

import pandas as pd

tables = Path(sys.argv[1]) / "tables"

runs = pd.read_csv(tables / "replications.csv")
throughput = runs.groupby(["load_control", "mpl"])["throughput"]
print(throughput.agg(["min", "median", "max"]).round())

# The rows with no class are of all classes together.
bins = pd.read_csv(tables / "bins.csv")
latency = bins[(bins["histogram"] == "fault_latency") & bins["class"].isna()]
slow = latency.assign(slow=latency["count"].where(latency["low"] >= 10e6, 0))
counts = slow.groupby(["load_control", "mpl"])[["slow", "count"]].sum()
print("\nThe share of faults that took 10 ms or more:")
print((counts["slow"] / counts["count"]).unstack("load_control").round(2))
