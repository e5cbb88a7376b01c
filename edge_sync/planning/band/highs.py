"""HiGHS, on the exact linearisation."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import Any

import highspy

from edge_sync.planning.band.program import Limits, Program, Report, linearised

STATUSES = {
    "kOptimal": "optimal",
    "kTimeLimit": "time limit",
    "kSolutionLimit": "node limit",
    "kInfeasible": "infeasible",
    "kUnboundedOrInfeasible": "infeasible",
}

# Band models are small and their relaxations weak, so quick nodes beat careful ones.
TUNING = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def solve(program: Program, limits: Limits, report: Callable[[Report], None]) -> Report:
    count = len(program.variables)
    if not count and not program.rows:  # HiGHS calls an empty model an error.
        return Report("optimal", [], program.objective.at([]), program.objective.at([]))
    highs = _configured(limits)
    highs.passModel(_model(linearised(program)))
    if program.start:
        highs.setSolution(len(program.start), list(program.start), list(program.start.values()))

    def improved(event: Any) -> None:
        found = event.data_out
        values = [float(value) for value in found.mip_solution[:count]]
        report(Report("searching", values, found.objective_function_value, found.mip_dual_bound))

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.run()
    info, ending = highs.getInfo(), highs.getModelStatus()
    status, detail = STATUSES.get(ending.name, "failed"), highs.modelStatusToString(ending)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Report(status, detail=detail)
    objective = info.objective_function_value
    bound = info.mip_dual_bound if any(each.whole for each in program.variables) else objective
    return Report(status, list(highs.getSolution().col_value[:count]), objective, bound, detail)


def _configured(limits: Limits) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    options: dict[str, float | bool] = {
        "output_flag": False,
        "threads": 1,
        "random_seed": limits.seed % 2**31,
        "time_limit": float(limits.time_limit_s),
        "mip_rel_gap": float(limits.gap),
    }
    if limits.nodes is not None:
        options["mip_max_nodes"] = limits.nodes
    for name, value in {**options, **TUNING}.items():
        highs.setOptionValue(name, value)
    return highs


def _model(program: Program) -> Any:
    model: Any = highspy.HighsLp()
    variables, rows = program.variables, program.rows
    model.num_col_, model.num_row_ = len(variables), len(rows)
    model.sense_ = highspy.ObjSense.kMaximize
    model.offset_ = program.objective.terms.get((), 0.0)
    model.col_cost_ = [program.objective.terms.get((index,), 0.0) for index in range(len(variables))]
    model.col_lower_ = [each.low for each in variables]
    model.col_upper_ = [each.high for each in variables]
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kInteger if each.whole else kinds.kContinuous for each in variables]
    model.row_lower_ = [row.value if row.equal else -math.inf for row in rows]
    model.row_upper_ = [row.value for row in rows]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_ = list(accumulate((len(row.terms) for row in rows), initial=0))
    model.a_matrix_.index_ = [index for row in rows for (index,) in row.terms]
    model.a_matrix_.value_ = [factor for row in rows for factor in row.terms.values()]
    return model
