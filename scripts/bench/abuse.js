// Peers that try to make a hub hold memory or keep it busy, and a watch on its health check.
import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { encodeControl, encodeFrames, PREAMBLE } from '../../dist/wire/native.js';
import { dial, str } from './classic.js';
import { helper, quantile, reply, report, TOKEN } from './support.js';

const MiB = 2 ** 20;
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const hello = (fields) => join(PREAMBLE, encodeControl({ type: 'hello', ...fields }));
const post = (path, length) => `POST ${path} HTTP/1.1\r\nHost: hub\r\nContent-Length: ${length}\r\n\r\n`;
const upgrade = (path) =>
  `GET ${path} HTTP/1.1\r\nHost: hub\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n`;
const oneFrame = (seq) => encodeFrames({ seq, count: 1, times: 0, bytes: new Uint8Array(4) });

const ZEROS = Buffer.alloc(MiB - 64);
const WIDE_KEYS = Array.from({ length: 4096 }, (_, index) => `key_${index}`.padEnd(15, '_'));
const made = {};
/** Large inputs are made once, so that making them does not hold up the healthy pairs. */
const shared = (name, make) => (made[name] ??= make());
let ids = 0;

export const ask = async (hub, path) =>
  (await fetch(`http://${hub.at}/api/${path}`, { headers: { authorization: `Bearer ${TOKEN}` } })).json();

/** A socket that has been given `parts`, and throws away what it gets. */
function sending(hub, ...parts) {
  const socket = dial(hub.port).resume();
  for (const part of parts) socket.write(part);
  return socket;
}

/** Each opens one connection, and returns its socket. */
export const PEERS = {
  halfOptional: (hub) => sending(hub, hello({ role: 'consume', id: 'awaited' }), Buffer.of(0x80, 0, 0, 16, 0), ZEROS),
  halfFrames: (hub) =>
    sending(hub, hello({ role: 'produce', id: `half-${ids++}`, keys: ['x'] }), Buffer.of(4, 0, 0, 16, 0), ZEROS),
  halfWebSocket: (hub) =>
    sending(hub, upgrade('/native'), Buffer.of(0x82, 0xff, 0, 0, 0, 0, 0, 16, 0, 0, 0, 0, 0, 0), ZEROS),
  halfBody: (hub) => sending(hub, post('/native', 8 * MiB), ZEROS, ZEROS),
  halfHead: (hub) => sending(hub, `GET / HTTP/1.1\r\n${'ab:cd\r\n'.repeat(2000)}`),
  halfTls: (hub) => sending(hub, Buffer.of(0x16, 3, 1, 0, 8, 1, 1, 0xff, 0xff, 3, 3, 0, 0)),
  emptyTunnels: (hub) => sending(hub, post('/native', 0).repeat(1000)),
  wideStream: (hub) =>
    sending(
      hub,
      join([0x0a], str(`wide-${ids++}`)),
      shared('keys', () => str(WIDE_KEYS.join())),
    ),
  manyValues: (hub) => {
    const body = shared('values', () => Buffer.from(`{"payload":[],"more":[${'{},'.repeat(500_000)}0]}`));
    return sending(hub, post('/ingest/sensor-logger/values', body.length), body);
  },
  healthCheck: (hub) => sending(hub, 'GET /healthz HTTP/1.1\r\nHost: hub\r\n\r\n'),
  frozenClassic: (hub, id) => sending(hub, join([0x0b], str(id), [0])).pause(),
  frozenNative: (hub, id) => sending(hub, hello({ role: 'consume', id, session: `s${ids++}` })).pause(),
  frozenMirror: (hub, id) => sending(hub, upgrade(`/streams/${id}?format=${ids++ % 2 ? 'json' : 'binary'}`)).pause(),
  frozenTls(hub, id) {
    const socket = connectTls({ port: hub.port, host: '127.0.0.1', rejectUnauthorized: false }).on('error', () => {});
    socket.write(join([0x0b], str(id), [0]));
    return socket;
  },
};

/** A producer skips every other number, 300,000 times, to a consumer that is behind; then the consumer leaves. */
export async function skipNumbers(hub) {
  const id = `skipping-${ids++}`;
  const frames = shared('skipping', () =>
    Buffer.concat(Array.from({ length: 300_000 }, (_, index) => oneFrame(2 * index))),
  );
  const consumer = PEERS.frozenNative(hub, id);
  await Promise.race([once(consumer, 'readable'), once(consumer, 'close')]).catch(() => {});
  const producer = sending(hub, hello({ role: 'produce', id, keys: ['x'] }), frames);
  const leave = setTimeout(() => producer.destroy(), 30_000).unref();
  await new Promise((resolve) => producer.end().on('close', resolve));
  clearTimeout(leave);
  consumer.destroy();
}

/** Times /healthz and one pair from a process that the load cannot delay. The result stops it and gives the times. */
export async function watchHealth(hub) {
  const child = helper('health.js', [hub.port]);
  await reply(child);
  return async () => {
    child.send('stop');
    const result = await reply(child);
    await child.stop();
    return result;
  };
}

export function reportHealth({ ms, failed, frameMs }) {
  const spread = (times) => [0.5, 0.99, 1].map((share) => `${quantile(times, share).toFixed(0)} ms`).join(', ');
  report('/healthz: median, 99th percentile, worst, failed', `${spread(ms)}, ${failed}`);
  report('Delay of a 60 Hz pair: median, 99th percentile, worst', spread(frameMs));
}
