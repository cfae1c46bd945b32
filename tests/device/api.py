"""The calls that CuPy makes of CUDA's runtime and driver. Any other call fails for want of a driver."""

import ctypes
from functools import partial

from tests.device.hardware import ARCHITECTURES, DeviceFault, Launch, Ran, machine
from tests.device.processor import Module

_NO_MEMORY, _NO_DEVICE, _INVALID_DEVICE, _NOT_READY = 2, 100, 101, 600
_MAJOR, _MINOR, _MULTIPROCESSORS = 75, 76, 16
_SHARED_LIMIT = 48 << 10


def _error(code):
    from cupy_backends.cuda.api.runtime import CUDARuntimeError

    return CUDARuntimeError(code)


def _allocate(size, device):
    if (address := machine.allocate(size, device)) is None:
        raise _error(_NO_MEMORY)
    return address


def _wait(queue, until=None):
    machine.counts["synchronisations"] += 1
    machine.finish(queue, until)


def _copy(target, source, size, stream):
    queue, ends = machine.queue(stream)[1], [machine.holder(address, size) for address in (target, source)]
    to_device, from_device = (end is not None and end.device is not None for end in ends)
    if to_device != from_device:
        machine.counts["bytes up" if to_device else "bytes down"] += size
    if machine.skips_kernels and None not in ends:
        return  # A GPU's copy engine does it, and not the host.
    if ends[1] is None:  # The driver stages pageable memory before it returns.
        source = ctypes.string_at(source, size)
    queue.append(lambda alive=ends: ctypes.memmove(target, source, size))
    if ends[0] is None:
        _wait(queue)


class Runtime:
    def getDeviceCount():
        if not machine.devices:
            raise _error(_NO_DEVICE)
        return machine.devices

    def getDevice():
        return machine.current

    def setDevice(device):
        if not 0 <= device < len(ARCHITECTURES):
            raise _error(_INVALID_DEVICE)
        machine.local.device = device

    def deviceGetAttribute(attribute, device):
        major, minor = divmod(ARCHITECTURES[device], 10)
        return {_MAJOR: major, _MINOR: minor, _MULTIPROCESSORS: 1}.get(attribute, 0)

    def getDeviceProperties(device):
        return {"name": f"test device {device}".encode()}

    def deviceCanAccessPeer(device, peer):
        return machine.peer_access

    def driverGetVersion():
        return 12090

    runtimeGetVersion = driverGetVersion

    def _ensure_context(*_):
        pass

    _deviceEnsurePeerAccess = streamDestroy = _ensure_context

    def eventDestroy(event):
        del machine.handles[event]

    def memGetInfo():
        return machine.reported_memory - machine.used(machine.current), machine.reported_memory

    def malloc(size):
        return _allocate(size, machine.current)

    def hostAlloc(size, flags):
        return _allocate(size, None)

    def free(address):
        # CUDA waits for the device here. Waiting would hide a missing wait elsewhere.
        del machine.allocations[address]

    freeHost = free

    def pointerGetMemoryType(address):
        holder = machine.holder(address)
        return 0 if holder is None else 1 if holder.device is None else 2

    def memcpyAsync(target, source, size, kind, stream):
        _copy(target, source, size, stream)

    def memcpy(target, source, size, kind):
        _copy(target, source, size, 0)
        _wait(machine.queue(0)[1])

    def memcpyPeerAsync(target, target_device, source, source_device, size, stream):
        _copy(target, source, size, stream)

    def memsetAsync(address, value, size, stream):
        alive = machine.holder(address, size)
        machine.queue(stream)[1].append(lambda alive=alive: ctypes.memset(address, value, size))

    def streamCreateWithFlags(*_):
        machine.counts["streams"] += 1
        return machine.handle(machine.current)

    streamCreate = streamCreateWithPriority = streamCreateWithFlags

    def streamIsCapturing(stream):
        return 0

    def streamSynchronize(stream):
        _wait(machine.queue(stream)[1])

    def deviceSynchronize():
        for (device, _), queue in list(machine.queues.items()):
            if device == machine.current:
                _wait(queue)

    def eventCreateWithFlags(flags):
        return machine.handle(None)

    def eventRecord(event, stream):
        def mark():
            mark.seconds = machine.seconds

        queue = machine.queue(stream)[1]
        machine.handles[event] = queue, mark
        queue.append(mark)

    def eventQuery(event):
        queue, mark = machine.handles[event]
        return _NOT_READY * (mark in queue)

    def eventElapsedTime(start, end):
        if Runtime.eventQuery(start) or Runtime.eventQuery(end):
            raise _error(_NOT_READY)
        return 1000 * (machine.handles[end][1].seconds - machine.handles[start][1].seconds)

    def eventSynchronize(event):
        _wait(*machine.handles[event])

    def streamWaitEvent(stream, event, *_):
        machine.queue(stream)[1].append(partial(machine.finish, *machine.handles[event]))


class Driver:
    def moduleLoadData(ptx):
        return machine.handle((Module.of(ptx.decode().rstrip("\0")), machine.current))

    def moduleUnload(module):
        del machine.handles[module]

    def moduleGetFunction(module, name):
        module, device = machine.handles[module]
        return machine.handle((module.kernels[name], device))

    def funcGetAttribute(attribute, function):
        return 0 if attribute else machine.handles[function][0].most_threads

    def launchKernel(function, blocks, *rest):
        *unused, shared_bytes, stream, pointers, _ = rest
        threads, (kernel, home), (device, queue) = (
            unused.pop(2),
            machine.handles[function],
            machine.queue(stream),
        )
        if not home == device == machine.current:
            raise DeviceFault(f"{kernel.name} of device {home} is launched on device {device}")
        if set(unused) != {1} or threads > kernel.most_threads or shared_bytes > _SHARED_LIMIT:
            raise DeviceFault(f"{kernel.name} cannot take {threads} threads and {shared_bytes} shared bytes")
        numbers, machine.local.numbers = getattr(machine.local, "numbers", ()), ()
        machine.launches.append(Launch(kernel.name, device, blocks, threads, numbers))
        if machine.skips_kernels:
            return
        arguments, memory = kernel.arguments(pointers), machine.reachable(device)

        def run():
            machine.on_launch()
            counted = kernel.run(blocks, threads, shared_bytes, arguments, memory, machine.backward)
            machine.ran.append(Ran(kernel.name, counted[0] * machine.seconds_an_instruction, *counted))
            machine.seconds += machine.ran[-1].seconds

        queue.append(run)
