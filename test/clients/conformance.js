// What every client must do: the rules of protocol/native.md. Each language has a small driver on its public API.
//
//   produce PORT ID KEYS FILE HZ [BACKLOG_BYTES]
//     Sends FILE's frames to 127.0.0.1, flat out if HZ is 0. KEYS is comma-separated. It waits for room, unless it is
//     given a backlog. After the last frame it prints `sent`, flushes for up to 60 s, prints
//     `flushed OK DROPPED UNCONFIRMED`, closes and prints `done`.
//
//   consume PORT ID DELIVERY COUNT [HZ]
//     Prints `keys A,B` before the first frame and when the keys change, and
//     `frame SEQ MISSED AGE_IN_WHOLE_MS HEX RESET TIME` for each. After COUNT frames it closes and prints `done`.
//     With HZ above 0 it takes one frame at a time and then leaves the rest in the client for 1/HZ s.
//     COUNT may be `A+B`: A frames at HZ, then B more flat out.
//
//   watch PORT ID COUNT
//     Consumes, and prints `online 1` or `online 0` each time that the stream turns live or stops being so: in Godot
//     that is `is_live()`, and elsewhere `online`. It ends after COUNT such lines.
//
// OK and RESET are 0 or 1, and TIME has 6 decimals. If the client stops for good, the driver prints `error CODE`.
import { describe } from 'vitest';
import { consuming } from './conformance/consuming.js';
import { driversOf } from './conformance/drivers.js';
import { faults } from './conformance/faults.js';
import { framing } from './conformance/framing.js';
import { producing } from './conformance/producing.js';
import { reset } from './conformance/reset.js';
import { resuming } from './conformance/resuming.js';
import { stayingAlive } from './conformance/staying-alive.js';
import { time } from './conformance/time.js';

/** `drive(args)` launches the language's driver. */
export function conformance(drive) {
  const drivers = driversOf(drive);
  describe('framing', () => framing(drivers));
  describe('time', () => time(drivers));
  describe('staying alive', () => stayingAlive(drivers));
  describe('producing', () => producing(drivers));
  describe('consuming', () => consuming(drivers));
  describe('resuming', () => resuming(drivers));
  describe('reset', () => reset(drivers));
  describe('faults of a real hub', () => faults(drivers));
}
