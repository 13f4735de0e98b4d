import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { HubClock } from '../../src/client/hub-clock.ts';
import { startHub, until } from '../support/hub.js';
import { bytesOf, consume, produce, take } from '../support/native.js';
import { consumer, counting, floats, keysOf, mirror, producer } from '../support/peers.js';

const firsts = (frames) => frames.map(({ values }) => values[0]);

describe.each(['', 'ws://'])('over "%s"', (scheme) => {
  test('a native producer reaches native, classic and mirror consumers', async () => {
    const hub = await startHub();
    const source = await produce(scheme + hub.at, { id: '顔', keys: ['Zoë’s', '🙂'], name: 'Zoë’s phone' });
    const [native, classic] = [await consume(scheme + hub.at, { id: '顔' }), await consumer(hub, '顔')];
    const watcher = await mirror(hub, encodeURIComponent('顔'));
    await source.send([1, NaN]);
    const [frame] = await take(native, 1);
    expect([bytesOf([frame]), await classic.read(8), await watcher.frame()]).toEqual(Array(3).fill(floats(1, NaN)));
    expect([frame.keys, (await native.event('schema')).name]).toEqual([['Zoë’s', '🙂'], 'Zoë’s phone']);
    await until(() => source.consumers === 3);
  });

  test('a classic producer reaches a native consumer, whose frames stay as they were', async () => {
    const hub = await startHub();
    const native = await consume(scheme + hub.at, { id: 's' });
    (await producer(hub, 's', keysOf(61))).write(counting(244 * 10_000));
    expect(bytesOf(await take(native, 10_000)).equals(counting(244 * 10_000))).toBe(true);
  });

  test('send carries backpressure from a slow consumer, which loses nothing', async () => {
    const hub = await startHub({ maxQueue: 2 ** 16 });
    const slow = await consume(scheme + hub.at, { id: 's', delivery: 'lossless' });
    const source = await produce(scheme + hub.at, { id: 's', keys: keysOf(1024) });
    let sent = 0;
    const sending = (async () => {
      for (; sent < 2000; sent++) await source.send(new Float32Array(1024).fill(sent));
      await source.close();
    })();
    await until(() => hub.stream('s').held);
    expect(sent).toBeLessThan(1000);
    expect(firsts(await take(slow, 2000))).toEqual([...Array(2000).keys()]);
    await sending;
  });
});

test('send with the wrong number of values throws at once and names both counts', async () => {
  const source = await produce((await startHub()).at, { id: 's', keys: ['x', 'y', 'z'] });
  expect(() => source.send([1, 2])).toThrow(/2 values.*3 keys/);
});

test('a consumer follows new keys, and picks its own by name', async () => {
  const hub = await startHub();
  const [all, some] = [await consume(hub.at, { id: 's' }), await consume(hub.at, { id: 's', keys: ['y'] })];
  for (const keys of [['x', 'y'], ['y', 'z', 'w'], ['q']]) {
    const source = await produce(hub.at, { id: 's', keys });
    await source.send(keys.map((_, index) => index));
    await source.close();
  }
  expect((await take(all, 3)).map(({ keys }) => keys.join())).toEqual(['x,y', 'y,z,w', 'q']);
  expect(firsts(await take(some, 2))).toEqual([1, 0]);
  await expect(take(some, 1)).rejects.toMatchObject({ code: 'unknown_key' });
  await expect(consume(hub.at, { id: 's', keys: ['y'] })).rejects.toThrow('no key "y"');
});

test.each(['latest', 'queue'])(
  'under %s, latest() gives the newest frame without waiting, and keeps giving it',
  async (delivery) => {
    const hub = await startHub();
    const view = await consume(hub.at, { id: 's', delivery });
    expect(view.latest()).toBeUndefined();
    (await producer(hub, 's')).write(floats(1, 2, 3));
    await until(() => view.latest());
    expect(view.latest()).toMatchObject({ values: Float32Array.of(3), seq: 2, missed: 2 });
  },
);

test('a maximum rate thins a burst and ends on its last frame', async () => {
  const hub = await startHub();
  const thin = await consume(hub.at, { id: 's', rate: 1 });
  const source = await produce(hub.at, { id: 's', keys: ['x'] });
  await source.send([0]);
  await take(thin, 1);
  for (const value of [1, 2, 3]) await source.send([value]);
  expect(await take(thin, 1)).toMatchObject([{ seq: 3, missed: 2 }]);
});

test('aborting ends a loop, a wait and a connection attempt', async () => {
  const hub = await startHub();
  const ending = new AbortController();
  const { signal } = ending;
  const loop = take(await consume(hub.at, { id: 'a', signal }), 1);
  const wait = (await produce(hub.at, { id: 'b', keys: ['x'], signal })).waitForConsumer().catch((error) => error.name);
  const gone = await startHub();
  await gone.close();
  const attempt = consume(gone.at, { id: 'c', waitForHub: true, signal }).catch((error) => error.name);
  ending.abort();
  expect(await Promise.all([loop, wait, attempt])).toEqual([[undefined], 'AbortError', 'AbortError']);
  await until(() => hub.streams().every(({ online, consumers }) => !online && consumers === 0));
});

test('a consumer that was opened only to look still says what it saw once it is closed', async () => {
  const hub = await startHub();
  await produce(hub.at, { id: 'live', keys: ['x'] });
  const looks = await Promise.all(['live', 'absent'].map((id) => consume(hub.at, { id })));
  await Promise.all(looks.map((look) => look.close()));
  expect(looks.map(({ online }) => online)).toEqual([true, false]);
});

test('something that is not a hub is named as such', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close());
  await expect(consume(`127.0.0.1:${server.address().port}`, { id: 's' })).rejects.toThrow('not a floatwire hub');
});

test("a producer's date does not matter: an hour off, or jumping back", async () => {
  const hub = await startHub();
  const view = await consume(hub.at, { id: 's' });
  const source = await produce(hub.at, { id: 's', keys: ['x'] });
  const now = Date.now();
  for (const hours of [1, 0, -1]) {
    const date = vi.spyOn(Date, 'now').mockReturnValue(now + hours * 3.6e6);
    source.send([hours], Date.now() / 1000 - 100);
    date.mockRestore();
  }
  const frames = await take(view, 3);
  expect(firsts(frames)).toEqual([1, 0, -1]);
  for (const { age } of frames) expect(age).toSatisfy((seconds) => seconds > 99 && seconds < 130);
});

test('the clock believes the shortest round trip, until a new one contradicts it', () => {
  const clock = new HubClock();
  clock.sample(0, 3600.09, 0.1);
  clock.sample(1, 3601.001, 1.002);
  clock.sample(2, 3602.4, 2.5);
  expect(clock.offset).toBeCloseTo(3600, 6);
  clock.sample(3, 103.05, 3.1);
  expect(clock.offset).toBeCloseTo(100, 6);
});
