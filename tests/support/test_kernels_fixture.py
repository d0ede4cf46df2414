import numpy as np
import scipy.sparse as sp

import eigencone as ec
from eigencone._support.kernels.compiled import Kernel


def test_small_input_reaches_the_kernels_only_when_forced(kernels, monkeypatch):
    calls, between = [], Kernel.between
    monkeypatch.setattr(Kernel, "between", lambda *arguments: calls.append(1) or between(*arguments))
    assert ec.LinearMap(sp.csr_array(np.ones((2, 2))))([1, 2]).tolist() == [3, 3]
    assert bool(calls) == isinstance(Kernel(len).sized(1), Kernel) == (kernels == "compiled")
