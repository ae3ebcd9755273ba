"""Where a board stands in the plan, in words for people."""

from gateway.link.standing import Standing
from gateway.quantities.display import Display
from shared_model import stages


def standing_text(standing: Standing, show: Display, level_m: float | None = None) -> str:
    """One sentence, such as "Stage 2 of 3: lowering to 101.00 m at 0.20 m/day." """
    to, aim = show("length", standing.to_m), show("length", standing.aim_m)
    rate = f" at {show('rate', standing.rate_m_s)}" if standing.rate_m_s else ""
    if standing.paused:
        doing = f"paused, holding {aim} until somebody resumes"
    elif standing.phase == stages.WAITING:
        doing = "waiting for its date" + ("" if standing.still_m is None else f", holding {aim}")
    elif standing.phase == stages.REACHED:
        doing = f"holding {aim}"
    elif level_m is not None and level_m < standing.to_m and standing.to_m > standing.target_m:
        doing = f"refilling to {to}"
    else:
        doing = f"lowering to {to}{rate}"
    changed = [
        word
        for flag, word in ((stages.OTHER_LEVEL, "level"), (stages.OTHER_RATE, "rate"))
        if standing.changes & flag
    ]
    doing += f" ({' and '.join(changed)} changed from the site file's)" if changed else ""
    return (
        f"Stage {standing.stage} of {standing.stages}: {doing}."
        if standing.stage
        else f"{doing[0].upper()}{doing[1:]}."
    )
