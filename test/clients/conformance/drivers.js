// Starts a language's driver, which ../conformance.js describes, and reads what it prints.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../../support/hub.js';
import { hex } from '../../support/peers.js';

export const ID = 'Zoë';
/** A count of frames that no test reaches. */
export const ENDLESS = 1e9;

function frameOf(line) {
  const [, seq, missed, age, data, reset, time] = line.split(' ');
  const [numbers, bytes] = [{ seq: Number(seq), missed: Number(missed), age: Number(age) }, hex(data)];
  return { ...numbers, data: bytes, reset: { 0: false, 1: true }[reset], time: Number(time) };
}

function watch(child) {
  const lines = (start) => child.out.all.filter((text) => text.startsWith(start));
  const frames = () => lines('frame ').map(frameOf);
  return {
    lines,
    frames,
    data: () => Buffer.concat(frames().map(({ data }) => data)),
    signal: (name) => child.kill(name),
    /** Waits for the next line that starts with `start`, and fails at once if the driver ends without one. */
    async line(start) {
      const found = await Promise.race([child.out.next((text) => text.startsWith(start)), child.done]);
      if (typeof found === 'string') return found;
      throw new Error(`The driver ended without "${start}": ${found.stdout.slice(-200)}\n${found.stderr}`);
    },
  };
}

export function driversOf(drive) {
  return {
    producer({ port }, { id = ID, keys = ['a'], data, hz = 0, backlog }) {
      const file = join(scratch(), 'frames.bin');
      writeFileSync(file, data);
      return watch(drive(['produce', port, id, keys.join(), file, hz, ...(backlog ? [backlog] : [])]));
    },
    consumer({ port }, { id = ID, delivery = 'queue', count = ENDLESS, hz } = {}) {
      return watch(drive(['consume', port, id, delivery, count, ...(hz ? [hz] : [])]));
    },
    watcher: ({ port }, count) => watch(drive(['watch', port, ID, count])),
  };
}

/** Sends `data` from the TypeScript client, as frames of `width` values. */
export async function sendAll(producer, data, width) {
  const values = new Float32Array(new Uint8Array(data).buffer);
  for (let at = 0; at < values.length; at += width) await producer.send(values.subarray(at, at + width));
}

export const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
