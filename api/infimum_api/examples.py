"""The requests that /docs offers to try."""

from typing import Any

EXAMPLES: dict[str, dict[str, Any]] = {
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
}

LOCATION_EXAMPLES: dict[str, dict[str, Any]] = {
    "polygons": {
        "summary": "Three plants around a site",
        "value": {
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
        "value": {"generator": {"seed": 1, "columns": 100, "rows": 100}},
    },
}
