"""The test device itself. Expected values are worked out from the definitions in the PTX ISA manual."""

import struct
from math import inf, nan

import numpy as np
import pytest

from tests.device import DeviceFault
from tests.device.hardware import POISON, Allocation
from tests.device.processor import Module

MIN32, MAX32, MIN64, ALL32, ALL64 = 2**31, 2**31 - 1, 2**63, 2**32 - 1, 2**64 - 1


def run(body, threads=1, shared=0, functions=""):
    """The four words of global memory at %out, after `body` has run."""
    header = ".extern .shared .align 16 .b8 tile[];\n.visible .entry k(.param .u64 out)\n{\n"
    kernel = Module(f"{functions}\n{header}ld.param.u64 %out1, [out];\n{body}\nret;\n}}").kernels["k"]
    memory = Allocation(32, 0)
    pointer = np.array([memory.start], np.uint64)
    pointers = np.array([pointer.ctypes.data], np.uint64)
    kernel.run(1, threads, shared, kernel.arguments(pointers.ctypes.data), [memory])
    return memory.bytes.view(np.uint64).tolist()


def word(value):
    return struct.unpack("Q", struct.pack("d", value))[0] if isinstance(value, float) else value % 2**64


CASES = [
    ("add.s32", MAX32, 1, -MIN32),
    ("add.u16", 65535, 2, 1),
    ("sub.u32", 0, 1, ALL32),
    ("neg.s32", MIN32, -MIN32),
    ("abs.s64", MIN64, MIN64),
    ("mul.lo.s32", 65536, 65536, 0),
    ("mul.hi.s32", -1, 1, -1),
    ("mul.hi.u32", ALL32, ALL32, ALL32 - 1),
    ("mul.hi.u64", ALL64, ALL64, ALL64 - 1),
    ("mul.hi.s64", MIN64, MIN64, 2**62),
    ("mul.wide.s32", -1, MAX32, -MAX32),
    ("mul.wide.u16", 65535, 65535, 65535**2),
    ("mad.lo.s32", MAX32, 2, 3, 1),
    ("mad.wide.u32", ALL32, 2, 2**40, 2**40 + 2 * ALL32),
    ("div.s32", -7, 2, -3),
    ("rem.s32", -7, 2, -1),
    ("div.s64", MIN64, -1, MIN64),
    ("div.u32", -7, 2, MAX32 - 3),
    ("min.s16", 0x8000, 1, -(2**15)),
    ("min.u16", 0x8000, 1, 1),
    ("shl.b32", 1, 32, 0),
    ("shl.b64", 1, 63, MIN64),
    ("shr.u32", ALL32, 32, 0),
    ("shr.s32", -8, 99, -1),
    ("shr.u64", ALL64, 64, 0),
    ("shf.l.wrap.b32", 0x80000000, 1, 33, 3),
    ("shf.r.wrap.b32", 2, 1, 1, 0x80000001),
    ("bfe.u32", 0xABCD, 4, 8, 0xBC),
    ("bfe.s32", 0xABCD, 4, 8, 0xBC - 256),
    ("bfe.s32", MIN32, 40, 3, -1),
    ("bfe.s32", -1, 4, 0, 0),
    ("bfi.b32", 0xFF, 0, 28, 8, 0xF0000000),
    ("bfind.u32", 0, ALL32),
    ("bfind.s32", -2, 0),
    ("bfind.shiftamt.u32", 1, 31),
    ("clz.b64", 0, 64),
    ("popc.b64", ALL64, 64),
    ("brev.b32", 1, MIN32),
    ("not.b16", 0, 65535),
    ("prmt.b32", 0x33221180, 0x77665544, 0x8740, 0xFF774480),
    ("dp4a.u32.u32", 0xFF0102FF, 0xFF000001, 5, 255 * 255 + 255 + 5),
    ("dp4a.s32.s32", 0xFF0102FF, 0xFF000002, 5, 1 - 2 + 5),
    ("dp2a.hi.s32.u32", 0xFFFF0003, 0xFF070505, 300, 3 * 7 - 255 + 300),
    ("dp2a.lo.u32.u32", 0x00020003, 0x09090507, 1, 3 * 7 + 2 * 5 + 1),
    ("add.u16x2", 0x0001FFFF, 0x00010001, 0x00020000),
    ("max.u16x2", 0x80000001, 0x00010002, 0x80000002),
    ("selp.b32", 1, 2, 0, 2),
    ("setp.lt.s32", -1, 0, 1),
    ("setp.lt.u32", -1, 0, 0),
    ("setp.ne.f64", nan, 1.0, 0),
    ("setp.neu.f64", nan, 1.0, 1),
    ("setp.geu.f64", nan, 1.0, 1),
    ("setp.eq.f64", 0.0, -0.0, 1),
    ("min.f64", nan, 2.0, 2.0),
    ("min.f64", 0.0, -0.0, -0.0),
    ("max.f64", -0.0, 0.0, 0.0),
    ("copysign.f64", -1.0, 3.0, -3.0),
    ("div.rn.f64", 1.0, -0.0, -inf),
    ("fma.rn.f64", 1 + 2.0**-30, 1 - 2.0**-30, -1.0, -(2.0**-60)),
    ("add.rz.f64", 1.0, -(2.0**-60), 1 - 2.0**-53),
    ("add.rp.f64", 1.0, 2.0**-60, 1 + 2.0**-52),
    ("cvt.s64.s8", 0x180, -128),
    ("cvt.u64.s32", -1, ALL64),
    ("cvt.s64.u32", -1, ALL32),
    ("cvt.u16.u32", 0x12345, 0x2345),
    ("cvt.rn.f64.s64", 2**53 + 1, 2.0**53),
    ("cvt.rn.f64.u64", ALL64, 2.0**64),
    ("cvt.rzi.s32.f64", 1e10, MAX32),
    ("cvt.rzi.u32.f64", -1.5, 0),
    ("cvt.rzi.s64.f64", 2.0**63, MIN64 - 1),
    ("cvt.rzi.s64.f64", nan, MIN64),
    ("cvt.rni.s32.f64", 2.5, 2),
    ("cvt.rmi.f64.f64", -0.5, -1.0),
    ("cvt.rpi.f64.f64", -0.5, -0.0),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_an_instruction_on_edge_values(case):
    opcode, *operands, wanted = case
    given = ", ".join(str(word(each)) for each in operands)
    assert run(f"{opcode} %r1, {given}; st.global.u64 [%out1], %r1;")[0] == word(wanted)


def test_loads_extend_vectors_go_in_order_and_fresh_memory_is_poison():
    found = run(
        """st.global.v2.u32 [%out1], {255, 7}; ld.global.s8 %r1, [%out1]; st.global.u64 [%out1+8], %r1;
        ld.global.u64 %r2, [%out1]; mov.b64 {%r3, %r4}, %r2; mov.b64 %r5, {%r4, %r3};
        atom.global.min.u64 %r6, [%out1+16], %r5;"""
    )
    assert found == [7 << 32 | 255, ALL64, 255 << 32 | 7, int.from_bytes([POISON] * 8)]


def test_a_call_passes_its_argument_and_result():
    double = ".func (.param .b64 r) twice(.param .b64 a)\n{\nld.param.b64 %x1, [a]; add.s64 %x1, %x1, %x1;"
    double += " st.param.b64 [r], %x1; ret;\n}"
    body = """{ .param .b64 p; st.param.b64 [p+0], 21; .param .b64 q; call.uni (q), twice, (p);
        ld.param.b64 %r1, [q+0]; } st.global.u64 [%out1], %r1;"""
    assert run(body, functions=double)[0] == 42


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("tex.1d.v4.s32.s32 %r1, %r2;", "does not know the PTX instruction tex.1d"),
        ("add.sat.s32 %r1, 1, 2;", "does not know the PTX instruction add.sat.s32"),
        ("mov.u32 %r1, %laneid;", "does not know the PTX register %laneid"),
        ("ld.global.u8 %r1, [%out1+32];", "load out of bounds in global"),
        ("st.global.u8 [%out1+-1], 0;", "store out of bounds in global"),
        ("ld.global.v2.u64 {%r1, %r2}, [%out1+8];", "misaligned"),
        ("ld.shared.u32 %r1, [tile+8];", "load out of bounds in shared"),
        ("ld.local.u32 %r1, [4096];", "load out of bounds in local"),
        ("st.shared.u32 [tile], %tid.x;", "two different writes"),
        ("st.shared.u32 [tile], 1; ld.shared.u32 %r1, [tile];", "write after read"),
        (
            "setp.eq.u32 %p1, %tid.x, 0; @%p1 st.shared.u8 [tile], 1; @!%p1 ld.shared.u32 %r1, [tile];",
            "read after write",
        ),
        ("setp.eq.u32 %p1, %tid.x, 0; @%p1 bar.sync 0; @!%p1 bar.sync 0;", "divergent barrier"),
        ("div.u32 %r1, 1, 0;", "division by zero"),
    ],
)
def test_a_fault_is_named(body, fault):
    with pytest.raises(DeviceFault, match=fault):
        run(body, threads=2, shared=8)


