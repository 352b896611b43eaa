"""All that rests on Numba's private members. `compiled.py` imports it only for the releases that it was tried on."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, reduce
from pathlib import Path
from typing import Any

from numba import types, version_info
from numba.core import analysis, boxing, cgutils, ir, itanium_mangler, serialize, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder, Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager, models
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.typing import templates
from numba.extending import NativeValue, unbox
from numba.np import arrayobj

from sim.core.compile_cache import CacheFiles

_NARROW = (types.int8, types.int16, types.int32, types.uint8, types.uint16, types.uint32)


def keep_on_disk(compiled: Any) -> None:
    """Cache a compiled function in the folder that Numba's locator chooses, but in our own `CacheFiles`.

    Numba's hooks cannot check a file before it is loaded, nor have a process wait for another that is compiling.
    """
    compiled._compiler.pipeline_class = _CallableCompiler
    try:
        compiled.enable_caching()
    except RuntimeError:  # Neither the installation nor the home folder can be written: compile on every run.
        return
    files = CacheFiles(compiled.py_func, Path(compiled._cache._cache_file._index_path), serialize.dumps)
    compiled._cache._cache_file = files
    compile_or_load = compiled.compile

    def compile_in_turn(signature: Any) -> Any:
        # Numba's own lock comes first, so that a process takes ours only from callers down to what they call.
        with global_compiler_lock, files.locked():
            return compile_or_load(signature)

    compiled.compile = compile_in_turn


def register_helper(function: Callable[..., Any], **options: Any) -> None:
    """Let compiled code call a plain function, as `register_jitable` does, with the same `options` but less work.

    Numba optimises every function and turns it into machine code, and then does both again inside each caller. For a
    helper only the caller's copy ever runs, so its pipeline stops at the code that callers link in. Numba would also
    compile it anew for each width of whole number that it is passed, and for each kind of caller. One copy serves all.
    """
    options |= {"pipeline_class": _LinkOnlyCompiler, "nopython": True, "no_cpython_wrapper": True}
    usual = templates.make_overload_template(function, lambda *_, **__: function, options, False, "never", False)
    signatures: dict[tuple[Any, ...], Any] = {}

    def generic(template: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        widened = tuple(types.int64 if each in _NARROW else each for each in arguments)
        key = widened, *keywords.items()
        if key not in signatures:
            signatures[key] = usual.generic(template, widened, keywords)
        return signatures[key]

    shared = type(usual)(usual.__name__, (usual,), {"generic": generic})
    templates.infer(shared)
    templates.infer_global(function, types.Function(shared))


def call_as_helper(compiled: Any) -> None:
    """Have compiled callers take this function's registered helper. It gets machine code only if Python calls it."""
    compiled.__class__ = _AlsoHelper


