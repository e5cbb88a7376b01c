"""Invented UTDF networks, laid out on a grid."""

from collections import defaultdict
from itertools import pairwise

from edge_sync.formats.utdf import ImportOptions, import_corridor
from edge_sync.formats.utdf.network import parse_network

SIGNAL, END, BEND, UNSIGNALISED = 0, 1, 2, 3
BACK = {"NB": "SB", "SB": "NB", "EB": "WB", "WB": "EB"}
LEFT = {"NB": "WB", "WB": "SB", "SB": "EB", "EB": "NB"}
PHASES = {"EB": (2, 5), "WB": (6, 1), "NB": (8, 3), "SB": (4, 7)}
SPLITS = {1: 15, 2: 40, 3: 15, 4: 30, 5: 20, 6: 35, 7: 15, 8: 30}
BRP = {1: 111, 2: 112, 3: 211, 4: 212, 5: 121, 6: 122, 7: 221, 8: 222}


class Model:
    """Records by section, node and name. Roads first, then `finish`, then any edits."""

    def __init__(self):
        self.metric = 0
        self.kinds = {}
        self.sections = {name: defaultdict(dict) for name in ("Links", "Lanes", "Timeplans", "Phases")}

    def set(self, section, node, record, **cells):
        self.sections[section][node].setdefault(record, {}).update(cells)
        return self

    def get(self, section, node, record):
        return self.sections[section][node].get(record, {})

    def drop(self, section, node, *records):
        for record in records:
            del self.sections[section][node][record]
        return self

    def street(self, name, heading, nodes, distance=1000, speed=30):
        for a, b in pairwise(nodes):
            for upstream, node, way in ((a, b, heading), (b, a, BACK[heading])):
                self.kinds.setdefault(node, SIGNAL)
                cells = {"Up ID": upstream, "Lanes": 2, "Name": name, "Distance": distance, "Speed": speed}
                for record, value in cells.items():
                    self.set("Links", node, record, **{way: value})
        self.kinds |= dict.fromkeys((nodes[0], nodes[-1]), END)
        return self

    def finish(self):
        for node in [node for node, kind in self.kinds.items() if kind == SIGNAL]:
            if "NB" not in self.get("Links", node, "Up ID"):
                self.street(f"Cross {node}", "NB", [200 + node, node, 300 + node])
            if "EB" not in self.get("Links", node, "Up ID"):
                self.street(f"Cross {node}", "EB", [200 + node, node, 300 + node])
            self._lanes(node)
            self.time(node)
        return self

    def _lanes(self, node):
        legs = self.get("Links", node, "Up ID")
        for way, (through, left) in PHASES.items():
            main = way in ("EB", "WB")
            columns = {
                "L": {"Dest Node": legs[BACK[LEFT[way]]], "Lanes": 1, "Phase1": left, "SatFlow": 1770},
                "T": {
                    "Dest Node": legs[BACK[way]],
                    "Lanes": 2,
                    "Phase1": through,
                    "SatFlow": 3500,
                    "Shared": 2,
                },
                "R": {"Dest Node": legs[LEFT[way]], "Lanes": 0, "SatFlow": 0},
            }
            for turn, cells in columns.items():
                volume = 50 if turn != "T" else 800 if main else 200
                usual = {"Up Node": legs[way], "Volume": volume, "PHF": 0.92, "Growth": 100, "Allow RTOR": 1}
                for record, value in (usual | cells).items():
                    self.set("Lanes", node, record, **{way + turn: value})

    def time(self, node, splits=SPLITS, brp=BRP, begins=10, cycle=100):
        """The first barrier starts at `begins`; the offset marks the earlier green of phases 2 and 6."""
        self.sections["Phases"][node] = {}
        starts, barrier_s = {}, begins
        for barrier in sorted({brp[phase] // 100 for phase in splits}):
            ends = defaultdict(lambda barrier_s=barrier_s: barrier_s)
            for phase in sorted((each for each in splits if brp[each] // 100 == barrier), key=brp.get):
                starts[phase] = ends[brp[phase] // 10]
                ends[brp[phase] // 10] += splits[phase]
            barrier_s = max(ends.values())
        offset = min(starts[2], starts[6])
        for phase, split in splits.items():
            start, end = starts[phase], starts[phase] + split
            clock = {
                "Start": start,
                "End": end,
                "Yield": end - 4.5,
                "Yield170": end - 4.5 - 11 * (phase == 2),
            }
            clock["LocalStart"] = start - offset
            cells = {"BRP": brp[phase], "MinGreen": 5, "MaxGreen": split - 4.5, "Yellow": 3.5, "AllRed": 1}
            for record in ("Walk", "DontWalk"):
                self.set("Phases", node, record, **{f"D{phase}": ""})
            for record, value in (cells | {name: at % cycle for name, at in clock.items()}).items():
                self.set("Phases", node, record, **{f"D{phase}": f"{value:g}"})
        plan = {"Control Type": 3, "Cycle Length": f"{cycle:.1f}", "Lock Timings": 0, "Referenced To": 3}
        plan |= {"Reference Phase": 206, "Offset": f"{offset % cycle:.1f}", "Node 0": node, "Node 1": 0}
        self.sections["Timeplans"][node] = {record: {"DATA": value} for record, value in plan.items()}
        return self

    def share_controller(self, node, partner):
        del self.sections["Timeplans"][partner], self.sections["Phases"][partner]
        return self.set("Timeplans", node, "Node 1", DATA=partner).set("Timeplans", node, "Node 2", DATA=0)

    def text(self):
        lines = [
            "[Network]",
            "Network Settings",
            "RECORDNAME,DATA",
            "UTDFVERSION,8",
            f"Metric,{self.metric}",
            "",
        ]
        lines += ["[Nodes]", "Node Data", "INTID,TYPE", *(f"{n},{kind}" for n, kind in self.kinds.items())]
        for name, nodes in self.sections.items():
            columns = list({c: 0 for records in nodes.values() for cells in records.values() for c in cells})
            lines += ["", f"[{name}]", f"{name} Data", ",".join(["RECORDNAME", "INTID", *columns])]
            lines += [
                ",".join(map(str, [record, node, *(cells.get(column, "") for column in columns)]))
                for node, records in nodes.items()
                for record, cells in records.items()
            ]
        return "\n".join(lines) + "\n"

    def network(self):
        return parse_network(self.text().encode(), "model.csv")

    def imported(self, nodes=(1, 2, 3), **options):
        return import_corridor(self.network(), nodes, ImportOptions(**options))


def main_street():
    """Signals 1, 2 and 3 from west to east, with a bend (50) and an unsignalised node (51) before 2."""
    model = Model().street("Main St", "EB", [100, 1, 50, 51, 2, 3, 101])
    model.kinds |= {50: BEND, 51: UNSIGNALISED}
    return model.street("Lane", "NB", [251, 51, 351]).finish()


def crossing_streets():
    """Main St (1, 2, 3, 4) crosses Oak Ave (5, 2, 6)."""
    model = Model().street("Main St", "EB", [100, 1, 2, 3, 4, 101])
    return model.street("Oak Ave", "NB", [102, 5, 2, 6, 103]).finish()
