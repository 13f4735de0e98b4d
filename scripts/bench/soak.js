// Ten minutes (or SOAK_MINUTES) of 1,000 streams under abuse. Fails if a healthy pair loses a frame, a health check
// is slow, or memory grows or reaches 1 GiB.
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { consume, produce } from 'floatwire/client';
import { WebSocket } from 'ws';
import { ask, PEERS, reportHealth, skipNumbers, watchHealth } from './abuse.js';
import { classicConsumer, classicProducer, dial, onFrames, str } from './classic.js';
import { atRate, FACE_KEYS, memoryOf, quantile, report, startHub, TOKEN } from './support.js';

const SECONDS = 60 * Math.min(60, Number(process.env.SOAK_MINUTES ?? 10));
const [STREAMS, NATIVE, HEAVY] = [1000, 100, 40];
const HZ = 10;
/** Frames a tick on a heavy stream: enough for its frozen consumers to keep all queues at their cap. */
const HEAVY_FRAMES = 150;
const MEMORY_LIMIT_MB = 2 ** 30 / 1e6;
const HEALTH_LIMIT_MS = 250;

/** A producer and a consumer that keeps up. Each frame carries its number. */
async function healthyPair(hub, index) {
  const pair = { id: `soak-${index}`, sent: 0, received: 0, wrong: 0 };
  const check = (number) => {
    pair.wrong += number === pair.received++ ? 0 : 1;
  };
  const nextFrames = (count) => new Float32Array(61 * count).map((_, at) => (at % 61 === 0 ? pair.sent++ : 0));
  if (index >= STREAMS - NATIVE) {
    const producer = await produce(hub.at, { id: pair.id, keys: FACE_KEYS });
    const consumer = await consume(hub.at, { id: pair.id, delivery: 'lossless' });
    (async () => {
      for await (const { values } of consumer) check(values[0]);
    })();
    return Object.assign(pair, {
      tick: () => producer.send(nextFrames(1)),
      close: () => Promise.all([producer.close(), consumer.close()]),
    });
  }
  const producer = await classicProducer(hub.port, pair.id, FACE_KEYS);
  onFrames(await classicConsumer(hub.port, pair.id, FACE_KEYS), 244, (bytes, at) => check(bytes.readFloatLE(at)));
  const tick = () => producer.write(new Uint8Array(nextFrames(index < HEAVY ? HEAVY_FRAMES : 1).buffer));
  return Object.assign(pair, { tick, close: () => producer.destroy() });
}

function abuses(hub) {
  const lasting = (ms, end) => setTimeout(end, ms).unref();
  const drip = (start) => () => {
    const socket = dial(hub.port).resume();
    socket.write(start);
    const timer = setInterval(() => socket.write('a'), 700);
    socket.on('close', () => clearInterval(timer));
  };
  const frozenMirror = (id) => {
    const ws = new WebSocket(`ws://${hub.at}/streams/${id}`).on('error', () => {});
    ws.on('open', () => ws.pause());
    lasting(45_000, () => ws.terminate());
  };
  const garbage = (first) => () =>
    dial(hub.port)
      .resume()
      .end(Buffer.concat([Buffer.from(first), randomBytes(200)]));
  return {
    often: [
      async (id) => {
        const socket = await classicConsumer(hub.port, id, FACE_KEYS);
        lasting(Math.random() * 300, () => socket.destroyed || socket.resetAndDestroy());
      },
      () => {
        const socket = dial(hub.port);
        socket.write(
          Buffer.concat([Buffer.of(0x0a), str(`passing-${Math.random()}`), str('x,y'), randomBytes(13)]),
          () => socket.resetAndDestroy(),
        );
      },
      ...[[], [0x0a], [0x0b], [0x16], '{', 'GET /', [0xf7, 0x46, 0x57, 1]].map(garbage),
      ...[Buffer.of(0x0a, 0, 0, 0, 200), 'GET /', '{"'].map(drip),
    ],
    // Each stays long enough for the next ones to fill what bounds it.
    hoard(tick) {
      const { halfOptional, halfFrames, halfWebSocket, halfBody, wideStream, emptyTunnels } = PEERS;
      const kinds = [halfOptional, halfFrames, wideStream, halfFrames, halfWebSocket, wideStream, halfFrames, halfBody];
      const socket = (tick % 100 === 0 ? emptyTunnels : kinds[tick % kinds.length])(hub);
      lasting(60_000, () => socket.destroy());
    },
    async freeze(id, mirror) {
      if (mirror) return frozenMirror(id);
      const socket = await classicConsumer(hub.port, id, FACE_KEYS);
      lasting(90_000, () => socket.destroy());
    },
  };
}

