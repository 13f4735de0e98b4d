import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SEAT_KEYS } from '../../src/wire/phone.ts';
import { admin } from '../support/control.js';
import { ADMIN, scratch, startHub, until } from '../support/hub.js';
import { consume, produce, startProxy, take } from '../support/native.js';
import { describeWithNats, startNats, together } from '../support/nats.js';
import { consumer } from '../support/peers.js';
import { serve } from '../support/programs.js';
import { startRouter } from '../support/routes.js';

const secret = (name) => name.padEnd(16, '-');

/** Gives the seating, or the error. */
async function ask({ at }, name, { room = 'party', token, headers, ...more } = {}) {
  const response = await fetch(`http://${at}/rooms/${room}`, {
    method: 'POST',
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    body: JSON.stringify({ player: secret(name), ...more }),
  });
  const body = await response.json();
  return body.error ?? body;
}

/** A phone in its seat. `set` sends a frame with those keys, and the others at rest. */
async function phone(hub, name, options) {
  const seating = await ask(hub, name, options);
  const stream = await produce(hub.at, { id: seating.id, token: seating.token, keys: SEAT_KEYS, name });
  const set = (values) => stream.send(SEAT_KEYS.map((key) => values[key] ?? Number(key === 'qw')));
  return { ...seating, stream, set };
}

/** `shows` waits for a frame of the room that has these values, and gives all of its values. */
async function game(hub) {
  const room = await consume(hub.at, { id: 'party', delivery: 'latest', token: ADMIN });
  async function shows(wanted) {
    for (;;) {
      const [{ keys, values }] = await take(room, 1);
      const all = Object.fromEntries(keys.map((key, at) => [key, values[at] + 0]));
      if (Object.entries(wanted).every(([key, value]) => Object.is(all[key], value))) return all;
    }
  }
  return Object.assign(room, { shows });
}

const run = async (hub, command, params) => (await admin(hub)).ask(command, params);
const seatsOf = async ({ list }) => (await list())[0].room.seats.map(({ state, name }) => `${state} ${name}`.trim());

/** Makes the hub's clock run so much faster, for all that counts down. Gives a function that slows it again. */
function hurry(times) {
  const now = performance.now.bind(performance);
  let pace = { times, real: now(), shown: now() };
  const { setTimeout: wait } = globalThis;
  const spies = [
    vi.spyOn(performance, 'now').mockImplementation(() => pace.shown + (now() - pace.real) * pace.times),
    vi.spyOn(globalThis, 'setTimeout').mockImplementation((task, ms, ...more) => wait(task, ms / pace.times, ...more)),
  ];
  onTestFinished(() => spies.forEach((spy) => void spy.mockRestore()));
  return () => {
    pace = { times: 1, shown: performance.now(), real: now() };
  };
}

