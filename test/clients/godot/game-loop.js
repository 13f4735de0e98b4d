// What a client that lives in a game loop must do beyond conformance.js. `run` is that of ../godot.test.js.
import { expect, test } from 'vitest';
import { scriptedHub } from '../../support/native.js';
import { bytes } from '../../support/peers.js';
import { range } from '../conformance/drivers.js';
import { accept, batch, closing } from '../conformance/script.js';

export function gameLoop(run) {
  async function start(role, options, job) {
    const hub = await scriptedHub();
    const godot = run(role, { port: hub.port, ...options }, job);
    return { hub, godot, link: await accept(hub) };
  }

  /** Three frames go to a hub that confirms one and vanishes, and the next hub confirms all that it gets. */
  async function loseTwo(steps) {
    const { hub, godot, link } = await start('follow_steps', { keys: ['x'] }, { steps });
    link.welcomeProducer({ seq: 0 });
    await link.reach(3);
    link.say({ type: 'ack', seq: 1 });
    await link.hangUp();
    const next = await accept(hub);
    next.welcomeProducer();
    next.confirmAll();
    await godot.line('message');
    return godot;
  }

  test('close() says frames_lost for unconfirmed frames that no flush has reported', async () => {
    const godot = await loseTwo(['close']);
    expect(await godot.line('error')).toBe('error frames_lost');
    expect(godot.lines('message')).toEqual(['message The hub vanished without confirming 2 frames.']);
  });

  test('flush() gives the same answer until something new is sent, and close() does not repeat it', async () => {
    const godot = await loseTwo(['flush', 'flush', 'send', 'flush', 'close']);
    await godot.line('done');
    expect(godot.lines('flushed')).toEqual(['flushed 0 0 2', 'flushed 0 0 2', 'flushed 1 0 2']);
  });

  test.each([
    ['its time is up', { steps: ['flush'], timeout: 0.1 }],
    ['the node starts afresh', { steps: ['restart'] }],
  ])('flush() answers false when %s', async (_, job) => {
    const { godot } = await start('follow_steps', { keys: ['x'] }, job);
    expect(await godot.line('flushed')).toBe('flushed 0 0 0');
  });

  test('refuses a backlog of no bytes', async () => {
    const godot = run('follow_steps', { port: (await scriptedHub()).port, keys: ['x'], backlog: 0 }, { steps: [] });
    expect(await godot.line('message')).toBe('message The backlog is 0 bytes, and must be above 0.');
  });

  test('a frame that outlasts the silence limit and the wait of close() is not held against the hub', async () => {
    const { hub, godot, link } = await start(
      'follow_steps',
      { keys: ['x'] },
      { steps: ['close'], block_when_connected: 10.5 },
    );
    link.welcomeProducer({ seq: 0 });
    await godot.line('woke');
    await link.reach(3);
    await link.beat(link.sent('ping').length + 3);
    link.say({ type: 'ack', seq: 3 });
    await godot.line('done');
    expect([godot.lines('disconnected'), hub.all.length]).toEqual([[], 1]);
  });

  test('a game with a slow handler notices a cut at once, and keeps its frames', async () => {
    const { hub, godot, link } = await start('consume', {}, { long_frames: 1000, frame_seconds: 0.1 });
    link.welcomeConsumer();
    link.say(batch(0, 500), batch(500, 500));
    await godot.line('frame 0');
    link.hangUp();
    const { hello } = await accept(hub);
    expect([hello.seq, hello.carried > 4 * 500]).toEqual([1000, true]);
  });

  test.each([
    ['keeps up', {}],
    ['has a slow handler', { long_frames: 4, frame_seconds: 0.05 }],
    ['calls take_frame()', { hz: 20 }],
  ])("a game that %s gets status, keys, frames and the end in the hub's order", async (_, job) => {
    const { godot, link } = await start('consume', {}, job);
    const status = (online) => ({ type: 'status', online });
    link.welcomeConsumer();
    link.say(batch(0, 2), status(0), status(1), { type: 'schema', keys: ['y'] }, batch(2, 2), status(0));
    link.say(closing('kicked', 0));
    await godot.line('error');
    const told = godot.lines('').filter((line) => /^(status|keys|frame|error)/.test(line));
    expect(told.map((line) => line.split(' ', 2).join(' ')).join(', ')).toBe(
      'status 1, keys k0, frame 0, frame 1, status 0, status 1, keys y, frame 2, frame 3, status 0, error kicked',
    );
  });

  test('during a cut, online stays what the hub last said', async () => {
    const { godot, hub, link } = await start('consume', {}, {});
    link.welcomeConsumer();
    await godot.line('status 1');
    await link.hangUp();
    const next = await accept(hub);
    next.welcomeConsumer();
    next.say(batch(0, 1));
    await godot.line('frame 0');
    expect(godot.lines('status')).toEqual(['status 1 0']);
  });

  test('holds more messages than Godot 3 has pool arrays', async () => {
    const { hub, link } = await start('consume', {}, { hz: 0.01 });
    link.welcomeConsumer();
    for (const thousand of range(0, 70)) link.say(bytes(...range(0, 1000).map((at) => batch(1000 * thousand + at, 1))));
    link.hangUp();
    expect((await accept(hub)).hello).toMatchObject({ seq: 70_000, carried: 4 * 69_999 });
  });

  test('drops a link that ignores the window, instead of holding whatever comes', async () => {
    const { godot, link } = await start('consume', {}, { hz: 1 });
    link.welcomeConsumer({ width: 256 });
    link.say(...range(0, 16).map((index) => batch(256 * index, 256, { width: 256 })));
    expect(await godot.line('disconnected')).toContain('bad_message: The hub sent more frames than its window allows.');
  });
}
