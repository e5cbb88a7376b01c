"""Gurobi, on the quadratic program itself."""

import math
from collections.abc import Callable
from typing import Any

import gurobipy
from gurobipy import GRB

from edge_sync.planning.band.program import Limits, Program, Report, Term

STATUSES = {
    GRB.OPTIMAL: "optimal",
    GRB.TIME_LIMIT: "time limit",
    GRB.NODE_LIMIT: "node limit",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",
}


def solve(program: Program, limits: Limits, report: Callable[[Report], None]) -> Report:
    try:
        environment = gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        return Report("licence", detail=str(error))
    try:
        with environment, gurobipy.Model(env=environment) as model:
            _configure(model, limits)
            return _optimise(model, _build(model, program), report)
    except gurobipy.GurobiError as error:
        unlicensed = error.errno in (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED)
        return Report("licence" if unlicensed else "failed", detail=str(error))


def _configure(model: gurobipy.Model, limits: Limits) -> None:
    model.Params.Threads = 1
    model.Params.Seed = limits.seed % GRB.MAXINT
    model.Params.TimeLimit = limits.time_limit_s
    model.Params.MIPGap = limits.gap
    if limits.nodes is not None:
        model.Params.NodeLimit = limits.nodes


def _build(model: gurobipy.Model, program: Program) -> list[gurobipy.Var]:
    variables = [
        model.addVar(low, high, vtype=GRB.INTEGER if whole else GRB.CONTINUOUS)
        for low, high, whole in program.variables
    ]

    def expression(terms: dict[Term, float]) -> Any:
        factors: Any = variables
        products = (math.prod((factors[k] for k in term), start=factor) for term, factor in terms.items())
        return gurobipy.quicksum(products)

    for terms, equal, value in program.rows:
        add: Any = model.addQConstr if any(len(term) == 2 for term in terms) else model.addLConstr
        add(expression(terms), GRB.EQUAL if equal else GRB.LESS_EQUAL, value)
    model.setObjective(expression(program.objective.terms), GRB.MAXIMIZE)
    for index, value in program.start.items():
        variables[index].Start = value
    return variables


def _optimise(
    model: gurobipy.Model, variables: list[gurobipy.Var], report: Callable[[Report], None]
) -> Report:
    def improved(running: gurobipy.Model, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            objective = running.cbGet(GRB.Callback.MIPSOL_OBJ)
            bound = running.cbGet(GRB.Callback.MIPSOL_OBJBND)
            known = bound if bound < GRB.INFINITY else None
            report(Report("searching", running.cbGetSolution(variables), objective, known))

    model.optimize(improved)
    status, detail = STATUSES.get(model.Status, "failed"), f"status {model.Status}"
    if not model.SolCount:
        return Report(status, detail=detail)
    bound = model.ObjBound if model.IsMIP else model.ObjVal
    return Report(status, [variable.X for variable in variables], model.ObjVal, bound, detail)