describe("a room's stream", () => {
  test('has fixed keys for all seats, at rest, also for a classic consumer', async () => {
    const { hub } = await startRouter({ room: 'party?seats=2' });
    const classic = await consumer(hub, 'party');
    expect(classic.keys.split(',')).toEqual(
      [1, 2].flatMap((seat) => ['online', ...SEAT_KEYS].map((key) => `p${seat}.${key}`)),
    );
    const all = await (await game(hub)).shows({});
    expect(Object.entries(all).filter(([, value]) => value !== 0)).toEqual([
      ['p1.qw', 1],
      ['p2.qw', 1],
    ]);
    expect(hub.streams().map(({ id }) => id)).toEqual(['party']);
  });

  test('shapes each seat by itself, leaves the raw ones alone, and rests a seat whose phone has gone', async () => {
    const router = await startRouter({ room: 'party?seats=3&axes=godot&map=sx:-1:1:0:1&keys=sx,up:ay,qw' });
    const { hub } = router;
    const [room, first, second] = [await game(hub), await phone(hub, 'one'), await phone(hub, 'two')];
    const raw = await consume(hub.at, { id: 'party.2', delivery: 'queue' });
    first.set({ sx: -1, qw: Number.NaN });
    second.set({ sx: 1, az: 5 });
    await room.shows({
      'p1.online': 1,
      'p1.sx': 0,
      'p1.qw': Number.NaN,
      'p2.sx': 1,
      'p2.up': 5,
      'p3.online': 0,
      'p3.sx': 0.5,
    });
    expect([...(await take(raw, 1))[0].values.slice(0, 3)]).toEqual([0, 0, 5]);
    await second.stream.close();
    await room.shows({ 'p1.online': 1, 'p2.online': 0, 'p2.sx': 0.5, 'p2.up': 0 });
    expect(await seatsOf(router)).toEqual(['online one', 'held two', 'free']);
  });

  test('counts every tap, and never counts down or makes one up', async () => {
    const { hub } = await startRouter({ room: 'party' });
    const room = await game(hub);
    let player = await phone(hub, 'one');
    // It has played before this room began.
    player.set({ a_count: 57, sx: 1 });
    await room.shows({ 'p1.sx': 1, 'p1.a_count': 0 });
    for (const a_count of [58, 59, Number.NaN, 60]) player.set({ a_count });
    await room.shows({ 'p1.a_count': 3, 'p1.b_count': 0 });
    await player.stream.close();
    await room.shows({ 'p1.online': 0, 'p1.a_count': 3 });
    player = await phone(hub, 'one');
    for (const a_count of [0, 1, 1e30, 0]) player.set({ a_count });
    player.set({ sy: 1 });
    await room.shows({ 'p1.sy': 1, 'p1.a_count': 4 });
  });

  test('says how many taps it left out, of a script that taps faster than any thumb', async () => {
    const { hub, list } = await startRouter({ room: 'party?seats=2' });
    const [room, script, player] = [await game(hub), await phone(hub, 'one'), await phone(hub, 'two')];
    for (const b_count of [0, 1, 2]) player.set({ b_count });
    for (let a_count = 0; a_count <= 2000; a_count++) await script.set({ a_count });
    script.set({ a_count: 2000, sx: 1 });
    const counted = (await room.shows({ 'p1.sx': 1, 'p2.b_count': 2 }))['p1.a_count'];
    const note = (count) => `Seat 1 counts up to 1000 taps at once and 30 a second, and has left out ${count} so far.`;
    expect(counted).toBeGreaterThanOrEqual(1000);
    expect((await list())[0].notes).toEqual([note(2000 - counted)]);
    script.set({ a_count: Number.POSITIVE_INFINITY, sx: -1 });
    await room.shows({ 'p1.sx': -1, 'p1.a_count': counted });
    expect((await list())[0].notes).toEqual([note('over a million')]);
  });

  test("still counts the next player's taps after one who made up millions", async () => {
    const { hub } = await startRouter({ room: 'party?seats=1' });
    const room = await game(hub);
    const cheat = await phone(hub, 'one');
    for (let frame = 0; frame < 40_000; frame++) await cheat.set({ a_count: (frame % 2) * 1000 });
    cheat.set({ sx: 1 });
    const before = (await room.shows({ 'p1.sx': 1 }))['p1.a_count'];
    await run(hub, 'rooms.free', { room: 'party', seat: 1 });
    const next = await phone(hub, 'two');
    for (const a_count of [0, 1, 2, 3]) next.set({ a_count, sy: a_count / 4 });
    expect((await room.shows({ 'p1.sy': 0.75 }))['p1.a_count'] - before).toBe(3);
  });

  test('lets go of the stick and buttons of a phone that falls silent, but not of a script that sends seldom', async () => {
    const { hub } = await startRouter({ room: 'party?seats=2&axes=godot', peerTimeout: 600 });
    const [room, wifi] = [await game(hub), await startProxy(hub)];
    const [player, script] = [await phone(wifi, 'one'), await phone(hub, 'two')];
    script.set({ sx: 1 });
    await room.shows({ 'p2.sx': 1 });
    const held = { sx: 1, a: 1, a_count: 1, rx: 2, ax: Number.NaN, qx: 1, qw: 0 };
    const playing = setInterval(() => Array.from({ length: 30 }, () => player.set(held).catch(() => {})), 100);
    onTestFinished(() => clearInterval(playing));
    await room.shows({ 'p1.sx': 1, 'p1.a': 1 });
    // It counts as a steady sender only after whole bursts.
    await until(() => hub.stream('party.1').frames >= 90);
    wifi.down = true;
    wifi.silence();
    expect(await room.shows({ 'p1.sx': 0 })).toMatchObject({
      ...{ 'p1.online': 1, 'p1.a': 0, 'p1.a_count': 1, 'p1.rx': 0, 'p1.ax': Number.NaN, 'p1.qx': 1, 'p1.qw': 0 },
      'p2.sx': 1,
    });
    wifi.down = false;
    wifi.cut();
    await room.shows({ 'p1.sx': 1, 'p1.a': 1, 'p1.a_count': 1 });
  });

  test("takes any producer of a seat's id for a player, but nobody who only has that name", async () => {
    const router = await startRouter({ room: 'party?seats=3' });
    const { hub } = router;
    const room = await game(hub);
    await (await produce(hub.at, { id: 'other', name: 'party.2', keys: ['sx'] })).send([9]);
    await (await produce(hub.at, { id: 'party.1', name: 'Bot', keys: ['wheel', 'sx'] })).send([3, 1]);
    expect((await ask(hub, 'late')).seat).toBe(2);
    await room.shows({ 'p1.sx': 1, 'p1.qw': 1, 'p2.online': 0, 'p2.sx': 0 });
    expect((await router.list())[0].notes).toEqual(['Seat 1 sends keys that a seat does not have, such as "wheel".']);
  });

  test('keeps a stick and a touch within -1 to 1, and says so', async () => {
    const { hub, list } = await startRouter({ room: 'party?seats=1' });
    const [room, player] = [await game(hub), await phone(hub, 'one')];
    player.set({ sx: 500, sy: Number.NEGATIVE_INFINITY, tx: Number.NaN, ty: -1.5, ax: 9 });
    await room.shows({ 'p1.sx': 1, 'p1.sy': -1, 'p1.tx': Number.NaN, 'p1.ty': -1, 'p1.ax': 9 });
    expect((await list())[0].notes).toEqual([expect.stringMatching(/^Seat 1 sends a stick .* beyond -1 to 1/)]);
  });

  test('says which seat it has zeroed as a phone in landscape', async () => {
    const { hub, list } = await startRouter({ room: 'party?seats=1' });
    const [room, player] = [await game(hub), await phone(hub, 'one')];
    await until(async () => {
      player.set({ qx: 0.5, qy: -0.5, qz: 0.5, qw: 0.5 });
      return (await run(hub, 'shapes.zero', { id: 'party' })).ok;
    });
    player.set({ qx: 0.5, qy: -0.5, qz: 0.5, qw: 0.5, sx: 1 });
    expect((await room.shows({ 'p1.sx': 1 }))['p1.qz']).toBeCloseTo(0.5, 5);
    expect((await list())[0].notes).toEqual([expect.stringMatching(/^Seat 1: .*landscape/)]);
  });

  test('has a neutral pose and a buffer for each seat', async () => {
    const { hub } = await startRouter({ room: 'party?zero=sx&buffer=20ms' });
    const [room, first, second] = [await game(hub), await phone(hub, 'one'), await phone(hub, 'two')];
    // Only a phone that has just sent has a pose, so they go on sending until both are zeroed.
    await until(async () => {
      first.set({ sx: 0.25, ax: 1 });
      second.set({ sx: 0.5, ax: 1 });
      await run(hub, 'shapes.zero', { id: 'party' });
      const now = await room.shows({});
      return now['p1.sx'] === 0 && now['p2.sx'] === 0 && now['p1.ax'] === 1 && now['p2.ax'] === 1;
    });
    for (const each of [first, second]) each.set({ sx: 1 });
    await room.shows({ 'p1.sx': 0.75, 'p2.sx': 0.5, 'p3.sx': 0 });
  });

  test.each([
    ['party?seats=65', 'from 1 to 64'],
    ['party?gain=sxx:2', 'Did you mean "sx"?'],
    ['party?keys=stick', 'no key "stick"'],
    ['party?keys=online:sx', '"online" already'],
    ['seats=4', 'as in NEW?seats=N'],
    ['loop?seats=2', 'would loop'],
  ])('%s is refused', async (line, message) => {
    const { add } = await startRouter({ shape: 'loop.2?from=loop' });
    await expect(add('room', line)).rejects.toThrow(message);
  });
});

