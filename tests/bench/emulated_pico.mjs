// A Pico on the emulator rp2040js, with a flash chip, two ADS1115 and a USB host around it.
// emulated_pico.py drives it: each line of JSON that comes in runs it for a while, and is answered by one.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

const [folder, uf2] = process.argv.slice(2);
const { RP2040, USBCDC, GPIOPinState } = createRequire(join(resolve(folder), "any.js"))("rp2040js");

const FLASH_START = 0x10000000;
const WATCHDOG = 0x40058;
const ERASE_SECTOR_NS = 45e6, PROGRAM_PAGE_NS = 0.4e6; // typical of the Pico's W25Q16JV
const I2C_BYTE_NS = 22500; // nine clocks at 400 kHz
const RATES_HZ = [8, 16, 32, 64, 128, 250, 475, 860], SLOWEST_CLOCK = 0.9;
const SIE_STATUS = 0x50, SUSPENDED = 1 << 4;
const BKPT = 0xbe00, BX_LR = 0x4770;

console.warn = () => {}; // the emulator complains at each boot that it has no second core

let bootrom, request, answer;
let chip, host, boots = 0, bootedAtNs = 0, resetting = false, plugged = true;
const nowNs = () => bootedAtNs + chip.clock.nanos;

function loadUf2() {
  const file = readFileSync(uf2);
  for (let at = 0; at < file.length; at += 512) {
    const address = file.readUInt32LE(at + 12), length = file.readUInt32LE(at + 16);
    chip.flash.set(file.subarray(at + 32, at + 32 + length), address - FLASH_START);
  }
}

// The emulator cannot write its flash, so the boot ROM's flash routines are done here.
function attachFlash() {
  const routines = {
    RE([offset, length]) {
      chip.flash.fill(0xff, offset, offset + length);
      chip.clock.tick((length / 4096) * ERASE_SECTOR_NS);
    },
    RP([offset, source, length]) {
      for (let i = 0; i < length; i++) chip.flash[offset + i] &= chip.readUint8(source + i);
      chip.clock.tick((length / 256) * PROGRAM_PAGE_NS);
    },
    IF() {}, EX() {}, FC() {}, CX() {},
  };
  const codes = Object.keys(routines), rom = new Uint16Array(chip.bootrom.buffer);
  for (let entry = rom[0x14 / 2] / 2; rom[entry]; entry += 2) {
    const index = codes.indexOf(String.fromCharCode(rom[entry] & 0xff, rom[entry] >> 8));
    if (index >= 0) rom.set([BKPT | (index + 1), BX_LR], rom[entry + 1] >> 1);
  }
  chip.onBreak = (number) => routines[codes[number - 1]](chip.core.registers);
}

function attachConverters(i2c) {
  const converters = [0, 4].map((first) => ({ first, pointer: 0, config: 0x0583, counts: 0, readyNs: 0 }));
  let converter, bytes;
  const transfer = () => chip.clock.tick(I2C_BYTE_NS);
  i2c.onConnect = (address) => {
    transfer();
    [converter, bytes] = [converters[address - 0x48], []];
    i2c.completeConnect(converter !== undefined);
  };
  i2c.onWriteByte = (byte) => {
    transfer();
    converter.pointer = bytes.push(byte) === 1 ? byte : converter.pointer;
    if (bytes.length === 3) {
      const config = (converter.config = ((bytes[1] << 8) | bytes[2]) & 0x7fff);
      if (nowNs() >= converter.readyNs) {
        converter.counts = Math.round(8000 * request.volts[converter.first + ((config >> 12) & 3)]);
        converter.readyNs = nowNs() + 1e9 / RATES_HZ[(config >> 5) & 7] / SLOWEST_CLOCK;
        answer.conversions_us.push(nowNs() / 1000);
      }
    }
    i2c.completeWrite(true);
  };
  i2c.onReadByte = () => {
    transfer();
    const done = nowNs() >= converter.readyNs ? 0x8000 : 0;
    const word = converter.pointer ? converter.config | done : converter.counts;
    i2c.completeRead(bytes.push(0) === 1 ? word >> 8 : word & 0xff);
  };
}

