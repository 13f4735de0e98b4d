import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { resolveOptions } from '../../src/hub/options.ts';
import { admin } from '../support/control.js';
import { ADMIN, scratch, until } from '../support/hub.js';
import { consume, produce, startProxy, take } from '../support/native.js';
import { describeWithNats, startCluster } from '../support/nats.js';
import { consumer, floats, producer } from '../support/peers.js';
import { cli } from '../support/programs.js';
import { routesOf, startRouter } from '../support/routes.js';

const valuesOf = (frames) => frames.map(({ values }) => [...values]);
const zero = async (hub, params) => (await admin(hub)).ask('shapes.zero', params);

/** A producer of `raw` and a consumer of `out`. `through` sends one frame and gives what comes out. */
async function ends(hub, keys, options) {
  const out = await consume(hub.at, { id: 'out', delivery: 'queue' });
  const raw = await produce(hub.at, { id: 'raw', keys, ...options });
  async function through(...values) {
    raw.send(values);
    return valuesOf(await take(out, 1))[0];
  }
  /** Takes these values as the neutral pose. A pose is good for only 2 s, so a slow machine may need another frame. */
  const restAt = (values, id = 'out') =>
    until(async () => {
      await through(...values);
      const answer = await zero(hub, { id });
      return answer.error?.code !== 'not_found' && answer;
    });
  return { raw, out, through, restAt };
}

