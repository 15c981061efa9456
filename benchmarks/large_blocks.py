"""One-draw p-values on true models with 10,000 rows: the cases of test_calibration.py, at its power.

Run it with `python -m benchmarks.large_blocks`.
"""

import numpy as np

import upc_widgets as upc
from tests.checks import test_calibration as study

ROWS, BATCH = 10_000, 2000


def main() -> None:
    checks = [*study.checks_of_values(ROWS), *study.checks_of_ranks(ROWS)]
    batches = []
    for number in range(study.DRAWS // BATCH):
        uv = study.uniform_blocks(ROWS, None, BATCH, study.generator(ROWS, number))
        batches.append([upc.run(uv, check).p_draws for check in checks])
    p = np.concatenate(batches, axis=1)
    for level in (0.001, 0.01, 0.05):
        rates = (p <= level).mean(axis=1)
        print(f"At {level}: {rates.min():.4f} to {rates.max():.4f}, over {len(checks)} checks")
    for check, own in zip(checks, p, strict=True):
        if found := study.departures(own, study.slack(check, None)):
            print(f"Not uniform: {check!r}: {'; '.join(found)}")


if __name__ == "__main__":
    main()
