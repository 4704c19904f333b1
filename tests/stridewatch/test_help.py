"""Every public function and class has numpydoc help that agrees with the code, and its examples run."""

import dataclasses
import doctest
import inspect
import re
import typing

import docstring_parser
import pytest
from pydantic import BaseModel, Field

import stridewatch
import stridewatch.lab
from tests.compatibility.python_surface import is_ours, public_members
from tests.support.recordings import write_runs

# Any other function must cite the paper of its method.
WITHOUT_A_PAPER = {"analyze", "assess", "find_strides", "open_device", "read_recording", "rolling_rms"}

# How a description may say the unit that ends a name.
UNITS = {
    "bpm": r"beats (a|per) minute|beats/min|bpm",
    "bw": r"body weights?",
    "cm": r"centimetres|cm",
    "deg": r"degrees",
    "g": r"g",
    "hz": r"Hz|hertz|(a|per) second",
    "kmh": r"km/h",
    "m": r"metres",
    "ms": r"milliseconds|ms",
    "pct": r"per ?cent(age)?|%",
    "rad": r"radians",
    "s": r"seconds?|s",
    "spm": r"steps (a|per) minute|steps/min",
}


def public(is_wanted):
    return [
        pytest.param(module, thing, id=f"{module.__name__}.{name}")
        for module in (stridewatch, stridewatch.lab)
        for name in module.__all__
        if is_wanted(thing := getattr(module, name))
    ]


def own_docstring(thing):
    """A dataclass with no docstring is given its signature as one."""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', '')}(") else text


def parsed(thing):
    return docstring_parser.parse(own_docstring(thing), docstring_parser.DocstringStyle.NUMPYDOC)


def entries(thing, kind):
    """The description of each name under Parameters or Attributes. One entry may serve several names."""
    return {
        name.strip(): " ".join((entry.description or "").split())
        for entry in parsed(thing).params
        if entry.args[0] == kind
        for name in entry.arg_name.split(",")
    }


def summary_faults(thing):
    first_paragraph = own_docstring(thing).partition("\n\n")[0]
    if "\n" in first_paragraph or not first_paragraph.endswith("."):
        yield "it does not begin with a summary of one line"


def description_faults(descriptions):
    for name, description in descriptions.items():
        unit = UNITS.get(name.rpartition("_")[2]) if "_" in name else None
        if not description:
            yield f"{name} is not described"
        elif unit and not re.search(rf"(?<![a-z'])({unit})(?![a-z])", description, re.IGNORECASE):
            yield f"{name} lacks its unit ({unit})"


def function_faults(function):
    yield from summary_faults(function)
    described, real = entries(function, "param"), list(inspect.signature(function).parameters)
    if sorted(described) != sorted(real):
        yield f"Parameters lists {list(described)}, but the signature has {real}"
    yield from description_faults(described)
    sections = parsed(function)
    if not sections.many_returns or not all(entry.description for entry in sections.many_returns):
        yield "Returns is missing, or does not describe the result"
    references = "".join(entry.description or "" for entry in sections.meta if entry.args == ["references"])
    if function.__name__ not in WITHOUT_A_PAPER and not re.search(r"\b(19|20)\d\d\b", references):
        yield "References cites no paper with its year"
    examples = doctest.DocTestParser().get_examples(own_docstring(function).partition("\nExamples\n---")[2])
    if not any(f"{function.__name__}(" in example.source for example in examples):
        yield "Examples does not call it"
    if not any(example.want and not example.options.get(doctest.SKIP) for example in examples):
        yield "Examples checks no output"


