// An RP2040 on rp2040js, for chip.py. Each line in is a JSON order, and each line out its result.
// usage: node chip.mjs FOLDER_WITH_NODE_MODULES

import { createRequire } from "node:module";
import { join } from "node:path";
import { createInterface } from "node:readline";

const { RP2040, USBCDC, GPIOPinState } = createRequire(join(process.argv[2], "any.js"))("rp2040js");

console.warn = () => {}; // about the second core, which it lacks and MicroPython resets

const FLASH_START = 0x10000000;
const FLASH_BYTES = 2 << 20;
const BLOCK = 4096;
const CYCLE_NS = 8;
const WATCHDOG = 0x40058;
// The boot ROM's flash routines, by their codes. rp2040js has no flash chip for them to talk to.
const ROUTINES = ["RE", "RP", "IF", "EX", "FC", "CX"];

let settings, mcu, cdc, uarts, usb, stalledUntil, resetReason;
let bootedAt = 0;
let resets = 0;
let edges = [];
const inputs = new Map();
const now = () => bootedAt + mcu.clock.nanos;
const bytes = (text) => Buffer.from(text ?? "", "base64");
const text = (data) => Buffer.from(data).toString("base64");

// Bytes take their time on the wire, and those that find the 32-byte FIFO full are lost.
function wire(uart, baud) {
  const port = { incoming: [], outgoing: [], sentUntil: 0 };
  const byteNs = 1e10 / baud;
  const arrival = mcu.clock.createAlarm(() => {
    const byte = port.incoming.shift();
    if (uart.enabled && !uart.rxFIFO.full) uart.feedByte(byte);
    if (port.incoming.length) arrival.schedule(byteNs);
  });
  port.write = (data) => {
    if (data.length && !port.incoming.length) arrival.schedule(byteNs);
    port.incoming.push(...data);
  };
  port.read = () => {
    const waiting = port.outgoing.findIndex(([due]) => due > now());
    return port.outgoing.splice(0, waiting < 0 ? Infinity : waiting).map(([, byte]) => byte);
  };
  uart.onByte = (byte) => {
    port.sentUntil = Math.max(port.sentUntil, now()) + byteNs;
    port.outgoing.push([port.sentUntil, byte]);
  };
  // rp2040js keeps the transmit interrupt raised, which hangs MicroPython. Its FIFO never fills,
  // so the interrupt is not needed at all.
  uart.checkInterrupts = () => mcu.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask));
  return port;
}

function replaceFlashRoutines() {
  const rom = new Uint16Array(mcu.bootrom.buffer);
  for (let at = rom[0x14 / 2] / 2; rom[at]; at += 2) {
    const number = ROUTINES.indexOf(String.fromCharCode(rom[at] & 255, rom[at] >> 8));
    if (number >= 0) rom.set([0xbe00 | number, 0x4770], rom[at + 1] >> 1); // bkpt NUMBER; bx lr
  }
  mcu.onBreak = (number) => {
    const [offset, second, third] = mcu.core.registers;
    if (ROUTINES[number] === "RE") {
      mcu.flash.fill(0xff, offset, offset + second);
      stalledUntil = now() + (settings.erase_s * 1e9 * second) / BLOCK;
    } else if (ROUTINES[number] === "RP") {
      for (let at = 0; at < third; at++) mcu.flash[offset + at] &= mcu.readUint8(second + at);
    }
  };
}

function boot(flash, reason = 0) {
  bootedAt = mcu ? now() : 0;
  resets += 1;
  stalledUntil = 0;
  resetReason = null;
  mcu = new RP2040();
  mcu.logger = { debug() {}, info() {}, warn() {}, error() {} };
  mcu.loadBootrom(new Uint32Array(settings.rom));
  mcu.flash.set(flash);
  replaceFlashRoutines();
  const watchdog = mcu.peripherals[WATCHDOG];
  watchdog.reason = reason;
  watchdog.onWatchdogTrigger = () => {
    resetReason = watchdog.reason;
    watchdog.alarm.enable = false; // or it would go off again at once, for ever
  };
  uarts = mcu.uart.map((uart, unit) => wire(uart, settings.bauds[unit]));
  usb = { incoming: [], outgoing: [], connected: false };
  cdc = new USBCDC(mcu.usbCtrl);
  cdc.onSerialData = (data) => usb.outgoing.push(...data);
  cdc.onDeviceConnected = () => (usb.connected = true);
  mcu.gpio.forEach((pin, number) => {
    pin.setInputValue(inputs.get(number) ?? false);
    pin.addListener((state) => {
      const driven = state <= GPIOPinState.High;
      // A real pad reads back what drives it, or what pulls it.
      pin.setInputValue(inputs.get(number) ?? (driven ? !!state : state === GPIOPinState.InputPullUp));
      edges.push([now() / 1e9, number, driven ? state : null]);
    });
  });
  mcu.core.PC = FLASH_START;
}

function run(until) {
  const { core, clock } = mcu;
  const end = until - bootedAt;
  while (clock.nanos < end - 1 && resetReason === null) {
    if (stalledUntil - bootedAt > clock.nanos + 1) clock.tick(Math.min(stalledUntil - bootedAt, end) - clock.nanos);
    else if (core.waiting) clock.tick(Math.min(clock.nextAlarm ? clock.nanosToNextAlarm : end, end - clock.nanos));
    else clock.tick(core.executeInstruction() * CYCLE_NS);
  }
  if (resetReason !== null) boot(mcu.flash, resetReason);
}

function obey(order) {
  settings = order.settings ?? settings;
  if (order.boot !== undefined) boot(order.boot ? bytes(order.boot) : mcu.flash);
  for (const [number, level] of order.inputs ?? []) {
    inputs.set(number, level);
    mcu.gpio[number].setInputValue(level);
  }
  uarts[0].write(bytes(order.line));
  uarts[1].write(bytes(order.ir));
  usb.incoming.push(...bytes(order.usb));
  while (usb.connected && usb.incoming.length && !cdc.txFIFO.full) cdc.sendSerialByte(usb.incoming.shift());
  run(now() + (order.seconds ?? 0) * 1e9);
  const result = {
    now: now() / 1e9,
    line: text(uarts[0].read()),
    ir: text(uarts[1].read()),
    usb: text(usb.outgoing.splice(0)),
    sent_until: uarts.map((port) => port.sentUntil / 1e9),
    connected: usb.connected,
    watched: mcu.peripherals[WATCHDOG].enable,
    flash: order.dump ? text(mcu.flash.subarray(0, FLASH_BYTES)) : "",
    resets,
    edges,
  };
  edges = [];
  return result;
}

for await (const line of createInterface({ input: process.stdin }))
  process.stdout.write(`${JSON.stringify(obey(JSON.parse(line)))}\n`);
