"""lifelib's own models, run by modelx. The data folder decides which model is loaded."""

from pathlib import Path

import common
import lifelib
import modelx
import numpy as np
import pandas as pd

args = common.arguments()
savings = (args.data / "product_specs.csv").exists()
name = "savings/CashValue_ME" if savings else "basiclife/BasicTerm_M"
model = modelx.read_model(Path(lifelib.__file__).parent / "libraries" / name)
points = pd.read_csv(args.data / "model_points.csv", index_col=0)
points = points.iloc[np.arange(args.points) % len(points)]
points.index = pd.RangeIndex(1, args.points + 1, name="point_id")
model.Projection.model_point_table = points
common.report(
    "lifelib", args, lambda: model.Projection.pv_net_cf().sum(), reset=model.clear_all, model=name
)