def test_work_waits_for_its_stream_and_is_counted(device, cupy):
    import cupyx

    rows, pinned, stream = (
        cupy.empty(4, np.int64),
        cupyx.zeros_pinned(4, np.int64),
        cupy.cuda.Stream(non_blocking=True),
    )
    with stream:
        rows.fill(7)
        rows.get(out=pinned, blocking=False)
    cupy.cuda.Stream.null.synchronize()
    assert not pinned.any()
    stream.synchronize()
    assert pinned.tolist() == [7] * 4 and len(device.launches) == 1
    assert (device.counts["synchronisations"], device.counts["bytes down"]) == (2, 32)


def test_kernels_can_be_skipped_and_are_still_counted(device, cupy):
    rows, device.skips_kernels = cupy.empty(4, np.uint8), True
    rows.fill(7)
    assert rows.get().tolist() == [POISON] * 4 and len(device.launches) == 1


def test_another_devices_memory_needs_peer_access(device, cupy):
    source = 'extern "C" __global__ void clear(int *rows) { rows[0] = 0; }'
    with cupy.cuda.Device(1):
        rows = cupy.empty(1, np.int32)
    kernel, device.peer_access = cupy.RawModule(code=source, options=()).get_function("clear"), True
    kernel((1,), (1,), (rows,))
    device.peer_access = False
    cupy.cuda.Stream.null.synchronize()
    assert rows.get() == [0]
    with pytest.raises((DeviceFault, ValueError), match="out of bounds|[Pp]eer access"):
        kernel((1,), (1,), (rows,))
        cupy.cuda.Stream.null.synchronize()
