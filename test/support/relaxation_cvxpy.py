"""Solves the paper's convex program as it is written, with cvxpy and Clarabel.

Each input line is {"profile", "events", "epsilon1"}, and may have "seconds", a time limit.
Frequencies are taken as they are. Each output line is {"status", "objective", "solverSeconds"}.
"""

import itertools
import json
import math
import sys
import time

import cvxpy as cp
import numpy as np


def grid(events, epsilon):
    levels = [1.0]
    while levels[-1] > (1 + 1e-12) / (2 * events**2):
        levels.append(levels[-1] / (1 + epsilon))
    return levels


def solve(case):
    profile = np.array(case["profile"], dtype=float)
    counts = profile[:, -1]
    frequencies = np.vstack([np.zeros(profile.shape[1] - 1), profile[:, :-1]])
    events = np.array(case["events"], dtype=float)
    levels = np.array(
        list(itertools.product(*(grid(n, case["epsilon1"]) for n in events)))
    )

    # Column 0 holds the unseen symbols. Rates in place of probabilities, and a constant taken
    # out of each column, keep the coefficients small without moving the optimum.
    rates = levels * events
    logs = np.log(levels) @ frequencies.T
    constants = (frequencies * np.log(np.maximum(frequencies, 1) / events)).sum(axis=1)
    assigned = cp.Variable(logs.shape)
    symbols = cp.Variable((len(levels), 1))
    spread = cp.sum(cp.rel_entr(assigned, symbols @ np.ones((1, len(frequencies)))))
    problem = cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(logs - constants, assigned)) - spread),
        [
            cp.sum(assigned, axis=1) == symbols[:, 0],
            cp.sum(assigned[:, 1:], axis=0) == counts,
            rates.T @ symbols[:, 0] <= events,
        ],
    )
    settings = {"time_limit": case.get("seconds", math.inf), "max_iter": 500}
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts=settings)
    started = time.process_time()
    raw = chain.solve_via_data(problem, data, solver_opts=settings)
    seconds = time.process_time() - started
    value = chain.invert(raw, inverse).opt_val
    solved = value is not None and math.isfinite(value)
    return {
        "status": str(raw.status),
        "objective": float(value + constants[1:] @ counts) if solved else None,
        "solverSeconds": seconds,
    }


for line in sys.stdin:
    print(json.dumps(solve(json.loads(line))), flush=True)
