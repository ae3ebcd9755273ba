"""Why a board refuses a command, by the word that it sends."""

REFUSALS = {
    "off_switch": "the local off switch is on",
    "not_running": "the siphon is not running",
    "not_stopped": "the siphon must be stopped first",
    "no_pump": "the site file names no pump",
    "no_checks": "the site file does not allow a reference check on request",
    "under_target": "that level is under the deployed target",
    "too_fast": "that rate is over the deployed max_drawdown_rate",
    "no_storage": "a rate needs a storage table, and the board was deployed with none",
    "no_stage": "the plan has no such stage",
    "no_level": "the board has no reading of the level yet",
    "too_far": "the correction would be more than the deployed max_correction",
    "not_stored": "the board could not write to its flash, so the change will last only until its next reset",
    "unknown": "the board does not know that command",
    "malformed": "the board could not read the command's arguments",
}
