"""Settings of `maxdia-py pseudo-spectra`. Each names its key in DIA-Umpire's parameter file."""

from __future__ import annotations

from typing import Any, Self

from pydantic import Field, model_validator

from maxdia_py.settings.identification import PeakSettings
from maxdia_py.settings.runs import RunSettings


def _setting(default: Any, *umpire_keys: str, **limits: Any) -> Any:
    return Field(default, json_schema_extra={"umpire": list(umpire_keys)}, **limits)


class PseudoSpectraSettings(RunSettings, PeakSettings):
    precursor_rank: int = _setting(25, "RPmax", "PrecursorRank", ge=1)
    fragment_rank: int = _setting(300, "RFmax", "FragmentRank", ge=1)
    min_correlation: float = _setting(0.2, "CorrThreshold", ge=0, le=1)
    max_apex_minutes: float = _setting(0.6, "DeltaApex", gt=0)
    min_overlap: float = _setting(0.3, "RTOverlap", ge=0, le=1)
    adjust_intensity: bool = _setting(True, "AdjustFragIntensity")
    boost_complementary: bool = _setting(True, "BoostComplementaryIon")
    min_fragments: int = _setting(10, "SE.MinFrag", ge=1)
    max_curve_minutes: float = _setting(1.0, "SE.MaxCurveRTRange", gt=0)
    ms1_ppm: float = _setting(30.0, "SE.MS1PPM", gt=0, le=1000)
    ms2_ppm: float = _setting(40.0, "SE.MS2PPM", gt=0, le=1000)
    min_charge: int = _setting(2, "SE.StartCharge", ge=1, le=10)
    max_charge: int = _setting(4, "SE.EndCharge", ge=1, le=10)
    ms2_min_charge: int = _setting(2, "SE.MS2StartCharge", ge=1, le=10)
    ms2_max_charge: int = _setting(4, "SE.MS2EndCharge", ge=1, le=10)
    estimate_background: bool = _setting(True, "SE.EstimateBG")
    min_ms1_intensity: float = _setting(0.0, "SE.MinMSIntensity", ge=0)
    min_ms2_intensity: float = _setting(0.0, "SE.MinMSMSIntensity", ge=0)
    ms1_signal_to_noise: float = _setting(1.0, "SE.SN", ge=0)
    ms2_signal_to_noise: float = _setting(1.0, "SE.MS2SN", ge=0)
    start_minutes: float = _setting(0.0, "SE.StartRT", ge=0)
    end_minutes: float = _setting(9999.0, "SE.EndRT", ge=0)
    min_fragment_mz: float = _setting(0.0, "SE.MinMZ", ge=0)
    min_precursor_mass: float = _setting(600.0, "SE.MinPrecursorMass", ge=0)
    max_precursor_mass: float = _setting(5000.0, "SE.MaxPrecursorMass", ge=0)
    mass_defect_filter: bool = _setting(True, "SE.MassDefectFilter")
    mass_defect_offset: float = _setting(0.1, "SE.MassDefectOffset", ge=0)

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for low, high in (
            ("min_charge", "max_charge"),
            ("ms2_min_charge", "ms2_max_charge"),
            ("start_minutes", "end_minutes"),
            ("min_precursor_mass", "max_precursor_mass"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise ValueError(f"{low} is above {high}")
        return self
