"""Mutation testing: `python -m evidence.mutation [GROUP…]`. It needs `fork`, so not Windows.

Each mutant is one small change to the source, made in memory. The tests are collected once and run in a fork for each
mutant, likeliest killer first: starting pytest for each, as the libraries do, takes many times longer.
It fails on a survivor that `equivalent_mutants.toml` does not excuse, and on an excuse that is no longer needed.
"""

import ast
import copy
import gc
import importlib
import os
import signal
import sys
import time
import tomllib
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest
from _pytest.runner import runtestprotocol
from hypothesis import Phase, settings

ROOT = Path(__file__).parents[1]
EXCUSES = Path(__file__).with_name("equivalent_mutants.toml")
_SCIENCEMODE = [f"emgfes.devices.sciencemode.{name}" for name in ("states", "conversation", "sm2_link", "sm34_link")]
_STEERING = "tests/clinic/test_steering.py"
GROUPS = {  # modules, each after those that it imports; and patterns of their quick tests
    "link": (
        [*_SCIENCEMODE, "emgfes.devices.stimulator"],
        [
            "tests/devices/sciencemode/test_conversation.py",
            "tests/devices/sciencemode/test_states.py",
            "tests/devices/sciencemode/test_timing.py",
            "tests/devices/test_stimulator_port.py",
            "tests/devices/test_stop_owed.py",
        ],
    ),
    "take-over": (
        [f"emgfes.engine.{name}" for name in ("life_signs", "serving", "take_over")],
        ["tests/engine/test_serving.py", "tests/engine/test_take_over.py"],
    ),
    "prescription": (["emgfes.safety.prescription"], ["tests/safety/test_prescription.py"]),
    "limits": (["emgfes.safety.limits"], ["tests/safety/test_limits.py"]),
    "monitor": (["emgfes.safety.monitor"], ["tests/safety/test_monitor.py"]),
    "overruns": (["emgfes.safety.overruns"], ["tests/safety/test_overruns.py"]),
    "gate": (
        [f"emgfes.safety.{name}" for name in ("conditions", "permit", "lag", "shaper", "gate")],
        [
            f"tests/safety/test_{name}.py"
            for name in ("conditions", "permit", "lag", "gate", "gate_edges", "shaper_and_monitor", "overruns")
        ],
    ),
    "step": (
        ["emgfes.control.player", "emgfes.control.chain"],
        ["tests/control/test_chain.py", "tests/control/test_player.py", "tests/control/test_task.py", _STEERING],
    ),
    "titration": (["emgfes.control.titration"], ["tests/control/test_titration.py"]),
    "loop": (
        ["emgfes.engine.streams", "emgfes.engine.loop"],
        [
            "tests/engine/test_streams.py",
            "tests/engine/test_commands.py",
            "tests/engine/test_pad_fault.py",
            "tests/clinic/test_task_practice.py",
            _STEERING,
        ],
    ),
}
_OPERATORS = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div,),
    ast.Div: (ast.Mult,),
    ast.Mod: (ast.Mult,),
    ast.BitOr: (ast.BitAnd,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
}


class Mutant(NamedTuple):
    module: str
    scope: str
    line: int
    name: str  # free of line numbers, so that an excuse outlives edits elsewhere
    tree: ast.Module


def changed(node, **fields):
    twin = copy.copy(node)
    vars(twin).update(fields)
    return twin


def without(items, index):
    return items[:index] + items[index + 1 :]