describe('a shape', () => {
  test('reaches a classic consumer, and leaves the raw stream as it is', async () => {
    const { hub, list } = await startRouter({
      shape: 'out?from=raw&mirror=1&gain=jawopen:2&names=arkit',
      sourceTimeout: 60,
    });
    const raw = await producer(hub, 'raw', 'EyeBlinkLeft,EyeBlinkRight,JawOpen,HeadYaw');
    const [plain, shaped] = [await consumer(hub, 'raw'), await consumer(hub, 'out')];
    expect(shaped.keys).toBe('eyeBlinkLeft,eyeBlinkRight,jawOpen,headYaw');
    const many = (frame) => Buffer.concat(Array(1000).fill(frame));
    await raw.write(many(floats(1, 0, 0.25, 0.5)));
    expect(await shaped.read(16_000)).toEqual(many(floats(0, 1, 0.5, -0.5)));
    expect(await plain.read(16_000)).toEqual(many(floats(1, 0, 0.25, 0.5)));
    expect((await list())[0]).toMatchObject({
      kind: 'shape',
      state: 'live',
      port: null,
      messages: 1000,
      streams: ['raw', 'out'],
      shape: { id: 'out', from: 'raw', zeroed: false },
      notes: expect.arrayContaining([expect.stringContaining('Taken as blendshapes')]),
    });
  });

  test('passes on capture times and resets, and follows changed keys and a new producer', async () => {
    const { hub } = await startRouter({ shape: 'out?from=raw&gain=x:2' });
    const plain = await consume(hub.at, { id: 'raw', delivery: 'queue' });
    const { raw, out } = await ends(hub, ['x']);
    raw.send([1]);
    await take(plain, 1);
    const link = await producer(hub, 'raw', 'y,x');
    await link.write(floats(5, 7));
    const [first, second] = await take(out, 2);
    expect(valuesOf([first, second])).toEqual([[2], [5, 14]]);
    expect([first.reset, second.reset, out.keys]).toEqual([false, true, ['y', 'x']]);
    expect(second.time).toBeCloseTo((await take(plain, 1))[0].time, 1);
    link.socket.end();
    await until(() => !out.online);
  });

  test('takes only the last half second as neutral, though the times stand still', async () => {
    const { hub } = await startRouter({ shape: 'out?from=raw&zero=x' });
    const { raw, out, through, restAt } = await ends(hub, ['x']);
    const time = Date.now() / 1000;
    for (const value of [100, 1]) {
      for (const start = performance.now(); performance.now() - start < 700; await take(out, 1))
        raw.send([value], time);
      // The wait before a frame counts only from the frame after it.
      for (const _ of [1, 2]) {
        raw.send([value], time);
        await take(out, 1);
      }
    }
    await restAt([1]);
    expect(await through(3)).toEqual([2]);
  });

  test('passes on a gap', async () => {
    const { hub } = await startRouter({ shape: 'out?from=raw' });
    const proxy = await startProxy(hub);
    const out = await consume(hub.at, { id: 'out', delivery: 'queue' });
    const raw = await produce(proxy.at, { id: 'raw', keys: ['x'], backlog: 40 });
    await raw.send([0]);
    await raw.flush();
    proxy.down = true;
    proxy.cut();
    await raw.event('disconnected');
    for (let x = 1; x <= 100; x++) raw.send([x]);
    proxy.down = false;
    const [, next] = await take(out, 2);
    expect(raw.dropped).toBeGreaterThan(0);
    expect(next).toMatchObject({ missed: raw.dropped, values: Float32Array.of(raw.dropped + 1) });
  });

  test('is retuned without a frame lost, a jump, or a word to its consumers', async () => {
    const { hub, add, set } = await startRouter();
    const { route } = await add('shape', 'out?from=raw&smooth=0.001');
    const { out, through } = await ends(hub, ['x']);
    await through(1);
    const [heard, logged] = [out.events.length, hub.events.length];
    for (let gain = 2; gain < 10; gain++) {
      await set(route, `out?from=raw&smooth=0.001&gain=x:${gain}`);
      expect((await through(2))[0] / gain).toBeCloseTo(1, 0);
    }
    await expect(set(route, 'out?from=raw&smooth=0')).rejects.toThrow('smooth expects');
    expect((await through(2))[0] / 9).toBeCloseTo(1, 0);
    expect(out.events.slice(heard)).toEqual([]);
    expect(hub.events.slice(logged).filter(({ type }) => /^(producer|consumer)\./.test(type))).toEqual([]);
  });

  test('shows a key that matches nothing, with the nearest, for as long as that is so', async () => {
    const { hub, add, set, when } = await startRouter({ sourceTimeout: 60 });
    const { route } = await add('shape', 'out?from=raw&gain=JawOpne:2');
    const { raw, through } = await ends(hub, ['JawOpen']);
    expect(await through(1)).toEqual([1]);
    const miss = 'No key matches "JawOpne" in gain. Did you mean "JawOpen"?';
    expect(await when(route, () => true)).toMatchObject({ summary: expect.stringContaining(miss), notes: [miss] });
    expect(await set(route, 'out?from=raw&keys=JawOpne')).toMatchObject({
      state: 'failed',
      summary: 'The stream has no key "JawOpne". Did you mean "JawOpen"?',
    });
    raw.send([2]);
    await when(route, ({ messages }) => messages === 2);
    expect(await set(route, 'out?from=raw')).toMatchObject({ state: 'live', notes: [], error: null });
    expect(await through(3)).toEqual([3]);
  });

  test('counts the frames that passed while it could not work', async () => {
    const { hub, add, set, when } = await startRouter();
    const { route } = await add('shape', 'out?from=raw');
    const { raw, out, through } = await ends(hub, ['x']);
    await through(0);
    await set(route, 'out?from=raw&keys=y');
    for (const x of [1, 2, 3]) raw.send([x]);
    await when(route, ({ messages }) => messages === 4);
    await set(route, 'out?from=raw');
    raw.send([4]);
    expect((await take(out, 1))[0]).toMatchObject({ seq: 4, missed: 3 });
  });

  test('takes its input by display name, and feeds another shape', async () => {
    const { hub } = await startRouter({ shape: ['out?from=mid&gain=x:3', 'mid?from=my%20phone&gain=x:2'] });
    expect(await (await ends(hub, ['x'], { name: 'My Phone' })).through(1)).toEqual([6]);
  });

  test("never takes a producer's place, and returns when that has gone", async () => {
    const { hub, add, when } = await startRouter();
    const rival = await producer(hub, 'out', 'mine');
    const { raw, out } = await ends(hub, ['x']);
    const { route, state, summary } = await add('shape', 'out?from=raw');
    expect([state, summary]).toEqual(['failed', expect.stringContaining('another producer')]);
    raw.send([1]);
    await when(route, ({ messages }) => messages === 1);
    expect(hub.stream('out').producer.transport).toBe('classic');
    rival.socket.end();
    await when(route, ({ state }) => state !== 'failed');
    raw.send([2]);
    expect(valuesOf(await take(out, 1))).toEqual([[2]]);
  });

  test.each([
    ['out?from=raw&smoth=1', 'unknown option "smoth"', 'Did you mean "smooth"'],
    ['out?from=raw&map=x:1:1:0:1', 'the first not empty'],
    ['out?from=raw&gain=x', 'a key and a number'],
    ['out?from=raw&gain=x:1e99', 'a key and a number'],
    ['out?from=raw&smooth=1,-1', 'smooth expects'],
    ['out?from=raw&axes=maya', 'one of unity'],
    ['out?from=raw&buffer=120', 'up to 5s'],
    ['out?from=raw&rate=0', 'from 1 to 1000'],
    [`out?from=raw${'&gain=x:1'.repeat(257)}`, '256 keys in gain'],
    ['out?smooth=1', 'needs ?from=ID'],
    ['from=raw&smooth=1', 'starts with the id'],
    ['osc://127.0.0.1:9?from=raw', 'starts with the id'],
    ['raw?from=RAW', 'would loop'],
    ['a?from=C', 'would loop'],
    ['B?from=other', 'makes "B" already'],
  ])('%# is refused for a wrong line, which changes nothing', async (line, ...parts) => {
    const { add, list } = await startRouter({ shape: ['b?from=a', 'c?from=b'] });
    const error = await add('shape', line).catch((error) => error);
    for (const part of parts) expect(error.message).toContain(part);
    expect(await list()).toHaveLength(2);
  });

  test('may have commas in its line, also in a list', () => {
    const lines = ['a?from=x&smooth=1,0.5&keys=p,q', 'b?from=y'];
    expect(resolveOptions({ shape: lines.join(',') }).shape).toEqual(lines);
  });
});

