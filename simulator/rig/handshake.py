"""Before a run: the right board, in the right mode, truly wired to the plant Pico, and freshly booted."""

from collections.abc import Callable
from statistics import fmean

from gateway.board.settings import why_not_current
from gateway.errors import Refused
from gateway.site import Siphon, Site
from shared_model import messages
from simulator.rig.desk import DeskBoard
from simulator.rig.ends import WiredEnd
from simulator.terminals import Signals

PATIENCE_S = 12
BOOT_S = 60  # USB's return, a sensor's probation, and an event a second
# The MCP4728's reference may be 2% off, its gain 1.25% and its offset 20 mV (DS22187E, section 1).
MOST_GAIN_ERROR, MOST_OFFSET_MV = 0.035, 25.0
LOW_MA, STEP_MA, HIGH_MA = 4.5, 0.75, 19.0  # at the low point each channel has a current of its own
SETTLE_S, READINGS = 2, 4

Pond = Callable[[], Signals]  # the next second of the plant as it is at the start


def prepare(board: DeskBoard, site: Site, siphon: Siphon, pond: Pond) -> None:
    """Raises Refused, saying what to mend."""
    _identify(board, site, siphon, pond)
    if isinstance(board.end, WiredEnd):
        _require_plant_pico(board, board.end, pond)
    board.may_stop = True
    _stop(board, pond)
    if isinstance(board.end, WiredEnd):
        _trim(board, board.end)
    _restart(board, pond)


def _identify(board: DeskBoard, site: Site, siphon: Siphon, pond: Pond) -> None:
    port, wired = board.cable.url, board.end.mode == "wired"
    which = f" --siphon {siphon.id}" if len(site.siphons) > 1 else ""
    deploy = f"`siphonctl deploy SITE{which} --port {port}{'' if wired else ' --bench'}`"
    hello: list[str] = []
    for _ in range(PATIENCE_S):
        board.cycle(pond(), board.command("hello"))
        if hello := next((f for f in board.frames if f[0] == messages.HELLO and len(f) >= 9), []):
            break
    if not hello:
        what = f"speaks protocol version {board.other_version}" if board.other_version else "does not answer"
        exchanged = ", and that --port and --plant-port are not exchanged" if wired else ""
        raise Refused(f"The controller on {port} {what}. Check the port{exchanged}. Then run {deploy}.")
    if why := why_not_current(site, siphon, hello[4], hello[5]):  # the fingerprint covers the ids
        raise Refused(f"The board on {port} {why}. Run {deploy}.")
    if wired and hello[8] == "1":
        raise Refused(f"The board on {port} is in bench mode, and drives no pin. Run {deploy}.")
    if not wired and hello[8] != "1":
        raise Refused(
            f"The board on {port} is not in bench mode, so its relays are live. Run {deploy}, "
            "or wire a plant Pico to it and give --plant-port."
        )


def _require_plant_pico(board: DeskBoard, end: WiredEnd, pond: Pond) -> None:
    for _ in range(PATIENCE_S):
        board.cycle(pond(), b"")
        if board.heard:
            break
    else:
        port = end.cable.url
        raise Refused(f"No plant Pico answers on {port}. Run `siphonsim plant-pico --port {port}`.")
    for channel in end.sensors:
        if not end.dacs >> channel // 4 & 1:
            first = channel // 4 * 4
            raise Refused(
                f"The plant Pico's MCP4728 for channels {first} to {first + 3} does not answer at 0x60. "
                "Check its supply, SDA and SCL."
            )


def _stop(board: DeskBoard, pond: Pond) -> None:
    for _ in range(PATIENCE_S):
        board.cycle(pond(), board.command("stop"))
        if any(f[0] == messages.READING and not int(f[6]) & messages.ENABLED for f in board.frames):
            return
    raise Refused(f"The controller on {board.cable.url} does not stop. Check its cable.")


