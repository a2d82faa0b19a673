"""Write study/: three contrasts of 2,000 invented genes, in columns that are named as DESeq2's."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.stats import false_discovery_control, norm

GENES = 2000
LEAST_MEAN = 10  # As in DESeq2, genes with a lower mean count get no adjusted p-value.
SHARES_CHANGED = {"drug_A": 0.3, "drug_B": 0.08, "drug_C": 0.5}

if __name__ == "__main__":
    rng = np.random.default_rng(2026)
    mean = rng.lognormal(4.5, 1.7, GENES).round(2)
    error = np.sqrt(0.05 + 2 / mean) * rng.lognormal(0, 0.2, GENES)
    for name, share in SHARES_CHANGED.items():
        effect = np.where(rng.random(GENES) < share, rng.normal(0, 1.2, GENES), 0)
        estimate = rng.normal(effect, error)
        p = 2 * norm.sf(np.abs(estimate) / error)
        adjusted = np.full(GENES, np.nan)
        adjusted[mean >= LEAST_MEAN] = false_discovery_control(p[mean >= LEAST_MEAN])
        table = {
            "gene": [f"sim{i + 1:04}" for i in range(GENES)],
            "baseMean": mean,
            "log2FoldChange": [f"{x:.3f}" for x in estimate],
            "pvalue": [f"{x:.5g}" for x in p],
            "padj": ["NA" if np.isnan(x) else f"{x:.5g}" for x in adjusted],
        }
        pl.DataFrame(table).write_csv(Path(__file__).parent / "study" / f"{name}.csv")
