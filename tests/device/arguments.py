"""CuPy checks no argument of a raw kernel, and PTX has lost their types. So NVRTC is asked for them."""

import re

import numpy as np

from tests.device.hardware import DeviceFault, machine

# Three bytes for each parameter of a kernel: whether it is a pointer, and NumPy's letter and size for it.
_DESCRIBE = """
template <class T> struct Described {
    char pointer = ' ', letter = T(0.5) != T(0) ? T(2) == T(1) ? 'b' : 'f' : T(-1) < T(1) ? 'i' : 'u';
    char size = '0' + sizeof(T);
};
template <class T> struct Described<T *> {
    char pointer = '*', letter = Described<T>().letter, size = Described<T>().size;
};
template <class... Ts> struct AllDescribed { char end = '.'; };
template <class T, class... Ts> struct AllDescribed<T, Ts...> { Described<T> one; AllDescribed<Ts...> rest; };
template <class F> struct Signature;
template <class... Ts> struct Signature<void(Ts...)> { AllDescribed<Ts...> all; };
"""


class _Kernel:
    def __init__(self, kernel, wanted):
        self._kernel, self._wanted = kernel, wanted

    def __call__(self, grid, block, args, **options):
        if not machine.skips_kernels:
            self._check(grid, args)
        machine.local.numbers = tuple(each.item() for each in args if isinstance(each, np.generic))
        self._kernel(grid, block, args, **options)

    def _check(self, grid, arguments):
        import cupy

        if len(arguments) != len(self._wanted) or not all(grid):
            raise DeviceFault(f"{len(arguments)} arguments for {len(self._wanted)}, on a grid of {grid}")
        for at, (argument, wanted) in enumerate(zip(arguments, self._wanted, strict=True)):
            given = type(argument).__name__
            if isinstance(argument, cupy.ndarray | np.generic):
                given = "*" * isinstance(argument, cupy.ndarray) + argument.dtype.str[1:]
                given += " with strides" * (not argument.flags.c_contiguous)
            if given != wanted:
                raise DeviceFault(f"argument {at} is {given}, and the kernel takes {wanted}")


def install():
    import cupy

    real = cupy.RawModule

    class RawModule:
        def __init__(self, *, code, options):
            self._code, self._options = machine.edit_source(code), options

        def get_function(self, name):
            described = f'extern "C" {{ __device__ Signature<decltype({name})> described; }}'
            module = real(code=self._code + _DESCRIBE + described, options=self._options)
            kernel = module.get_function(name)
            text = machine.handles[kernel.kernel.ptr][0].module.variables["described"].tobytes().decode()
            return _Kernel(kernel, re.findall(r"\*?\w\d", text))

    cupy.RawModule = RawModule