def _read_back(
    board: DeskBoard, end: WiredEnd, currents_ma: dict[int, float], closed: bool
) -> dict[int, float]:
    """What the controller reads on each channel while the plant Pico plays these."""
    contacts = dict.fromkeys(messages.CONTACTS, closed)
    raws: list[list[str]] = []
    for second in range(SETTLE_S + READINGS + 2 * PATIENCE_S):
        board.exchange(lambda: end.set(currents_ma, contacts), board.command("raw"))
        if second >= SETTLE_S:
            raws += [frame for frame in board.frames if frame[0] == messages.RAW and len(frame) >= 12]
        if len(raws) >= 2 * READINGS:
            break
    else:
        raise Refused(f"The controller on {board.cable.url} does not report its inputs. Check its cable.")
    raws = raws[-READINGS:]  # a lost frame may have put off the change
    for name, level in zip(messages.CONTACTS, raws[-1][2], strict=False):
        if level not in ("-", "0" if closed else "1"):
            raise Refused(f"The controller's {name} input does not follow the plant Pico. Check that wire.")
    if not all(raw[4 + channel] for raw in raws for channel in currents_ma):
        raise Refused("An ADS1115 of the controller does not answer. Check its supply, SDA, SCL and ADDR.")
    return {channel: fmean(int(raw[4 + channel]) / 1000 for raw in raws) for channel in currents_ma}


def _trim(board: DeskBoard, end: WiredEnd) -> None:
    """Prove each wire, and take out the DAC's error, which would be centimetres of level."""
    ohms = end.wiring["shunt_ohms"]

    def agrees(sent_ma: float, read_ma: float) -> bool:
        return bool(abs(read_ma - sent_ma) <= MOST_GAIN_ERROR * sent_ma + MOST_OFFSET_MV / ohms)

    lows = {channel: LOW_MA + STEP_MA * channel for channel in end.sensors}
    read_lows = _read_back(board, end, lows, closed=False)
    read_highs = _read_back(board, end, dict.fromkeys(lows, HIGH_MA), closed=True)
    faults = []
    for channel, name in end.sensors.items():
        low, read_low, read_high = lows[channel], read_lows[channel], read_highs[channel]
        others = [other for other in lows if agrees(lows[other], read_low)]
        if agrees(low, read_low) and agrees(HIGH_MA, read_high):
            per_ma = ohms * (HIGH_MA - low) / (read_high - read_low)
            end.scales[channel] = (ohms * low - per_ma * read_low, per_ma)
        elif others and agrees(HIGH_MA, read_high):
            faults.append(f"Channel {channel} ({name}) gets the plant Pico's output for channel {others[0]}.")
        else:
            faults.append(
                f"Channel {channel} ({name}) reads {read_low:z.2f} and {read_high:z.2f} mA for {low:.2f} and "
                f"{HIGH_MA:.2f}. Check its wire, and take out its shunt: the DAC cannot drive one."
            )
    if faults:
        raise Refused("\n".join(faults))


def _restart(board: DeskBoard, pond: Pond) -> None:
    """So that nothing of an earlier run is left. The events of this start are no news for the gateway."""
    board.reset()
    reply, quiet_s = b"", 0
    for _ in range(BOOT_S):
        board.cycle(pond(), reply)
        events = [frame for frame in board.frames if frame[0] == messages.EVENT]
        reply = board.command(f"seen,{events[-1][2]},{events[-1][1]}") if events else b""
        readings = [frame for frame in board.frames if frame[0] == messages.READING]
        good = readings and not readings[-1][7].strip(messages.GOOD + messages.ABSENT)
        quiet_s = quiet_s + 1 if good and not events and not board.resetting else 0
        if quiet_s > SETTLE_S:
            return
    if board.resetting:
        raise Refused(
            f"The controller has not come back on {board.cable.url} after a reset. "
            "If it came back under another name, use its /dev/serial/by-id/ path."
        )