class _AlsoHelper(CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        self.typingctx.refresh()
        return self.typingctx.resolve_value_type(self.py_func)


class _WholeTuple(models.TupleModel):  # type: ignore[misc]
    """Passed as one value. Numba would write code to take a kernel's state apart, field by field, at every call."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def _is_ours(kind: Any) -> bool:
    """Other people's tuples stay as they are, since their cached code expects that."""
    return bool(kind.instance_class.__module__.startswith("sim."))


@unbox(types.NamedTuple)  # type: ignore[untyped-decorator]
def _unbox_tuple(kind: Any, given: Any, wrapper: Any) -> Any:
    """Has each array written straight into its field. Numba's code for that is often longer than the kernel's own."""
    if not _is_ours(kind):
        return boxing.unbox_tuple(kind, given, wrapper)
    builder, python, context = wrapper.builder, wrapper.pyapi, wrapper.context
    adapt = python.nrt_adapt_ndarray_from_python if context.enable_nrt else python.numba_array_adaptor

    def fill(field: Any, kind: Any, given: Any) -> Iterator[Any]:
        if isinstance(kind, types.Array):
            yield NativeValue(None, cgutils.is_not_null(builder, adapt(given, builder.bitcast(field, python.voidptr))))
        elif isinstance(kind, types.BaseTuple):
            for index, each in enumerate(kind):
                yield from fill(
                    cgutils.gep_inbounds(builder, field, 0, index), each, python.tuple_getitem(given, index)
                )
        else:
            yield (native := wrapper.unbox(kind, given))
            builder.store(native.value, field)

    whole = builder.alloca(context.get_value_type(kind))
    cgutils.memset(builder, whole, cgutils.sizeof(builder, whole.type), 0)
    fields = list(fill(whole, kind, given))
    has_failed = reduce(builder.or_, (each.is_error for each in fields), cgutils.false_bit)
    return NativeValue(builder.load(whole), has_failed, lambda: [each.cleanup() for each in fields if each.cleanup])


@cache
def _default_flags(kind: Any) -> dict[str, Any]:
    return {name: option.default for name, option in kind.options.items()}


_work_out_call_type = types.Function.get_call_type


@cache
def _known_call_type(function: Any, context: Any, arguments: tuple[Any, ...]) -> Any:
    return _work_out_call_type(function, context, arguments, {})


def _call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """Code that counts no references is ours, and all has the same options. So each call is typed only once there."""
    flags = ConfigStack.top_or_none()
    if keywords or flags is None or flags.nrt:
        return _work_out_call_type(function, context, arguments, keywords)
    return _known_call_type(function, context, tuple(arguments))


default_manager.register(
    types.NamedTuple, lambda manager, kind: (_WholeTuple if _is_ours(kind) else models.TupleModel)(manager, kind)
)
# These give the same answers as Numba's own, which it asks for all the time.
Flags.values = lambda flags: _default_flags(flags.__class__) | flags._values
types.Function.get_call_type = _call_type
ir.Assign.list_vars = lambda line: [*line._rec_list_vars(line.value), line.target]
itanium_mangler._escape_string = cache(itanium_mangler._escape_string)


class _SlotlessLower(Lower):  # type: ignore[misc]
    """Keeps as plain values the variables that are set once, before all their uses, and the arrays that are indexed.

    Numba gives each a slot on the stack. LLVM then copies each field of a large tuple at each use, only to undo it all.
    Where references are counted, the only such variables are arguments, which the caller keeps alive.
    """

    def pre_lower(self) -> None:
        super().pre_lower()
        self._plain: dict[str, Any] = dict.fromkeys(self._set_once())

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._plain:
            self._plain[name] = value
            self.decref(self.typeof(name), value)
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._plain[name] if name in self._plain else super().loadvar(name)

    def delvar(self, name: str) -> None:
        if name not in self._plain:
            super().delvar(name)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._item_address(array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.cast(self.builder, self.context.unpack_value(self.builder, dtype, address), dtype, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._item_address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        dtype = self.typeof(array.name).dtype
        return self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), address)

    def _item_address(self, array: Any, index: Any) -> Any:
        """None, unless this is one item of a contiguous array."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        kinds = tuple(index_kind) if is_tuple else (index_kind,)
        is_plain = type(kind) is types.Array and kind.layout == "C" and kind.aligned
        if not (is_plain and 0 < kind.ndim == len(kinds) and all(isinstance(each, types.Integer) for each in kinds)):
            return None
        builder, context, value, given = self.builder, self.context, self.loadvar(array.name), self.loadvar(index.name)
        field = default_manager[kind].get_field_position
        offset = cgutils.intp_t(0)
        for axis, each in enumerate(kinds):
            size = builder.extract_value(value, [field("shape"), axis])
            position = builder.extract_value(given, axis) if is_tuple else given
            position = arrayobj.fix_integer_index(context, builder, each, position, size)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, position, size, axis)
            offset = builder.add(builder.mul(offset, size), position) if axis else position
        return builder.gep(builder.extract_value(value, field("data")), [offset])

    def _set_once(self) -> set[str]:
        """Blocks are lowered in the order of their labels."""
        labels_of = defaultdict(list)
        for label, block in self.blocks.items():
            for assignment in block.find_insts(ir.Assign):
                labels_of[assignment.target.name].append(label)
        set_in = {name: labels[0] for name, labels in labels_of.items() if len(labels) == 1}
        if self.context.enable_nrt:
            first = self.blocks[self.firstblk].find_insts(ir.Assign)
            arguments = {each.target.name for each in first if isinstance(each.value, ir.Arg)}
            set_in = {name: label for name, label in set_in.items() if name in arguments}
        dominators = analysis.compute_cfg_from_blocks(self.blocks).dominators()
        for label, used in analysis.compute_use_defs(self.blocks).usemap.items():
            for name in used & set_in.keys():
                if set_in[name] >= label or set_in[name] not in dominators[label]:
                    del set_in[name]
        return set(set_in) - set(analysis.must_use_alloca(self.blocks))


@register_pass(mutates_CFG=True, analysis_only=False)
class _SlotlessLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "slotless_lowering"
    lowering_class = _SlotlessLower


_ONLY_WITH_ALLOCATION = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
    typed_passes.AnnotateTypes,
)
"""Code that allocates nothing is plain loops: it has no closures, comprehensions, array expressions or lifetimes."""


class _SlotlessCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_SlotlessLowering if each is typed_passes.NativeLowering else each, text)
            for each, text in pipeline.passes
            if self.state.flags.nrt or each not in _ONLY_WITH_ALLOCATION
        ]
        pipeline.finalize()
        return [pipeline]


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once, as a whole. Numba's two earlier rounds serve only to prune reference counts.

    Before all is inlined calls look cheap, and LLVM would copy the loops that hold them.
    """

    counts_references = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if self.counts_references:
            super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        if self.counts_references or version_info.short == (0, 61):  # That has LLVM's older kind of passes.
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)


class _CallableLibrary(_Library):
    """Its wrapper for Python is not optimised. That is long, and does little but call into Python."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _CallableCompiler(_SlotlessCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _CallableLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.counts_references = self.state.flags.nrt
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _NoEngine:
    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to tell."""


class _LinkOnlyLibrary(_Library):
    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._finalized else self._codegen

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def finalize(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that it calls. That is linked only now, so not again at each level of helpers."""
        whole = self._alone().clone()
        for library in self._called():
            module = library._alone() if isinstance(library, _LinkOnlyLibrary) else library._get_module_for_linking()
            whole.link_in(module, preserve=True)
        return whole

    def _alone(self) -> Any:
        return super()._get_module_for_linking()

    def _called(self) -> dict[Any, None]:
        """Callers come before what they call, since linking drops a function that nothing calls yet."""
        called: dict[Any, None] = {}
        for library in dict.fromkeys(self._linking_libraries):
            called[library] = None
            if isinstance(library, _LinkOnlyLibrary):
                called |= library._called()
        return called


class _LinkOnlyCompiler(_SlotlessCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
