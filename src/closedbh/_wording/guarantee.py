"""What a result says about itself, in Python and on the command line alike."""

from closedbh._engine.deciding import Tally
from closedbh._procedures import named
from closedbh._procedures.base import Procedure

WEIGHTS_CAVEAT = "The construction for weights is this project's own and not peer reviewed."


def findings(
    procedure: Procedure, tally: Tally, alpha: float, *, weighted: bool, split: str = ""
) -> list[str]:
    """What was found, how that compares with the classical method, and what is guaranteed.

    ``split`` says what divides the families, such as " by 'tissue'".
    """
    count, baseline = int(tally.rejections.sum()), int(tally.baseline.sum())
    headline = (
        f"{procedure.title}{' with weights' * weighted} rejects {count:,} of "
        f"{sum(tally.m.tolist()):,} hypotheses at FDR {alpha:g}"
    )
    if procedure.baseline != procedure.name:
        gain = count - baseline
        change = f"{abs(gain):,} {'more' if gain > 0 else 'fewer'} than" if gain else "as many as"
        rival = "weighted " * weighted + named(procedure.baseline).title
        headline += f": {change} {rival} ({baseline:,})"
    lines = [
        f"{headline}.",
        f"The guarantee is for the whole rejected set, under {procedure.assumption}.",
    ]
    if len(tally.m) > 1:
        lines.append(
            f"It holds per family, within each of the {len(tally.m):,} families{split}; counts "
            "are totals."
        )
    return lines + caveats(procedure, weighted=weighted)


def caveats(procedure: Procedure, *, weighted: bool = False) -> list[str]:
    own_weights = weighted and procedure.name != "bh"  # weighted BH is long established
    return [procedure.caveat] * bool(procedure.caveat) + [WEIGHTS_CAVEAT] * own_weights