def class_faults(cls):
    """A property or method may have a docstring, and a pydantic field a description, in place of an entry."""
    yield from summary_faults(cls)
    members, listed = public_members(cls), {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        listed |= entries(base, "attribute")
    for name in listed.keys() - members.keys():
        yield f"Attributes lists {name}, which it does not have"
    fields, descriptions = getattr(cls, "model_fields", {}), {}
    for name in members:
        if function := function_behind(cls, name):
            descriptions[name] = listed.get(name) or own_docstring(function)
        else:
            descriptions[name] = listed.get(name) or (fields[name].description if name in fields else "")
    yield from description_faults(descriptions)


def function_behind(cls, name):
    """The function of a method or property, or None for data."""
    member = inspect.getattr_static(cls, name, None)
    for wrapped in ("fget", "func", "__func__"):
        member = getattr(member, wrapped, member)
    return member if inspect.isfunction(member) else None


def example_faults(thing, names):
    """The examples start with the public `names` alone, as a user's program would."""
    report = []
    for test in doctest.DocTestFinder().find(thing, module=False, globs=dict(names)):
        doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    return report


def result_types(thing, found=None):
    """Our classes that are reached from a function's result, or from a class's attributes and methods."""
    found = set() if found is None else found
    if inspect.isfunction(thing):
        result_types(typing.get_type_hints(thing).get("return"), found)
    for argument in typing.get_args(thing):
        result_types(argument, found)
    if inspect.isclass(thing) and is_ours(thing) and thing not in found:
        found.add(thing)
        for name, annotation in public_members(thing).items():
            result_types(function_behind(thing, name) or annotation, found)
    return found


def exports(*modules):
    return {name: getattr(module, name) for module in modules for name in module.__all__}


@pytest.mark.parametrize(("module", "function"), public(inspect.isfunction))
def test_the_help_of_a_function_is_complete(module, function):
    assert not (faults := list(function_faults(function))), "\n".join(faults)


@pytest.mark.parametrize(("module", "cls"), public(inspect.isclass))
def test_the_attributes_of_a_class_are_described(module, cls):
    assert not (faults := list(class_faults(cls))), "\n".join(faults)


@pytest.mark.parametrize(("module", "thing"), public(callable))
def test_the_examples_give_what_they_show(module, thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not (faults := example_faults(thing, exports(module))), "".join(faults)


@pytest.mark.parametrize("module", [stridewatch, stridewatch.lab], ids=lambda module: module.__name__)
def test_every_result_type_is_exported(module):
    reached = {cls for thing in exports(module).values() for cls in result_types(thing)}
    assert sorted(cls.__name__ for cls in reached - set(exports(stridewatch, module).values())) == []


def test_so_are_the_types_of_attributes_that_only_a_constructor_sets(tmp_path):
    recording = stridewatch.read_recording(write_runs(tmp_path / "run.gt3x", ["run:5"]))
    results = {stridewatch.Recording: recording, stridewatch.Device: stridewatch.open_device("sim:")}
    values = [getattr(result, name) for cls, result in results.items() for name in public_members(cls)]
    reached = {cls for value in values for cls in result_types(type(value))}
    assert stridewatch.SensorInfo in reached
    assert sorted(cls.__name__ for cls in reached - set(exports(stridewatch).values())) == []


def test_no_public_name_escapes_these_checks():
    names = exports(stridewatch, stridewatch.lab)
    assert [name for name, it in names.items() if not (inspect.isfunction(it) or inspect.isclass(it))] == []
    assert names.keys() >= WITHOUT_A_PAPER


GOOD_HELP = """Count the steps in a stretch of running.

Parameters
----------
cadence_spm : float
    The cadence, in steps a minute.
duration_s : float
    How long it lasts, in seconds.

Returns
-------
float
    The number of steps.

References
----------
The paper of the method (2009).

Examples
--------
>>> count_steps(180, 10)
30.0
"""


def faults_of_help(text):
    def count_steps(cadence_spm, duration_s):
        return cadence_spm * duration_s / 60

    count_steps.__doc__ = text
    return [*function_faults(count_steps), *example_faults(count_steps, {"count_steps": count_steps})]


@pytest.mark.parametrize(
    ("good", "bad", "fault"),
    [
        ("stretch of running", "stretch\nof running", "summary"),
        ("duration_s :", "length_s :", "the signature has"),
        ("\n\nReturns", "\nspeed : float\n    Gone.\n\nReturns", "the signature has"),
        ("    How long it lasts, in seconds.\n", "", "duration_s is not described"),
        ("it lasts, in seconds", "the runner's stretch lasts", "duration_s lacks its unit"),
        ("    The number of steps.\n", "", "Returns"),
        ("References\n----------", "Notes\n-----", "References"),
        ("count_steps(180, 10)", "180 * 10 / 60", "does not call it"),
        ("count_steps(180, 10)\n30.0", "steps = count_steps(180, 10)", "checks no output"),
        ("10)\n30.0", "10)  # doctest: +SKIP\n31.0", "checks no output"),
        ("30.0", "31.0", "Expected:"),
        ("(180, 10)", "(180, len(UNITS))", "NameError"),
    ],
)
def test_each_fault_in_a_functions_help_would_be_noticed(good, bad, fault):
    assert faults_of_help(GOOD_HELP) == []
    (noticed,) = faults_of_help(GOOD_HELP.replace(good, bad))
    assert fault in noticed


def test_each_fault_in_a_result_type_would_be_noticed():
    class Step(BaseModel):
        """One step."""

        side: str = Field(description="Left or right.")
        contact_ms: float = Field(description="The time on the ground.")

    @dataclasses.dataclass
    class Steps:
        """Some steps.

        Attributes
        ----------
        count : int
            How many.
        gone : int
            It is no attribute.
        """

        count: int
        forgotten: int

        @property
        def first(self) -> Step | None: ...

    def find_steps() -> list[Steps]: ...

    assert result_types(find_steps) == {Steps, Step}
    assert list(class_faults(Step)) == ["contact_ms lacks its unit (milliseconds|ms)"]
    assert sorted(class_faults(Steps)) == [
        "Attributes lists gone, which it does not have",
        "first is not described",
        "forgotten is not described",
    ]