// As a real host, and unlike the emulator's own, it sends no empty packets.
class Host extends USBCDC {
  waiting = Buffer.alloc(0);
  room = 0;

  constructor(usb) {
    super(usb);
    usb.onEndpointRead = (endpoint, size) => {
      if (endpoint !== this.outEndpoint) return;
      this.room = size;
      this.send(Buffer.alloc(0));
    };
    this.onSerialData = (data) => {
      answer.serial += Buffer.from(data).toString("hex");
      answer.heard_us.push(nowNs() / 1000);
    };
  }

  send(data) {
    this.waiting = Buffer.concat([this.waiting, data]);
    if (!this.room || !this.waiting.length) return;
    this.usb.endpointReadDone(this.outEndpoint, this.waiting.subarray(0, this.room));
    [this.waiting, this.room] = [this.waiting.subarray(this.room), 0];
  }
}

// All that a Pico sees of a pulled cable is that the bus falls idle, which it takes for a suspend.
function pullCable() {
  const usb = chip.usbCtrl;
  usb.onEndpointRead = usb.onEndpointWrite = undefined;
  usb.writeUint32 = (offset, value) => {
    if (offset === SIE_STATUS && usb.rawWriteValue & SUSPENDED) usb.sieStatus &= ~SUSPENDED;
    Object.getPrototypeOf(usb).writeUint32.call(usb, offset, value);
    usb.sieStatusUpdated();
  };
  usb.sieStatus |= SUSPENDED;
  usb.sieStatusUpdated();
}

function boot() {
  const former = chip;
  bootedAtNs = former ? nowNs() : 0;
  chip = new RP2040();
  chip.logger = { debug() {}, info() {}, warn() {}, error() {} };
  chip.loadBootrom(bootrom);
  if (former) {
    chip.flash.set(former.flash);
    chip.peripherals[WATCHDOG].reason = former.peripherals[WATCHDOG].reason;
  } else loadUf2();
  chip.peripherals[WATCHDOG].onWatchdogTrigger = () => {
    chip.peripherals[WATCHDOG].alarm.enable = false; // or it would fire again in the same instant, for ever
    resetting = true;
  };
  attachFlash();
  chip.i2c.forEach(attachConverters);
  chip.gpio.forEach((pin, number) => {
    const note = (level) => answer.edges.push([Math.round(nowNs() / 1000), number, level]);
    if (former) note(null);
    pin.addListener((state) => note(state <= GPIOPinState.High ? state : null));
  });
  if (plugged) host = new Host(chip.usbCtrl);
  chip.core.PC = FLASH_START;
  [boots, resetting] = [boots + 1, false];
}

function runUntil(endNs) {
  while (nowNs() < endNs) {
    const { core, clock } = chip;
    chip.gpio.forEach((pin, number) => pin.setInputValue(!request.grounded.includes(number)));
    while (!resetting && bootedAtNs + clock.nanos < endNs) {
      if (core.waiting) {
        const leftNs = endNs - nowNs();
        clock.tick(clock.nextAlarm ? Math.min(clock.nanosToNextAlarm, leftNs) : leftNs);
      } else {
        const busyNs = (core.executeInstruction() * 1e9) / chip.clkSys;
        answer.busy_ms += busyNs / 1e6;
        clock.tick(busyNs);
      }
    }
    if (resetting) boot();
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  request = JSON.parse(line);
  answer = { serial: "", edges: [], conversions_us: [], heard_us: [], busy_ms: 0 };
  bootrom ??= request.bootrom;
  if (!chip) boot();
  if (plugged && !request.plugged) pullCable();
  if (!plugged && request.plugged) {
    host = new Host(chip.usbCtrl);
    chip.usbCtrl.resetDevice();
  }
  plugged = request.plugged;
  if (plugged) host.send(Buffer.from(request.serial, "hex"));
  runUntil(request.until_us * 1000);
  console.log(JSON.stringify({ ...answer, boots }));
}
