"""Make orbitf/_data/global_mapping.json: the coefficients of the Global Mapping Function.

They are those of Boehm et al. (2006), and are read here from Orekit's copy of the table. That needs
Java and `pip install orekit-jpype`. The tests hold them against the IERS's own test case.
"""

from __future__ import annotations

import json

from orbitf._constants import DATA_FOLDER

_COLUMNS = [f"{c}{part}_{term}" for part in "HW" for term in ("MEAN", "AMPL") for c in "AB"]
_ABOUT = (
    "The Global Mapping Function of Boehm, Niell, Tregoning and Schuh (2006), as in the IERS "
    "Conventions (2010), section 9.2. A row holds a degree and an order, and then the cosine and "
    "the sine coefficient, in units of 1e-5, of the mean and of the yearly amplitude of a: first "
    "hydrostatic, then wet."
)


def main() -> None:
    import orekit_jpype

    orekit_jpype.initVM()
    from org.orekit.models.earth.troposphere import GlobalMappingFunctionModel

    tables = {}
    for field in GlobalMappingFunctionModel.class_.getDeclaredClasses()[0].getDeclaredFields():
        field.setAccessible(True)
        tables[str(field.getName())] = list(field.get(None))
    terms = [(degree, order) for degree in range(10) for order in range(degree + 1)]
    rows = [[*term, *(tables[name][i] for name in _COLUMNS)] for i, term in enumerate(terms)]
    body = ",\n".join(map(json.dumps, rows))
    text = f'{{\n"about": {json.dumps(_ABOUT)},\n"terms": [\n{body}\n]\n}}\n'
    (DATA_FOLDER / "global_mapping.json").write_text(text)


if __name__ == "__main__":
    main()
