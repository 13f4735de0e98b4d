// Promises that the manual makes about routes and rooms, each at the point where it would break.
import { expect, test } from 'vitest';
import { PushOrder } from '../../src/routes/sensor-logger/order.ts';
import { ADMIN, ask, until } from '../support/hub.js';
import { consume, produce, take } from '../support/native.js';
import { bytes, counting, hex, keysOf, str } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { oscMessage, startRouter } from '../support/routes.js';
import { freeUdpPort, udp } from '../support/udp.js';

test('a frozen lossless consumer of a shape is closed, and the raw stream neither waits nor loses a frame', async () => {
  const { hub } = await startRouter({ shape: 'out?from=raw', maxQueue: 2 ** 18, stallTimeout: 600, peerTimeout: 600 });
  const keys = keysOf(2048);
  await consume(hub.at, { id: 'out', delivery: 'lossless' });
  const plain = await consume(hub.at, { id: 'raw', delivery: 'lossless' });
  const raw = await produce(hub.at, { id: 'raw', keys });
  const left = () => hub.events.find(({ type, stream }) => type === 'consumer.left' && stream === 'out');
  for (let count = 0; count < 4000 && !left(); count++) {
    await raw.send(new Float32Array(keys.length).fill(count));
    const [{ values, missed }] = await take(plain, 1);
    expect([values[0], missed]).toEqual([count, 0]);
  }
  expect(left()?.cause.code).toBe('overflow');
});

test("a seat's next player does not get the last one's neutral pose", async () => {
  const { hub } = await startRouter({ room: 'party?seats=1&zero=tx&keys=tx,ty' });
  const room = await consume(hub.at, { id: 'party', delivery: 'latest' });
  async function sit(player) {
    const { id } = await ask(hub, 'rooms.join', { room: 'party', player: player.padEnd(16, '-') });
    return produce(hub.at, { id, keys: ['tx', 'ty'] });
  }
  /** `ty` tells which of the player's frames the room shows. */
  async function shownFor(player, tx, ty) {
    await player.send([tx, ty]);
    for (;;) {
      const [{ values }] = await take(room, 1);
      if (values[2] === ty) return values[1];
    }
  }
  const first = await sit('first');
  // A pose is good for only 2 s, so a slow machine may need another frame.
  await until(async () => {
    await first.send([0.25, 0]);
    return !(await ask(hub, 'shapes.zero', { id: 'party' })).error;
  });
  expect(await shownFor(first, 1, 0.5)).toBe(0.75);
  await ask(hub, 'rooms.free', { room: 'party', seat: 1 });
  expect(await shownFor(await sit('second'), 1, 1)).toBe(1);
});

test("a private hub's links last 30 days for a phone and 90 for a room, and never hold the admin token", async () => {
  const { hub } = await startRouter({ room: 'party', private: true });
  const daysLeft = ({ path }) => {
    expect(path).not.toContain(ADMIN);
    return [...path.matchAll(/=fw1\.\w+\.(\d+)\./g)].map(([, expires]) => (expires - Date.now() / 1000) / 86400);
  };
  const pairings = [await ask(hub, 'phone.pair'), await ask(hub, 'phone.pair')];
  expect(pairings[0].id).not.toBe(pairings[1].id);
  expect(daysLeft(pairings[0])).toEqual([expect.closeTo(30, 1), expect.closeTo(30, 1)]);
  // A room's link ends at a midnight.
  expect(daysLeft(await ask(hub, 'rooms.link', { room: 'party' }))).toEqual([
    expect.toSatisfy((days) => days > 89.9 && days < 91.1),
  ]);
});

test('a face sink says which of several faces it takes, and sends that one', async () => {
  const app = await udp();
  const { hub, list } = await startRouter({ sink: `ifacialmocap://127.0.0.1:${app.port}?stream=s` });
  await (await produce(hub.at, { id: 's', keys: ['one/JawOpen', 'two/JawOpen'] })).send([0.25, 0.75]);
  expect(String(await app.next())).toContain('|jawOpen-25|');
  expect((await list())[0].notes).toEqual([expect.stringMatching(/2 faces.*"one\/JawOpen" is taken/)]);
});

test('an OSC sink says when two keys get one address', async () => {
  const app = await udp();
  const { hub, list } = await startRouter({ sink: `osc://127.0.0.1:${app.port}?stream=s` });
  await (await produce(hub.at, { id: 's', keys: ['a b', 'a?b'] })).send([1, 2]);
  expect((await app.next()).includes(oscMessage('/a_b', 2))).toBe(true);
  expect((await list())[0].error.message).toContain('both go out as "/a_b"');
});

test('the 33rd Live Link phone on a port is refused, and the others keep their streams', async () => {
  const [port, phones] = [await freeUdpPort(), await udp()];
  const { hub } = await startRouter({ source: `livelink://127.0.0.1:${port}?stream=face`, sourceTimeout: 600 });
  const time = hex('00000e10 00000000 0000003c 00000001');
  const send = (phone) => phones.send(port, bytes(6, str(`phone-${phone}`), str('Name'), time, 61, counting(244)));
  for (let phone = 1; phone <= 33; phone++) await send(phone);
  expect((await hub.refusal()).code).toBe('too_many_streams');
  await send(32);
  await until(() => hub.stream('face.32').frames === 2);
  expect(hub.streams()).toHaveLength(32);
});

test.each([
  ['ifacialmocap', 'jawOpen-50|', 8192],
  ['vtubestudio', '{"BlendShapes":[{"k":"JawOpen","v":0.5}]}', 16_384],
])('a frame of %s may have its limit of bytes, and no more', async (scheme, frame, limit) => {
  const [port, phone] = [await freeUdpPort(), await udp()];
  const { hub } = await startRouter({ source: `${scheme}://127.0.0.1:${port}?stream=s`, sourceTimeout: 600 });
  for (const size of [limit, limit + 1]) await phone.send(port, frame.padEnd(size));
  expect([(await hub.refusal()).code, hub.stream('s').frames]).toEqual(['bad_packet', 1]);
});

test("eight of Sensor Logger's batches wait for a late one, and a ninth lets all go on in order", async () => {
  const [order, done] = [new PushOrder(), []];
  const push = (number) => order.run('recording', number, 600, async () => void done.push(number));
  await push(0);
  const waiting = [9, 2, 3, 4, 5, 6, 7, 8].map(push);
  await new Promise(setImmediate);
  expect(done).toEqual([0]);
  await Promise.all([...waiting, push(10)]);
  expect(done).toEqual([0, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
});

test('a fixed route to a hub that is away does not stop the start', async () => {
  const { when } = await startRouter({ source: `floatwire://127.0.0.1:${await freePort()}?stream=s` });
  expect(await when('fixed-source-1', ({ state }) => state === 'failed')).toMatchObject({ fixed: true });
});
