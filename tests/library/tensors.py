"""A stand-in for PyTorch's tensor, which refuses to become an array whenever that does."""

from dataclasses import dataclass, replace

import numpy as np


def channels_first(pixels):
    return np.moveaxis(np.atleast_3d(pixels), -1, -3)


@dataclass(eq=False)
class Tensor:
    values: np.ndarray
    grad: bool = False
    gpu: bool = False
    bfloat16: bool = False

    @property
    def shape(self):
        return self.values.shape

    def __getitem__(self, index):
        return replace(self, values=self.values[index])

    def detach(self):
        return replace(self, grad=False)

    def cpu(self):
        return replace(self, gpu=False)

    def float(self):
        bits = self.values.astype(np.float32).view(np.uint32)
        if self.bfloat16:
            bits = (bits + 0x8000) & 0xFFFF0000
        return replace(self, values=bits.view(np.float32), bfloat16=False)

    def __array__(self, dtype=None, copy=None):
        if self.grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad.")
        if self.gpu:
            raise TypeError("can't convert cuda:0 device type tensor to numpy.")
        if self.bfloat16:
            raise TypeError("Got unsupported ScalarType BFloat16")
        return self.values