/** Reads the listing of all streams without parsing it, which would hold up the healthy pairs. */
function list(hub) {
  dial(hub.port)
    .resume()
    .write(`GET /api/streams HTTP/1.1\r\nHost: hub\r\nConnection: close\r\nAuthorization: Bearer ${TOKEN}\r\n\r\n`);
}

/** An abuser that is not answered must not end the run; the health check tells of that. */
const attempt = (abuse) => Promise.resolve(abuse).catch(() => {});

export default async function soak() {
  const hub = await startHub();
  // The first round makes its input, which would hold up the healthy pairs.
  await skipNumbers(hub);
  const pairs = [];
  for (let index = 0; index < STREAMS; index++) pairs.push(await healthyPair(hub, index));
  const stats = () => ask(hub, 'stats');
  const stopWatching = await watchHealth(hub);
  const { often, hoard, freeze } = abuses(hub);
  const samples = [];
  const slices = 20;
  await Promise.all([
    atRate(HZ * slices, SECONDS, (tick) => {
      for (let index = tick % slices; index < STREAMS; index += slices) pairs[index].tick();
    }),
    atRate(50, SECONDS, (tick) => attempt(often[tick % often.length](pairs[(tick * 7) % STREAMS].id))),
    atRate(1, SECONDS, (tick) => attempt(freeze(pairs[tick % HEAVY].id, tick % 3 === 0))),
    atRate(25, SECONDS, hoard),
    atRate(1 / 20, SECONDS, () => skipNumbers(hub)),
    atRate(1 / 15, SECONDS, () => list(hub)),
    atRate(0.5, SECONDS, async () =>
      samples.push({ memory: memoryOf(hub.pid), queued: (await stats()).queueBytes / 1e6 }),
    ),
  ]);
  const health = await stopWatching();
  const slowest = quantile(health.ms, 1);
  for (let wait = 0; wait < 300 && pairs.some(({ sent, received }) => received < sent); wait++) await delay(100);

  const sum = (of) => pairs.reduce((total, pair) => total + of(pair), 0);
  const lost = sum(({ sent, received, wrong }) => sent - received + wrong);
  const fifth = Math.floor(samples.length / 5);
  const [early, late] = [samples.slice(2 * fifth, 3 * fifth), samples.slice(-fifth)].map((part) =>
    quantile(
      part.map(({ memory }) => memory),
      0.5,
    ),
  );
  const peak = memoryOf(hub.pid, 'VmHWM');
  const { errors, dropped } = await stats();
  report(
    'Frames sent by healthy pairs',
    sum(({ sent }) => sent),
  );
  report('Of those, lost or out of order', lost);
  report('Frames dropped for frozen consumers', dropped);
  report(
    'Connections refused or cut',
    Object.values(errors).reduce((a, b) => a + b, 0),
  );
  reportHealth(health);
  report('Most memory in queues', `${Math.max(...samples.map(({ queued }) => queued)).toFixed(0)} MB`);
  report(
    'Resident memory: third fifth of the run, last fifth, peak',
    [early, late, peak].map((mb) => `${mb.toFixed(0)} MB`).join(', '),
  );
  await Promise.all(pairs.map((pair) => pair.close()));
  await hub.stop();
  // The bounds take some minutes to fill.
  const grew = SECONDS >= 300 && late > 1.1 * early;
  if (lost > 0 || peak >= MEMORY_LIMIT_MB || grew || slowest > HEALTH_LIMIT_MS || health.failed > 0)
    throw new Error('The soak test failed.');
}
