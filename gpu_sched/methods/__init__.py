"""Solution methods. Each module offers `METHODS`, and `choices.METHODS` points to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_sched import choices
from gpu_sched.errors import InputError, check_choice
from gpu_sched.model.checks import finite_number, whole_number

if TYPE_CHECKING:
    from gpu_sched.devices.base import Device
    from gpu_sched.methods.run import Run
    from gpu_sched.options import Options

_SOMETIMES = ("chains", "iterations", "start_from", "scenarios", "solver")


@dataclass(frozen=True)
class Param:
    """A method's own setting. With no default, the method derives it from the instance."""

    kind: type
    default: Any = None
    least: float = 0
    most: float = 2**31
    choices: tuple[str, ...] = ()

    def checked(self, name: str, value: Any) -> Any:
        if self.kind is str:
            check_choice(name, value, self.choices)
            return value
        if self.kind is frozenset:
            from gpu_sched.methods.components import checked_names

            return checked_names(name, value)
        if self.kind is int:
            return whole_number(name, value, int(self.least), int(self.most))
        return finite_number(name, value, self.least, self.most)


@dataclass(frozen=True)
class Method:
    solve: Callable[[list["Run"], "Device"], None]
    """Reports to the runs. It gets several at once only if it `batches` and the device is a GPU."""
    takes: tuple[str, ...] = ()
    """Which of the options that not every method has."""
    params: Mapping[str, Param] = field(default_factory=dict)
    batches: bool = False
    takes_any_shop: bool = False
    """Else it takes only those with one sequence."""
    uses_gpu: bool = True
    repeats: bool = True
    """Whether a result's `iterations` repeat it. A campaign only limits those that take them."""
    passes_on: Callable[[str, str], bool] | None = None
    """Whether it hands a parameter that it does not know to other code, given the `solver`."""

    def has_param(self, name: str, solver: str) -> bool:
        return name in self.params or bool(self.passes_on and self.passes_on(name, solver))

    def checked_params(self, options: "Options") -> dict[str, Any]:
        """Also refuses options that would have no effect."""
        accepted, method = {*self.takes, *["iterations"] * self.repeats}, options.method_name
        for name in options.stored().keys() & set(_SOMETIMES) - accepted:
            if name != "chains" or options.chains != 1:
                raise InputError(f"method {method} does not take {name}")
        if not self.uses_gpu and options.device.startswith("cuda"):
            raise InputError(f"method {method} runs on the CPU only")
        return self.checked_param_values(options)

    def checked_param_values(self, options: "Options") -> dict[str, Any]:
        method = options.method_name
        values = {name: param.default for name, param in self.params.items()}
        for name, value in (options.params or {}).items():
            if self.passes_on and self.passes_on(name, options.solver):
                values[name] = value
            elif self.params:
                check_choice(f"parameter of {method}", name, self.params)
                values[name] = self.params[name].checked(name, value)
            elif self.passes_on:
                raise InputError(f"the solver of method {method} has no parameter named {name}")
            else:
                raise InputError(f"method {method} has no parameters, so none named {name}")
        return values


def method_named(name: str, device: str = "auto") -> Method:
    """Any name that is not built in is a user's method. Only its user puts it on a GPU."""
    if name not in choices.METHODS:
        return Method(
            import_module("gpu_sched.methods.users").solve,
            takes=("iterations", "start_from"),
            takes_any_shop=True,
            uses_gpu=device.startswith("cuda"),
            passes_on=lambda name, solver: True,
        )
    method: Method = import_module(f"gpu_sched.{choices.METHODS[name]}").METHODS[name]
    return method