def variants(node):
    """What one node can be turned into."""
    match node:
        case ast.Compare(ops=ops):
            for at, op in enumerate(ops):
                yield from (changed(node, ops=[*ops[:at], new(), *ops[at + 1 :]]) for new in _OPERATORS[type(op)])
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op):
            yield from (changed(node, op=new()) for new in _OPERATORS.get(type(op), ()))
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            yield from map(ast.Constant, (2 * value, value / 2) if value else (1.0,))
        case ast.Call(func=ast.Name(id="min" | "max" as name), args=args):
            yield changed(node, func=ast.Name("max" if name == "min" else "min", ast.Load()))
            if len(args) > 1:
                for rest in (without(args, at) for at in range(len(args))):
                    yield changed(node, args=rest) if len(rest) > 1 else rest[0]
        case ast.IfExp(body=body, orelse=orelse):
            yield from (body, orelse)
        case ast.If():
            yield from (changed(node, test=ast.Constant(value)) for value in (True, False))
    match node:
        case ast.BoolOp(values=values):
            for rest in (without(values, at) for at in range(len(values))):
                yield changed(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
            for at in range(len(names)):
                targets = [ast.Tuple(without(names, at), ast.Store())]
                yield changed(node, targets=targets, value=ast.Tuple(without(values, at), ast.Load()))
        case ast.Assign(targets=[_, _, *_] as targets):
            yield from (changed(node, targets=without(targets, at)) for at in range(len(targets)))
        case ast.Assign(targets=[ast.Attribute()]) | ast.AugAssign() | ast.Expr(value=ast.Call()):
            yield ast.Pass()
        case ast.Return(value=None) | ast.Continue() | ast.Raise():
            yield ast.Pass()


def rewrites(node, scope=""):
    """Copies of a tree with one node changed, each with its scope, the node, and what it became."""
    scope = getattr(node, "name", None) or scope
    yield from ((ast.fix_missing_locations(new), scope, node, new) for new in variants(node))
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns", "decorator_list"):
            continue
        for at, child in enumerate(value if isinstance(value, list) else [value]):
            for new, inner, before, after in rewrites(child, scope) if isinstance(child, ast.AST) else ():
                whole = changed(node, **{field: [*value[:at], new, *value[at + 1 :]] if child is not value else new})
                if isinstance(before, ast.Constant) and not isinstance(node, ast.keyword):  # name it in its context
                    before, after = node, whole
                yield whole, inner, before, after


def parse(module):
    return ast.parse(Path(importlib.import_module(module).__file__).read_text(encoding="utf-8"))


def mutants(module):
    seen = Counter()
    for tree, scope, before, after in rewrites(parse(module)):
        texts = (ast.unparse(node).partition("\n")[0] for node in (before, after))
        name = f"{module.rpartition('.')[2]}.{scope}: {' → '.join(texts)}"
        seen[name] += 1
        yield Mutant(module, scope, getattr(before, "lineno", 0), name + f" #{seen[name]}" * (seen[name] > 1), tree)


def compiled(module, tree):
    return compile(tree, sys.modules[module].__file__, "exec")


def install(codes):
    """Run the modules again from this code, and point whoever imported a name from them at its new value."""
    ours = [vars(module) for name, module in sys.modules.items() if name.startswith(("emgfes", "tests"))]
    for module, code in codes.items():
        own = vars(sys.modules[module])
        old = dict(own)
        exec(code, own)
        for space in ours:
            space.update({name: own[name] for name in old.keys() & space.keys() if space[name] is old[name]})


def first_failure(codes, tests, allowed_s):
    """The index of the first test that fails or hangs, or None. Failing to import counts against the first."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        status = 1
        try:
            install(codes)
            for test, following in zip(tests, [*tests[1:], None], strict=True):
                signal.setitimer(signal.ITIMER_PROF, allowed_s[test])  # processor time: a busy machine kills nothing
                test.repr_failure = lambda *_: ""  # formatting one takes longer than most tests
                if any(report.failed for report in runtestprotocol(test, log=False, nextitem=following)):
                    break
                os.write(writer, b".")
            else:
                status = 0
        finally:
            os._exit(status)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        passed = len(pipe.read())
    return passed if os.waitpid(child, 0)[1] else None


class Hunt:
    """A pytest plugin that takes the place of the usual run."""

    def __init__(self, modules, excused):
        self.modules, self.excused, self.survivors, self.counts = modules, excused, [], Counter()

    def pytest_sessionstart(self):
        settings.register_profile("mutation", settings(), phases=[Phase.explicit, Phase.generate])
        settings.load_profile("mutation")

    def pytest_runtestloop(self, session):
        codes, took_s = {module: compiled(module, parse(module)) for module in self.modules}, {}
        for test, following in zip(session.items, [*session.items[1:], None], strict=True):
            began_s = time.process_time()
            runtestprotocol(test, log=False, nextitem=following)
            took_s[test] = time.process_time() - began_s
        allowed_s = {test: 1 + 10 * seconds for test, seconds in took_s.items()}
        gc.freeze()  # or each fork copies the whole heap
        if session.testsfailed or first_failure(codes, session.items, allowed_s) is not None:
            pytest.exit("The tests fail with no mutant.", 2)
        kills = defaultdict(Counter)
        for mutant in (mutant for module in self.modules for mutant in mutants(module)):
            near = kills[mutant.module, mutant.scope]
            tests = sorted(session.items, key=lambda test: (-near[test], -kills[""][test], took_s[test]))
            self.counts[mutant.module] += 1
            mutated = codes | {mutant.module: compiled(mutant.module, mutant.tree)}
            if (index := first_failure(mutated, tests, allowed_s)) is None:
                self.survivors.append(mutant)
                if mutant.name not in self.excused:
                    print(f"Survived at line {mutant.line}: {mutant.name}", flush=True)
            else:
                near[tests[index]] += 1
                kills[""][tests[index]] += 1
        return True


def main(groups):
    excused = {name for entry in tomllib.loads(EXCUSES.read_text("utf-8"))["equivalent"] for name in entry["mutants"]}
    problems = 0
    for modules, patterns in (GROUPS[group] for group in groups):
        hunt, paths = Hunt(modules, excused), [str(path) for pattern in patterns for path in sorted(ROOT.glob(pattern))]
        if pytest.main(["-qq", "-s", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:pytest-qt", *paths], [hunt]):
            return 2
        for module in modules:
            alive = {mutant.name for mutant in hunt.survivors if mutant.module == module}
            own = {name for name in excused if name.startswith(module.rpartition(".")[2] + ".")}
            total = hunt.counts[module]
            print(f"{module}: {total} mutants, {total - len(alive)} killed, {len(own & alive)} equivalent")
            for name in sorted(own - alive):
                print(f"Needlessly excused: {name}")
            problems += len(own ^ alive)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or GROUPS))
