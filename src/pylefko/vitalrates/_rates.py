"""The 14 vital rates, as rows of one table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Process = Literal["surv", "obs", "size", "sizeb", "sizec", "repst", "fec", "matst"]


@dataclass(frozen=True)
class Rate:
    """One vital rate and the names that lefko3 gives it."""

    process: Process
    juvenile: bool
    suite_name: str  # a LefkoMod has the fields f"{suite_name}_model" and f"{suite_name}_table"
    vrm_column: str
    label: str

    @property
    def name(self) -> str:
        """The stem of the builders' arguments, as in `jsurv_model` and `jsurv_dev`."""
        return "j" + self.process if self.juvenile else self.process

    @property
    def is_probability(self) -> bool:
        return self.process in ("surv", "obs", "repst", "matst")

    @property
    def is_size(self) -> bool:
        return self.process in ("size", "sizeb", "sizec")


# In the order of every argument that takes one value per rate.
RATES: tuple[Rate, ...] = (
    Rate("surv", False, "survival", "surv", "survival"),
    Rate("obs", False, "observation", "obs", "observation"),
    Rate("size", False, "size", "sizea", "primary size"),
    Rate("sizeb", False, "sizeb", "sizeb", "secondary size"),
    Rate("sizec", False, "sizec", "sizec", "tertiary size"),
    Rate("repst", False, "repstatus", "repst", "reproductive status"),
    Rate("fec", False, "fecundity", "fec", "fecundity"),
    Rate("surv", True, "juv_survival", "jsurv", "juvenile survival"),
    Rate("obs", True, "juv_observation", "jobs", "juvenile observation"),
    Rate("size", True, "juv_size", "jsizea", "juvenile primary size"),
    Rate("sizeb", True, "juv_sizeb", "jsizeb", "juvenile secondary size"),
    Rate("sizec", True, "juv_sizec", "jsizec", "juvenile tertiary size"),
    Rate("repst", True, "juv_reproduction", "jrepst", "juvenile reproductive status"),
    Rate("matst", True, "juv_maturity", "jmatst", "juvenile maturity"),
)
RATE_BY_NAME: dict[str, Rate] = {rate.name: rate for rate in RATES}
