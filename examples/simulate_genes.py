"""Write simulated_genes.csv: Welch t-tests of 3,000 invented genes, in 12 samples against 12."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import false_discovery_control, ttest_ind

GENES, SAMPLES = 3000, 12

if __name__ == "__main__":
    rng = np.random.default_rng(2026)
    effect = np.where(rng.random(GENES) < 0.4, rng.normal(0, 1.2, GENES), 0)
    control, treated = rng.normal(0, 0.7, (2, GENES, SAMPLES))
    treated += effect[:, None]
    p = ttest_ind(treated, control, axis=1, equal_var=False).pvalue
    table = {
        "gene": [f"sim{i + 1:04}" for i in range(GENES)],
        "true_effect": [f"{x:.3g}" for x in effect],
        "logFC": [f"{x:.3f}" for x in treated.mean(axis=1) - control.mean(axis=1)],
        "pvalue": [f"{x:.5g}" for x in p],
        "padj": [f"{x:.5g}" for x in false_discovery_control(p)],
    }
    pl.DataFrame(table).write_csv(Path(__file__).with_name("simulated_genes.csv"))
