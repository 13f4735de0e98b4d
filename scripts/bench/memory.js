// Fills the queues, keys and connections' ledger of a hub with default options at once, and keeps them full. Fails if it reaches 1 GiB.
import { setTimeout as delay } from 'node:timers/promises';
import { ask, PEERS, reportHealth, watchHealth } from './abuse.js';
import { classicProducer } from './classic.js';
import { FACE_KEYS, memoryOf, report, startHub } from './support.js';

const SECONDS = Math.min(600, Number(process.env.MEMORY_SECONDS ?? 120));
/** With the rest, nearly as many connections as `ulimit -n 20000` allows. */
const [STREAMS, IDLE_MIRRORS, WIDE, HEAVY] = [7000, 7500, 400, 100];
const CHURN = ['halfFrames', 'halfOptional', 'halfWebSocket', 'halfBody', 'halfHead', 'halfTls', 'halfFrames'];

async function inBatches(count, open) {
  const opened = [];
  for (let index = 0; index < count; index++) {
    opened.push(open(index));
    if (index % 50 === 49) await Promise.all(opened.slice(-50));
  }
  return Promise.all(opened);
}

/** Resolves once the hub has answered or closed. */
const answered = (socket) =>
  new Promise((resolve) => {
    for (const event of ['readable', 'close']) socket.once(event, () => resolve(socket));
  });

export default async function memory() {
  const hub = await startHub(['--peer-timeout', '20m']);
  const step = (what) => report(`Resident after ${what}`, `${(memoryOf(hub.pid) / 1.048576).toFixed(0)} MiB`);
  const heavy = await inBatches(HEAVY, (index) => classicProducer(hub.port, `heavy-${index}`, FACE_KEYS));
  const sockets = [
    ...heavy,
    ...(await inBatches(STREAMS, (index) => classicProducer(hub.port, `idle-${index}`, ['x']))),
    ...(await inBatches(IDLE_MIRRORS, (index) => answered(PEERS.frozenMirror(hub, `idle-${index % STREAMS}`)))),
  ];
  step('connections and streams');
  const frozen = [PEERS.frozenClassic, PEERS.frozenMirror, PEERS.frozenNative, PEERS.frozenTls];
  for (const open of [...frozen, ...frozen])
    sockets.push(...(await inBatches(HEAVY, (index) => answered(open(hub, `heavy-${index}`)))));
  sockets.push(...(await inBatches(WIDE, () => answered(PEERS.wideStream(hub)))));
  step('keys');

  const stopWatching = await watchHealth(hub);
  const frames = Buffer.alloc(4 * FACE_KEYS.length * 256);
  const most = { queues: 0, admitted: 0, unadmitted: 0 };
  const churning = [];
  for (let tick = 0, end = performance.now() + 750 * SECONDS; performance.now() < end; tick++) {
    for (const producer of heavy) if (producer.writableLength === 0) producer.write(frames);
    for (const name of CHURN) churning.push(PEERS[name](hub));
    if (tick % 10 === 0) churning.push(PEERS.emptyTunnels(hub), PEERS.manyValues(hub));
    for (const socket of churning.splice(0, churning.length - 1500)) socket.destroy();
    const { queueBytes, connectionBytes } = await ask(hub, 'stats');
    const { connections, buffers, unadmitted } = connectionBytes.used;
    for (const [name, bytes] of Object.entries({ queues: queueBytes, admitted: connections + buffers, unadmitted }))
      most[name] = Math.max(most[name], bytes);
    if (tick % 100 === 50) await ask(hub, 'connections');
    // A new connection is accepted after those above, so they cannot pile up in the kernel on a slow machine.
    await Promise.all([delay(50), answered(PEERS.healthCheck(hub)).then((socket) => socket.destroy())]);
  }
  // Garbage made of objects alone does not hurry the collector as buffers do.
  for (const end = performance.now() + 250 * SECONDS; performance.now() < end; ) {
    const socket = PEERS.emptyTunnels(hub);
    socket.write('GET /healthz HTTP/1.1\r\nHost: hub\r\nConnection: close\r\n\r\n');
    await new Promise((resolve) => socket.on('close', resolve));
  }
  const health = await stopWatching();
  const peak = memoryOf(hub.pid, 'VmHWM') / 1.048576;
  for (const [name, bytes] of Object.entries(most))
    report(`Most memory, ${name}`, `${(bytes / 2 ** 20).toFixed(0)} MiB`);
  report('Refusals', JSON.stringify((await ask(hub, 'stats')).errors));
  reportHealth(health);
  report('Peak resident memory', `${peak.toFixed(0)} MiB`);
  for (const socket of [...sockets, ...churning]) socket.destroy();
  await hub.stop();
  if (peak >= 1024) throw new Error('The hub reached 1 GiB.');
}
