"""The requests that /docs and the web page offer to try."""

from typing import Any

_SOLVES: dict[str, dict[str, Any]] = {
    "camel": {
        "summary": "Two global minimizers",
        "value": {
            "problem": {
                "name": "six-hump camel",
                "variables": {"x": [-5, 5], "y": [-5, 5]},
                "minimize": "4*x^2 - 2.1*x^4 + x^6/3 + x*y - 4*y^2 + 4*y^4",
            }
        },
    },
    "wave": {
        "summary": "One variable, and many local minima",
        "value": {
            "problem": {
                "name": "waves",
                "variables": {"x": [-10, 10]},
                "minimize": "-sum(k*sin((k + 1)*x + k) for k in 1..5)",
            }
        },
    },
    "eggholder": {
        "summary": "A longer proof, to watch the bounds close",
        "value": {
            "problem": {
                "name": "Eggholder in a ring of 8 variables",
                "variables": {"x": {"lower": -512, "upper": 512, "size": 8}},
                "minimize": "sum(-(x[i+1] + 47)*sin(sqrt(abs(x[i+1] + 47 + x[i]/2)))"
                " - x[i]*sin(sqrt(abs(x[i] - x[i+1] - 47))) for i in 1..7)"
                " - 10*sin((x[1] - x[8])/50)",
            }
        },
    },
    "fit": {
        "summary": "A curve fit, with arrays and a sum",
        "value": {
            "problem": {
                "name": "damped oscillation",
                "variables": {"decay": [0, 2], "frequency": [0.1, "2*pi"]},
                "parameters": {
                    "t": [0.4, 0.9, 1.5, 2.2, 3.0, 3.9],
                    "y": [0.52, -0.38, -0.61, 0.18, 0.31, -0.26],
                },
                "minimize": "sum((exp(-decay*t[i])*cos(frequency*t[i]) - y[i])^2 for i in 1..6)",
            },
            "settings": {"time_limit": 10},
        },
    },
    "maximum": {
        "summary": "A maximum, with a definition; the value alone",
        "value": {
            "problem": {
                "name": "ripple",
                "variables": {"p": {"lower": -4, "upper": 4, "size": 2}},
                "definitions": {"r": "sqrt((p[1] - 1)^2 + p[2]^2)"},
                "maximize": "cos(3*r)*exp(-r/2) + p[1]/10",
            },
            "settings": {"find": "value"},
        },
    },
    "constraints": {
        "summary": "Constraints and an integer",
        "value": {
            "problem": {
                "name": "crescent",
                "variables": {
                    "x": [-3, 3],
                    "y": [-3, 3],
                    "k": {"lower": 0, "upper": 5, "type": "integer"},
                },
                "minimize": "sin(2*x)*cos(y) + (y - k/2)^2/4 + (k - 1.4)^2/10",
                "constraints": ["x^2 + y^2 <= 4", "(x + 0.8)^2 + y^2 >= 1.5"],
            }
        },
    },
    "can": {
        "summary": "An equality, with definitions",
        "value": {
            "problem": {
                "name": "a can of one litre",
                "variables": {"r": [1, 20], "h": [1, 50]},
                "definitions": {"area": "2*pi*r*(r + h)", "seams": "4*pi*r + h"},
                "minimize": "area + 3*seams",
                "constraints": {"volume": "pi*r^2*h == 1000"},
            }
        },
    },
    "blend": {
        "summary": "A blend of three, on a simplex",
        "value": {
            "problem": {
                "name": "fuel blend",
                "variables": {"a": [0, 1], "b": [0, 1], "c": [0, 1]},
                "domain": {"simplex": ["a", "b", "c"]},
                "minimize": "3*a + 2.2*b + 1.5*c",
                "constraints": ["98*a + 91*b + 84*c + 9*a*c - 4*a*b + 12*b*c >= 93"],
            },
            "settings": {"method": "simplicial"},
        },
    },
}

_SYSTEMS: dict[str, dict[str, Any]] = {
    "reactor": {
        "summary": "The steady states of a cooled reactor",
        "value": {
            "problem": {
                "name": "cooled reactor",
                "variables": {"c": [0, 1], "T": [280, 500]},
                "definitions": {"rate": "7.2e10*exp(-8750/T)*c"},
                "constraints": {
                    "mass": "1 - c == rate",
                    "heat": "350 - T + 209.2*rate == 2.092*(T - 300)",
                },
            }
        },
    }
}

_FITS: dict[str, dict[str, Any]] = {
    "kinetics": {
        "summary": "An intermediate that forms and decays",
        "value": {
            "name": "intermediate",
            "model": "c = a*(exp(-k2*t) - exp(-k1*t))",
            "data": {
                "t": [0.5, 1, 1.5, 2, 3, 4, 6, 8, 11, 15],
                "c": [0.41, 0.66, 0.74, 0.79, 0.73, 0.61, 0.42, 0.26, 0.15, 0.05],
            },
            "bounds": {"a": [0, 10], "k1": [0.3, 10], "k2": [0.01, 0.3]},
        },
    }
}

_LOCATIONS: dict[str, dict[str, Any]] = {
    "polygons": {
        "summary": "Three plants around a site",
        "value": {
            "name": "three plants",
            "centre": [[0, 0], [4, 0], [4, 4], [0, 4]],
            "polygons": [
                [[8, 1], [9, 1], [9, 3]],
                [[-5, 0], [-4, 0], [-4, 1], [-5, 1]],
                [[1, 9], [3, 9], [2, 8]],
            ],
            "weights": [1, 2, 1.5],
        },
    },
    "generator": {
        "summary": "About 5,000 random polygons",
        "value": {"name": "a random grid", "generator": {"seed": 1, "columns": 100, "rows": 100}},
    },
}

_CONFORMATIONS: dict[str, dict[str, Any]] = {
    "butane": {
        "summary": "A molecule with one torsion",
        "value": {
            "name": "butane",
            "molecule": {
                "atoms": [
                    {"name": "C1", "element": "C"},
                    {"name": "C2", "element": "C", "bond": {"to": "C1", "length": 1.53}},
                    {
                        "name": "C3",
                        "element": "C",
                        "bond": {"to": "C2", "length": 1.53},
                        "angle": {"degrees": 112},
                    },
                    {
                        "name": "C4",
                        "element": "C",
                        "bond": {"to": "C3", "length": 1.53},
                        "angle": {"degrees": 112},
                        "torsion": {"terms": [{"barrier": 2.8, "multiplicity": 3}]},
                    },
                ],
                "van_der_waals": [{"between": ["C", "C"], "a": 1043080, "b": 675.6}],
            },
        },
    },
    "chain": {"summary": "A chain of seven atoms", "value": {"name": "chain", "chain": 7}},
}

_STUDIES: dict[str, dict[str, Any]] = {
    "tetrahedron": {
        "summary": "A tetrahedron, bisected by the angle rule",
        "value": {"name": "tetrahedron", "dimension": 3, "epsilon": 0.03125, "rule": "angle"},
    }
}


def examples_of(kind: str) -> dict[str, dict[str, Any]]:
    return {
        "solve": _SOLVES,
        "roots": _SYSTEMS,
        "fit": _FITS,
        "locations": _LOCATIONS,
        "conformation": _CONFORMATIONS,
        "simplex_study": _STUDIES,
    }.get(kind, {})
