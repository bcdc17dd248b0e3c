"""Every metric that the product offers. Routes, help, docs and the page all read this."""

from collections.abc import Iterable

from iqaserve.errors import InputError
from iqaserve.images.maps import MapSpec
from iqaserve.metrics import (
    adm,
    butteraugli,
    cvvdp,
    dctex,
    fsim,
    gmsd,
    gscd,
    gsm,
    iw_ssim,
    mad,
    mad2009,
    nqm,
    psnr,
    quality,
    ssim,
    ssimulacra2,
    vif,
    vifp,
    vsnr,
    wsnr,
)
from iqaserve.metrics.spec import Metric

_DEFAULTS = (
    mad.MAD,
    gscd.GSCD,
    adm.ADM,
    ssim.SSIM,
    psnr.PSNR,
    quality.QUALITY,
    ssimulacra2.SSIMULACRA2,
)
_OTHERS = (
    psnr.PSNR_RGB,
    ssim.SSIM_NODOWNSAMPLE,
    ssim.MS_SSIM,
    iw_ssim.IW_SSIM,
    iw_ssim.IW_PSNR,
    gmsd.GMSD,
    fsim.FSIM,
    fsim.FSIMC,
    vif.VIF,
    vifp.VIFP,
    vif.IFC,
    vsnr.VSNR,
    nqm.NQM,
    wsnr.WSNR,
    mad2009.MAD_2009,
    butteraugli.BUTTERAUGLI,
    gsm.GSM,
    dctex.DCTEX,
    cvvdp.CVVDP,
)

CATALOGUE: dict[str, Metric] = {metric.name: metric for metric in (*_DEFAULTS, *_OTHERS)}
DEFAULT_METRICS = tuple(metric.name for metric in _DEFAULTS)
MAPS: dict[str, MapSpec] = {
    spec.name: spec for metric in CATALOGUE.values() for spec in metric.maps
}


def select(names: Iterable[str]) -> list[Metric]:
    """The metrics with these names, each once and in that order. `all` stands for every one."""
    chosen: dict[str, Metric] = {}
    for name in names:
        if name == "all":
            chosen |= CATALOGUE
        elif name in CATALOGUE:
            chosen[name] = CATALOGUE[name]
        else:
            known = ", ".join(CATALOGUE)
            raise InputError("unknown_metric", f"{name!r} is not a metric. Use all, or: {known}.")
    return list(chosen.values())