describe('a seat', () => {
  test('is the first free one, stays with its phone, and can be left or freed', async () => {
    const router = await startRouter({ room: 'party?seats=2' });
    const { hub } = router;
    const first = await phone(hub, 'one');
    expect(first).toMatchObject({ room: 'party', seat: 1, seats: 2, id: 'party.1' });
    expect([(await ask(hub, 'two', { room: 'PARTY' })).id, (await ask(hub, 'one')).seat]).toEqual(['party.2', 1]);
    expect(await ask(hub, 'three')).toMatchObject({
      code: 'room_full',
      message: expect.stringContaining('All 2 seats'),
    });

    await run(hub, 'rooms.free', { room: 'party', seat: 1 });
    expect((await first.stream.event('closed')).error.code).toBe('closed_by_admin');
    expect((await ask(hub, 'one', { renew: true })).code).toBe('seat_lost');
    expect((await ask(hub, 'three')).seat).toBe(1);
    await ask(hub, 'two', { leave: true });
    expect(await seatsOf(router)).toEqual(['held', 'free']);
  });

  test('is held for 30 s, and is then its last phone’s only until another comes', async () => {
    const slowDown = hurry(10);
    const router = await startRouter({ room: 'party?seats=2', handshakeTimeout: 600, commandTimeout: 600 });
    const { hub } = router;
    const since = performance.now();
    await ask(hub, 'one');
    await ask(hub, 'two');
    await until(async () => (await seatsOf(router)).join() === 'free,free', 300_000);
    expect(performance.now() - since).toBeGreaterThan(30_000);
    slowDown();
    expect([(await ask(hub, 'two')).seat, (await ask(hub, 'new')).seat]).toEqual([2, 1]);
    expect((await ask(hub, 'one')).code).toBe('room_full');
  });

  test('is kept through a restart, even from a newcomer who is first, and goes with its room', async () => {
    const stateDir = scratch();
    const before = await startRouter({ stateDir });
    const { route } = await before.add('room', 'party');
    for (const name of ['one', 'two']) await ask(before.hub, name);
    await before.hub.close();
    const saved = () => readFileSync(join(stateDir, 'seats.json'), 'utf8');
    expect(saved()).not.toContain(secret('one'));

    const { hub, remove } = await startRouter({ stateDir });
    expect([(await ask(hub, 'new')).seat, (await ask(hub, 'two', { renew: true })).seat]).toEqual([3, 2]);
    await remove(route);
    expect([JSON.parse(saved()).seats, (await ask(hub, 'one')).code]).toEqual([[], 'unknown_room']);
  });

  test('stays when the line changes, unless the room has shrunk', async () => {
    const { hub, add, set } = await startRouter();
    const { route } = await add('room', 'party?seats=2');
    const [room, first, second] = [await game(hub), await phone(hub, 'one'), await phone(hub, 'two')];
    first.set({ sx: 1 });
    await room.shows({ 'p1.sx': 1 });
    await set(route, 'party?seats=1&gain=sx:2');
    first.set({ sx: -1 });
    await room.shows({ 'p1.sx': -2, 'p2.online': undefined });
    expect((await second.stream.event('closed')).error.code).toBe('closed_by_admin');
    expect(first.stream.events.map(({ type }) => type)).not.toContain('disconnected');
  });

  test('that a phone is waiting for is no problem for the log or the dashboard', async () => {
    const { hub } = await startRouter({ room: 'party?seats=1' });
    await ask(hub, 'one');
    expect((await ask(hub, 'two')).code).toBe('room_full');
    expect((await run(hub, 'events.recent')).result.problems).toEqual([]);
  });

  test('can be one of 64', async () => {
    const { hub } = await startRouter({ room: 'party?seats=64' });
    const phones = await Promise.all(Array.from({ length: 64 }, (_, index) => phone(hub, `phone ${index}`)));
    for (const { seat, set } of phones) set({ ax: seat });
    await (await game(hub)).shows(Object.fromEntries(phones.map((_, index) => [`p${index + 1}.ax`, index + 1])));
    expect((await ask(hub, 'late')).code).toBe('room_full');
  });

  test.each([
    [{ player: 'short' }, 'bad_request'],
    [{ player: 'x'.repeat(2000) }, 'body_too_large'],
    [{ renew: 'perhaps' }, 'bad_option'],
    [{ headers: { origin: 'https://elsewhere.example' } }, 'foreign_origin'],
  ])('is not given for a wrong request: %#', async (options, code) => {
    const router = await startRouter({ room: 'party?seats=1' });
    expect([(await ask(router.hub, 'one', options)).code, await seatsOf(router)]).toEqual([code, ['free']]);
  });

  test('in a mistyped room gets a suggestion only for the admin', async () => {
    const { hub } = await startRouter({ room: 'party' });
    expect((await ask(hub, 'one', { room: 'prty' })).message).toBe('This hub has no room "prty".');
    expect((await run(hub, 'rooms.link', { room: 'prty' })).error.message).toContain('Did you mean "party"?');
  });
});

