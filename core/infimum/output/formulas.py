"""A term of a model as text, cut short where it is long."""

from infimum.model.exact import as_interval
from infimum.model.graph import Node, Term
from infimum.model.model import Model
from infimum.operators.table import Op

_SIGNS = {
    Op.ADD: " + ",
    Op.SUB: " - ",
    Op.MUL: "*",
    Op.DIV: "/",
    Op.POWER: "^",
    Op.SIGNED_POWER: "^",
}
_BINDS = {Op.ADD: 0, Op.SUB: 0, Op.NEG: 0, Op.MUL: 1, Op.DIV: 1}
_POWERS = (Op.POWER, Op.SIGNED_POWER, Op.SQUARE, Op.INTEGER_POWER)
_DEEPEST_SHOWN, _LONGEST_SHOWN = 6, 70


def formula_text(model: Model, term: Term) -> str:
    """A part that the model names goes by that name."""
    names = {each: name for name, each in model.definitions.items() if isinstance(each, Node)}
    names |= dict(zip(model.graph.variables, model.names, strict=True)) | {model.graph.pi: "pi"}

    def text(each: Term, depth: int, needs: int) -> str:
        if isinstance(each, Node) and each in names and (each is not term or each.op is None):
            return names[each]
        if not isinstance(each, Node) or each.op is None:
            value = each.enclosure if isinstance(each, Node) else as_interval(each)
            assert value
            return f"({value.midpoint:.6g})" if value.lower < 0 < needs else f"{value.midpoint:.6g}"
        if not depth:
            return "..."
        op, binds = each.op, 2 if each.op in _POWERS else _BINDS.get(each.op, 3)
        left = text(
            each.left, depth - 1, 0 if binds == 3 else binds + (op in _POWERS or op is Op.NEG)
        )
        if op in _SIGNS:
            whole = (
                left
                + _SIGNS[op]
                + text(each.right, depth - 1, binds + (op not in (Op.ADD, Op.MUL)))
            )
        elif op in _POWERS or op is Op.NEG:
            whole = (
                f"-{left}" if op is Op.NEG else f"{left}^{2 if op is Op.SQUARE else each.exponent}"
            )
        elif op is Op.SAME:
            return text(each.left, depth, needs)
        else:
            right = f", {text(each.right, depth - 1, 0)}" if op.is_binary else ""
            whole = f"{(*op.entry.names, op.name.lower())[0]}({left}{right})"
        return f"({whole})" if binds < needs else whole

    texts = (text(term, depth, 0) for depth in range(_DEEPEST_SHOWN, 0, -1))
    return next((each for each in texts if len(each) <= _LONGEST_SHOWN), text(term, 1, 0))
