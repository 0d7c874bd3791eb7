"""Finds the angles at which a target resonates, by phase matching and then by simulation."""

from qaa_framework.resonance._results import Scan
from qaa_framework.resonance._scan import scan
from qaa_framework.resonance._scan_curve import Resonance, ScanCurve
from qaa_framework.resonance._tune import Tuning, tune

__all__ = ["Resonance", "Scan", "ScanCurve", "Tuning", "scan", "tune"]
