"""Translate an expression with no side effects into a guess. See ``guesses.h``."""

import ast
import math
from typing import Literal, NamedTuple

from devs.compiler._runtime import KNOWN
from devs.compiler._variables import Variables

_INLINE = (ast.Add, ast.Sub, ast.Mult, ast.Div)
_ORDERINGS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)
_EXACT_BITS = 53


class Held(ast.expr):
    """Stands for a part of an expression that has been evaluated already."""

    _fields = ()
    text: str
    original: ast.expr | None

    @classmethod
    def of(cls, text: str, original: ast.expr | None, place: ast.expr | ast.stmt) -> "Held":
        held = cls()
        held.text, held.original = text, original
        return ast.copy_location(held, place)


class Guess(NamedTuple):
    """A C expression of one of three types. If it is an int, it is less than ``2 ** bits``."""

    kind: Literal["PyObject *", "Number", "Value"]
    text: str
    bits: int = 32


class Guesses(Variables):
    """The code that these methods add jumps to ``miss`` if it meets anything unexpected."""

    miss = ""

    def operands(self, node: ast.expr) -> list[ast.expr] | None:
        """What a guess needs for this operation, in order; or None if no guess can do it."""
        match node:
            case Held() | ast.Constant() | ast.Name():
                return []
            case ast.Attribute(value=owner, attr=name) if name not in self.scope.hints.properties:
                return [owner]
            case ast.Subscript(slice=key) if not isinstance(key, ast.Slice | ast.Tuple):
                return [node.value, key]
            case ast.BinOp():
                return [node.left, node.right]
            case ast.UnaryOp(op=ast.USub()):
                return [node.operand]
            case ast.Compare(ops=[relation]) if isinstance(relation, _ORDERINGS):
                return [node.left, node.comparators[0]]
            case ast.Call(keywords=[]) if known := self._known(node):
                count = 2 if known in ("min", "max") else 1
                is_plain = not any(isinstance(each, ast.Starred) for each in node.args)
                return [node.func, *node.args] if is_plain and len(node.args) == count else None
        return None

    def is_pure(self, node: ast.expr) -> bool:
        """Whether a guess can evaluate the whole of it."""
        operands = self.operands(node)
        return operands is not None and all(map(self.is_pure, operands))

    def expect(self, condition: str) -> None:
        self.add(f"if (UNLIKELY(!({condition}))) goto {self.miss};")

    def guess_value(self, node: ast.expr) -> str:
        return as_value(self.guess(node))

    def guess_object(self, node: ast.expr) -> str:
        guess = self.guess(node)
        if guess.kind == "PyObject *":
            return guess.text
        self.expect(f"is_object({as_value(guess)})")
        return f"{as_value(guess)}.object"

    def guess_key(self, node: ast.expr) -> str:
        """As ``guess_value``, where a constant's identity does not matter."""
        return as_value(_constant(node) or self.guess(node))

    def guess_truth(self, node: ast.expr) -> str:
        if isinstance(node, ast.Compare):
            return self._comparison(node)
        truth = self.variable("int")
        self.expect(f"({truth} = guess_truth({self.guess_value(node)})) >= 0")
        return truth

    def way(self, node: ast.Attribute) -> str:
        """How the owner probably keeps this attribute."""
        owner = node.value.original if isinstance(node.value, Held) else node.value
        if isinstance(owner, ast.Name) and owner.id == "self":
            return "SLOT" if node.attr in self.scope.hints.slots else "SHARED_NAME"
        return "SLOT" if node.attr == "values" else "EITHER_WAY"

    def _known(self, call: ast.Call) -> str | None:
        """The function that this seems to call. The guess checks that it does."""
        match call.func.original if isinstance(call.func, Held) else call.func:
            case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="math"), attr=name):
                return name if name in KNOWN else None
        return None

    def guess(self, node: ast.expr) -> Guess:
        match node:
            case Held():
                return Guess("Value", node.text)
            case ast.Constant():
                return Guess("PyObject *", self.literal(node.value))
            case ast.Name():
                return self._name(node)
            case ast.Attribute(value=ast.Name(), attr="now"):
                return self._computed("guess_now", self.site(node), self.guess_object(node.value))
            case ast.Attribute():
                owner = self.guess_object(node.value)
                return self._found("guess_attribute", self.site(node), owner, self.way(node))
            case ast.Subscript():
                container = self.guess_object(node.value)
                return self._found("guess_item", container, self.guess_key(node.slice))
            case ast.BinOp():
                return self._binary(node)
            case ast.UnaryOp():
                x = self._number(node.operand)
                return self._kept(f"signed_rightly(-{x.text}.real, {x.text}.is_integer)", x.bits)
            case ast.Compare():
                return Guess("PyObject *", f"({self._comparison(node)} ? Py_True : Py_False)")
        assert isinstance(node, ast.Call)
        return self._known_call(node)

    def _name(self, node: ast.Name) -> Guess:
        name = self.scope.mangled(node.id)
        if cell := self.cell(name):
            return self._found("PyCell_GET", f"{cell}.object")
        if name not in self.locals:
            return self._found("guess_global", "routine", self.site(node))
        if name not in self.scope.always_bound:
            self.expect(f"{self.locals[name]}.object")
        return Guess("Value", self.locals[name])

    def _found(self, function: str, *arguments: str) -> Guess:
        found = self.variable("PyObject *")
        self.expect(f"{found} = {function}({', '.join(arguments)})")
        self.add(f"ASSUME(is_object(from_object({found})));")
        return Guess("PyObject *", found)

    def _computed(self, function: str, *arguments: object, bits: int = 32) -> Guess:
        number = self.variable("Number")
        self.expect(f"{function}(&{number}, {', '.join(map(str, arguments))})")
        if bits > _EXACT_BITS:
            self.expect(f"is_still_exact({number})")
        return Guess("Number", number, min(bits, _EXACT_BITS))

    def _kept(self, text: str, bits: int) -> Guess:
        number = self.variable("Number")
        self.add(f"{number} = {text};")
        return Guess("Number", number, bits)

    def _number(self, node: ast.expr) -> Guess:
        return _constant(node) or self._as_number(self.guess(node))

    def _as_number(self, guess: Guess) -> Guess:
        if guess.kind == "Number":
            return guess
        function = "number_in_value" if guess.kind == "Value" else "number_in_object"
        return self._computed(function, guess.text)

    def _binary(self, node: ast.BinOp) -> Guess:
        operator = c_name(node.op)
        if not isinstance(node.op, _INLINE):
            result, left, right = self.variable(), *map(self.guess_key, (node.left, node.right))
            self.expect(f"({result} = runtime->arithmetic({operator}, {left}, {right})).object")
            return Guess("Value", result)
        x, y = self._number(node.left), self._number(node.right)
        bits = {"OpMult": x.bits + y.bits, "OpDiv": 0}.get(operator, max(x.bits, y.bits) + 1)
        return self._computed("guess_arithmetic", operator, x.text, y.text, bits=bits)

    def _comparison(self, node: ast.Compare) -> str:
        relation, sides = c_name(node.ops[0]), (node.left, node.comparators[0])
        if relation in ("OpEq", "OpNotEq") and not any(map(_constant, sides)):
            equal, left, right = self.variable("int"), *map(self.guess_value, sides)
            self.expect(f"({equal} = guess_equal({left}, {right})) >= 0")
            return equal if relation == "OpEq" else f"!{equal}"
        x, y = map(self._number, sides)
        return f"ordered({relation}, {x.text}.real, {y.text}.real)"

    def _known_call(self, node: ast.Call) -> Guess:
        name = str(self._known(node))
        self.expect(f"{self.guess_object(node.func)} == runtime->known[{KNOWN[name]}].callee")
        if name == "len":
            return self._computed("guess_length", self.guess_object(node.args[0]))
        if name in ("min", "max", "float"):  # which give the very object that they were given
            given = list(map(self.guess, node.args))
            values = list(map(as_value, given))
            numbers = [
                (_constant(argument) or self._as_number(guess)).text
                for argument, guess in zip(node.args, given, strict=True)
            ]
            result = self.variable()
            if name == "float":
                text = f"{numbers[0]}.is_integer ? from_float({numbers[0]}.real) : {values[0]}"
            else:
                text = (
                    f"extreme({'OpLt' if name == 'min' else 'OpGt'}, {', '.join(values + numbers)})"
                )
            self.add(f"{result} = {text};")
            return Guess("Value", result)
        x = self._number(node.args[0])
        if name == "abs":
            return self._kept(f"(Number){{fabs({x.text}.real), {x.text}.is_integer}}", x.bits)
        rounds = name in ("int", "round", "floor", "ceil")
        bits = _EXACT_BITS + 1 if rounds else 0
        return self._computed("guess_function", KNOWN[name], int(rounds), x.text, bits=bits)


def _constant(node: ast.expr) -> Guess | None:
    value = node.value if isinstance(node, ast.Constant) else None
    if type(value) is int and value.bit_length() < _EXACT_BITS:
        return Guess("Number", f"((Number){{{value}.0, 1}})", value.bit_length())
    if type(value) is float and math.isfinite(value):
        return Guess("Number", f"((Number){{{value.hex()}, 0}})", 0)
    return None


def c_name(operator: ast.operator | ast.unaryop | ast.cmpop) -> str:
    return f"Op{type(operator).__name__}"


def as_value(guess: Guess) -> str:
    if guess.kind == "Value":
        return guess.text
    return f"{'value_of' if guess.kind == 'Number' else 'from_object'}({guess.text})"
