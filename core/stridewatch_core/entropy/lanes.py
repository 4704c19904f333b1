"""Sets of 512 bits, each held as one vector of eight 64-bit words (its lanes), and tables of such sets.

LLVM maps such a value onto the widest vectors that the processor has. In a kernel it lives in registers and
supports `^`, `&`, `+` and `>>`. With the JIT off it is a numpy array, and the plain functions here define
what the compiled ones must do. A bit stands for one column of a tile, which is a run of neighbouring
positions.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from stridewatch_core.jit import kernel

LANES = 8
Words = NDArray[np.uint64]
Indices = NDArray[np.uint32]


def zero_lanes() -> Words:
    return np.zeros(LANES, np.uint64)


def load_row(table: Words, row: int) -> Words:
    return np.array(table[row])


def store_row(table: Words, row: int, words: Words) -> None:
    table[row] = words


def bit_count(word: np.uint64) -> np.uint64:
    return np.uint64(np.bitwise_count(word))


def bit_counts(words: Words) -> Words:
    return np.bitwise_count(words).astype(np.uint64)


def sum_lanes(words: Words) -> int:
    return int(words.sum())


@kernel
def empty_table(rows: int) -> Words:
    """Allocate a table whose rows each fill one cache line, so that no load straddles two."""
    room = np.empty((rows + 1) * LANES, np.uint64)
    skip = (LANES - np.int64(room.ctypes.data // 8 % LANES)) % LANES
    return room[skip : skip + rows * LANES].reshape(rows, LANES)


@kernel
def tile_layout(m: int) -> Words:
    """Return the bits that stand for each column of a tile.

    Words overlap by `m` columns, so that no shift crosses a word.
    """
    starts_per_word = 64 - m
    layout = empty_table(LANES * starts_per_word + m)
    for column in range(len(layout)):
        store_row(layout, column, zero_lanes())
    for lane in range(LANES):
        for bit in range(64):
            layout[lane * starts_per_word + bit, lane] = np.uint64(1) << np.uint64(bit)
    return layout


@kernel
def fill_growing_sets(table: Words, layout: Words, columns: Indices) -> None:
    """Make `table[n]` the set of the first n of `columns`. Any run of them is then the XOR of two rows."""
    so_far = zero_lanes()
    store_row(table, 0, so_far)
    for entry in range(len(columns)):
        so_far = so_far ^ load_row(layout, columns[entry])
        store_row(table, entry + 1, so_far)


_VECTOR = ir.VectorType(ir.IntType(64), LANES)
_TABLE = types.Array(types.uint64, 2, "C")


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


register_model(_LanesType)(_LanesModel)


_LANES = _LanesType()


def _compile_as(function: Callable[..., Any], result: Any, takes: tuple[Any, ...], emit: Any) -> None:
    """Teach numba `function`; `emit(context, builder, *arguments)` writes its instructions."""

    def fits(given: Any, wanted: Any) -> bool:
        return bool(isinstance(given, wanted) if isinstance(wanted, type) else given == wanted)

    def typer(first: Any = None, second: Any = None, third: Any = None) -> Any:
        given = (first, second, third)[: len(takes)]
        return result if all(map(fits, given, takes)) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        widened = [
            context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(context, builder, *widened)

    type_callable(function)(lambda _context: typer)
    lower_builtin(function, *takes)(lower)


def _row_pointer(context: Any, builder: Any, table: Any, row: Any) -> Any:
    data = context.make_array(_TABLE)(context, builder, table).data
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer())


def _emit_load(context: Any, builder: Any, table: Any, row: Any) -> Any:
    return builder.load(_row_pointer(context, builder, table, row), align=8)


def _emit_store(context: Any, builder: Any, table: Any, row: Any, words: Any) -> Any:
    builder.store(words, _row_pointer(context, builder, table, row), align=8)
    return context.get_dummy_value()


def _emit_shift(_context: Any, builder: Any, words: Any, bits: Any) -> Any:
    shifts = _VECTOR(None)
    for lane in range(LANES):
        shifts = builder.insert_element(shifts, bits, ir.IntType(32)(lane))
    return builder.lshr(words, shifts)


def _llvm_intrinsic(name: str, result: Any) -> Any:
    def emit(_context: Any, builder: Any, words: Any) -> Any:
        signature = ir.FunctionType(result, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [words])

    return emit


_compile_as(zero_lanes, _LANES, (), lambda _context, _builder: _VECTOR(None))
_compile_as(load_row, _LANES, (_TABLE, types.Integer), _emit_load)
_compile_as(store_row, types.none, (_TABLE, types.Integer, _LANES), _emit_store)
_compile_as(bit_count, types.uint64, (types.uint64,), lambda _context, builder, word: builder.ctpop(word))
_compile_as(bit_counts, _LANES, (_LANES,), _llvm_intrinsic(f"llvm.ctpop.v{LANES}i64", _VECTOR))
_compile_as(
    sum_lanes, types.int64, (_LANES,), _llvm_intrinsic(f"llvm.vector.reduce.add.v{LANES}i64", ir.IntType(64))
)
_compile_as(operator.xor, _LANES, (_LANES, _LANES), lambda _context, builder, a, b: builder.xor(a, b))
_compile_as(operator.and_, _LANES, (_LANES, _LANES), lambda _context, builder, a, b: builder.and_(a, b))
_compile_as(operator.add, _LANES, (_LANES, _LANES), lambda _context, builder, a, b: builder.add(a, b))
_compile_as(operator.rshift, _LANES, (_LANES, types.Integer), _emit_shift)