describe('on a private hub', () => {
  const linkToken = async (hub, room) => (await run(hub, 'rooms.link', { room })).result.path.split('#token=')[1];

  /** What a token lets its holder do. */
  async function rightsOf(hub, token) {
    const ids = [
      'party',
      'party.1',
      'party.2',
      'party.feedback',
      'party.1.feedback',
      'party.2.feedback',
      'other.1',
      'other.feedback',
    ];
    const rights = [];
    for (const id of ids) {
      for (const [role, open] of Object.entries({ produce, consume })) {
        const opened = await open(hub.at, { id, token, keys: ['sx'] }).catch(
          ({ code }) => void expect(code).toBe('unauthorized'),
        );
        if (opened) rights.push(`${role} ${id}`);
        await opened?.close();
      }
    }
    return rights;
  }

  const start = () => startRouter({ private: true, maxFailures: 1000, room: ['party?keys=sx', 'other?seats=1'] });

  test("a room's link admits to that room, and to nothing else", async () => {
    const { hub } = await start();
    const token = await linkToken(hub, 'party');
    expect((await ask(hub, 'one', { token })).seat).toBe(1);
    const consumers = (await run(hub, 'tokens.create', { id: 'party', role: 'consume' })).result.token;
    for (const options of [
      {},
      { room: 'nowhere' },
      { token, room: 'other' },
      { token, room: 'nowhere' },
      { token: consumers },
    ])
      expect((await ask(hub, 'two', options)).code).toBe('unauthorized');
    expect(await rightsOf(hub, token)).toEqual([]);
  });

  test("a player who never reads the room's feedback holds up nobody's buzz", async () => {
    const { hub } = await startRouter({ private: true, room: 'party', maxQueue: 65_536, stallTimeout: 600 });
    const { token } = await ask(hub, 'one', { token: await linkToken(hub, 'party') });
    const keys = Array.from({ length: 256 }, (_, at) => `p${at}.vibrate`);
    const feedback = await produce(hub.at, { id: 'party.feedback', token: ADMIN, keys });
    const listen = (delivery) => consume(hub.at, { id: 'party.feedback', token, delivery });
    await listen('queue');
    const frames = 4000;
    for (let frame = 0; frame < frames; frame++) await feedback.send(new Float32Array(keys.length));
    await until(() => hub.stream('party.feedback').frames === frames);
    await consumer(hub, `party.feedback?token=${token}`);
    const attached = async () => (await run(hub, 'streams.get', { id: 'party.feedback' })).result.attached;
    await until(async () => (await attached()).length === 2);
    expect(await attached()).toMatchObject(Array(2).fill({ delivery: 'queue', watcher: true }));
    await expect(listen('lossless')).rejects.toMatchObject({ code: 'bad_option' });
  });

  test("one player cannot take or read another's seat, nor its own once that has changed hands", async () => {
    const { hub } = await start();
    const link = await linkToken(hub, 'party');
    const { token } = await ask(hub, 'one', { token: link });
    await ask(hub, 'two', { token: link });
    expect(await rightsOf(hub, token)).toEqual([
      'produce party.1',
      'consume party.feedback',
      'consume party.1.feedback',
    ]);
    expect(await rightsOf(hub, token.replace(/(seat\.\d+)\.1\./, '$1.2.'))).toEqual([]);

    const listener = await consume(hub.at, { id: 'party.1.feedback', token });
    await run(hub, 'rooms.free', { room: 'party', seat: 1 });
    expect((await ask(hub, 'three', { token: link })).seat).toBe(1);
    expect((await listener.event('closed')).error.code).toBe('unauthorized');
    expect(await rightsOf(hub, token)).toEqual([]);
  });
});

