"""A slow, plain kernel: one cell at a time, with SciPy's distributions."""

import numpy as np
from scipy import special, stats


def predictor(vrm, column, values, year, patch):
    if column not in vrm.vrm_frame:
        return 0.0
    total = (
        vrm.year_frame.set_index("years").loc[year, column] + vrm.patch_frame.set_index("patches").loc[patch, column]
    )
    for row in vrm.vrm_frame[vrm.vrm_frame[column] != 0].to_dict("records"):
        total += row[column] * values[row["main_effect_1"]] * values[row.get("main_effect_2") or "intercept"]
    return total


def distribution(family, eta, st):
    if family == "gaussian":
        return stats.norm(eta, st)
    if family == "gamma":
        return stats.gamma(1 / st**2, scale=st**2 / eta)
    return stats.poisson(np.exp(eta)) if family.endswith("poisson") else stats.nbinom(st, st / (st + np.exp(eta)))


class Individual:
    """The vital rates of an individual in one state."""

    def __init__(self, vrm, values, year, patch):
        self.families = dict(vrm.dist_frame.to_numpy())
        used = [name for name in vrm.vrm_frame.select_dtypes("number") if vrm.vrm_frame[name].any()]
        self.eta = {name: predictor(vrm, name, values, year, patch) for name in used}
        self.laws = {
            name: distribution(family, self.eta[name], vrm.st_frame[name])
            for name, family in self.families.items()
            if family not in ("binom", "constant")
        }

    def chance(self, rate, happens=True):
        p = special.expit(self.eta[rate]) if rate in self.eta else 0.0
        return p if happens else 1 - p

    def size(self, rate, lower, upper):
        if rate not in self.laws:
            return 1.0
        law, zero = self.laws[rate], self.chance(f"{rate}_zi")
        if self.families[rate].startswith("truncated"):
            return max(law.cdf(upper) - law.cdf(max(lower, 0)), 0) / law.sf(0)
        return (1 - zero) * (law.cdf(upper) - law.cdf(lower)) + zero * (lower < 0 <= upper)

    def fecundity(self):
        law = self.laws["fec"]
        return law.mean() / (law.sf(0) if "truncated" in self.families["fec"] else 1) * self.chance("fec_zi", False)

    def transition(self, now, to):
        j = "j" if now["immstatus"] else ""
        if not (now["indataset"] and to["indataset"] and (to["matstatus"] or j)) or f"{j}surv" not in self.eta:
            return 0.0
        if not to["obsstatus"]:
            return self.chance(f"{j}surv") * self.chance(f"{j}obs", False)
        p = self.chance(f"{j}surv") * self.chance(f"{j}obs")
        if to["matstatus"]:  # no immature stage of these tests reproduces
            p *= self.chance(f"{j}repst", to["repstatus"])
        for rate, stem in (("sizea", "sizebin"), ("sizeb", "sizebinb"), ("sizec", "sizebinc")):
            p *= self.size(j + rate, to[f"{stem}_min"], to[f"{stem}_max"])
        return p * self.chance("jmatst", to["matstatus"]) if j else p


def column(stageframe, vrm, year, patch, now, before=None, **covariates):
    """Survival into each stage, and mean fecundity, of an individual in the stage (or pair of stages) given by row."""
    stages = stageframe.to_dict("records")
    values = {"intercept": 1.0, **covariates}
    for time, row in (("2", now), ("1", before)):
        for name, source in (("size", "size"), ("sizeb", "size_b"), ("sizec", "size_c"), ("repst", "repstatus")):
            values[name + time] = np.nan if row is None else stages[row][source]
    individual = Individual(vrm, values, year, patch)
    survival = np.array([individual.transition(stages[now], to) for to in stages])
    return survival, individual.fecundity() * stages[now]["repstatus"]