describe('a neutral pose', () => {
  const KEYS = ['JawOpen', 'level', 'other'];
  const LINE = 'out?from=raw&zero=level';

  test.each([
    ['saved', {}],
    ['fixed', { shape: LINE }],
  ])('of a %s shape is back after a restart, until it is cleared', async (_, flags) => {
    const options = { stateDir: scratch(), ...flags };
    const first = await startRouter(options);
    if (!flags.shape) await first.add('shape', LINE);
    const before = await ends(first.hub, KEYS);
    expect((await before.restAt([0.5, 10, 7], 'OUT')).result.shape.zeroed).toBe(true);
    expect(await before.through(0.75, 11, 7)).toEqual([0.5, 1, 7]);
    await first.hub.close();

    const { hub } = await startRouter(options);
    const { through } = await ends(hub, KEYS.toReversed());
    expect(await through(7, 11, 0.75)).toEqual([7, 1, 0.5]);
    const { code } = await cli(['zero', 'out', '--clear', '--hub', hub.at, '--token', ADMIN]).done;
    expect([code, await through(7, 11, 0.75)]).toEqual([0, [7, 11, 0.75]]);
  });

  test('moves with a new id, does not count for another input, and goes with its shape', async () => {
    const stateDir = scratch();
    const { hub, add, set, remove } = await startRouter({ stateDir });
    const saved = () => JSON.parse(readFileSync(join(stateDir, 'rests.json'))).rests;
    const { route } = await add('shape', LINE);
    await (await ends(hub, KEYS)).restAt([0.5, 10, Number.NaN]);
    expect((await set(route, 'new?from=raw')).shape.zeroed).toBe(true);
    expect(saved()).toEqual([{ shape: 'new', from: 'raw', values: { JawOpen: 0.5, level: 10 } }]);
    expect((await set(route, 'new?from=else')).shape.zeroed).toBe(false);
    await remove(route);
    expect(saved()).toEqual([]);
  });

  test('is refused without frames or without a shape, and says which was meant', async () => {
    const { hub } = await startRouter({ shape: 'avatar?from=raw' });
    const refusal = async (id) => (await zero(hub, { id })).error.message;
    expect(await refusal('avatar')).toContain('No frames of "raw" come now');
    expect(await refusal('avtar')).toContain('Did you mean "avatar"?');
    expect(await refusal('raw')).toContain('Did you mean "avatar"?');
  });

  test('that cannot be saved changes nothing', async () => {
    const stateDir = scratch();
    const { hub } = await startRouter({ stateDir, shape: LINE });
    const { through, restAt } = await ends(hub, KEYS);
    mkdirSync(join(stateDir, 'rests.json'));
    expect((await restAt([0.5, 10, 7])).error.code).toBe('state_failed');
    expect(await through(0.5, 10, 7)).toEqual([0.5, 10, 7]);
  });

  test('in a damaged file is kept aside, and the shape runs without it', async () => {
    const stateDir = scratch();
    writeFileSync(
      join(stateDir, 'rests.json'),
      '{"version":1,"rests":[{"shape":"out","from":"raw","values":{"x":"1"}}]}',
    );
    const { list } = await startRouter({ stateDir, shape: LINE });
    expect((await list())[0]).toMatchObject({ state: 'waiting', shape: { zeroed: false } });
    expect(readdirSync(stateDir).join()).toContain('rests.json.damaged-');
  });
});

describeWithNats('in a cluster', () => {
  test('a shape takes its input from one hub, and is consumed on another', async () => {
    const [near, far] = await startCluster(2, { sourceTimeout: 60 });
    const { add, when } = await routesOf(near);
    const { raw, out } = await ends(far, ['x']);
    const { route } = await add('shape', 'out?from=raw&gain=x:2');
    await until(() => out.online && far.stream('raw').consumers === 1);
    raw.send([4]);
    expect(valuesOf(await take(out, 1))).toEqual([[8]]);
    await when(route, ({ state }) => state === 'live');
  });
});