describeWithNats('with workers', () => {
  test('phones join and play, whichever worker they reach', async () => {
    const { url } = await startNats();
    const hub = await serve(['--workers', 2, '--cluster', url, '--private', '--token', ADMIN, '--room', 'party']);
    const token = (await run(hub, 'rooms.link', { room: 'party' })).result.path.split('#token=')[1];
    const phones = [];
    for (const name of ['one', 'two', 'three', 'four']) phones.push(await phone(hub, name, { token }));
    const playing = setInterval(() => phones.forEach(({ seat, set }) => void set({ ax: seat }).catch(() => {})), 20);
    onTestFinished(() => clearInterval(playing));
    await (await game(hub)).shows({ 'p1.ax': 1, 'p2.ax': 2, 'p3.ax': 3, 'p4.ax': 4 });
  });

  test('a seat that is freed is lost on every hub of the cluster, at once', async () => {
    const { url } = await startNats();
    const router = await startRouter({ private: true, cluster: url, room: 'party?seats=1' });
    const [near, far] = [router.hub, await startHub({ private: true, cluster: url })];
    await together([near, far]);
    const link = (await run(near, 'rooms.link', { room: 'party' })).result.path.split('#token=')[1];
    const { id, token } = await ask(near, 'one', { token: link });
    const sender = await produce(far.at, { id, token, keys: ['sx'] });
    const listener = await consume(far.at, { id: 'party.1.feedback', token });
    await until(async () => (await seatsOf(router)).join() === 'online');

    await run(near, 'rooms.free', { room: 'party', seat: 1 });
    expect((await sender.event('closed')).error.code).toBe('closed_by_admin');
    expect((await listener.event('closed')).error.code).toBe('unauthorized');
    await expect(produce(far.at, { id, token, keys: ['sx'] })).rejects.toMatchObject({ code: 'unauthorized' });
    const next = await ask(near, 'two', { token: link });
    expect((await produce(far.at, { id: next.id, token: next.token, keys: ['sx'] })).connected).toBe(true);
  });
});
