"""Write the null tables. From the repository's root: python -m scripts.null_tables [name ...]"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np

from scripts.null_tables import anderson_darling, cramer_von_mises, hoeffding

FOLDER = Path(__file__).parents[2] / "upc_widgets" / "stats" / "_nulls" / "tables"
TABLES = {
    "anderson_darling": anderson_darling.table,
    "cramer_von_mises": cramer_von_mises.table,
    "hoeffding_pairs": partial(hoeffding.table, chain=False),
    "hoeffding_chain": partial(hoeffding.table, chain=True),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(TABLES)}; the default is all")
    names = parser.parse_args().names or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table {', '.join(sorted(unknown))}")
    for name in names:
        started = time.process_time()
        np.savez_compressed(FOLDER / f"{name}.npz", **TABLES[name]())
        print(f"{name}: {time.process_time() - started:.0f} s of CPU time", flush=True)


if __name__ == "__main__":
    main()
