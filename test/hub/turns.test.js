import fc from 'fast-check';
import { expect, test } from 'vitest';
import { growthFor } from '../../src/cli/serving/garbage.ts';
import { expectCrowd, inTurn, later, spend } from '../../src/core/turns.ts';
import { parseLargeJson } from '../../src/transports/http/large-json.ts';
import { Inlet } from '../../src/transports/io/inlet.ts';
import { encodeControl, encodeFrames } from '../../src/wire/native.ts';
import { header, hello, MiB, many, patientHub, sent, upgrade, wsFrame } from '../support/edges.js';
import { ADMIN, until } from '../support/hub.js';
import { messagesOn } from '../support/native.js';
import { bytes, consumer, counting, floats, keysOf, producer } from '../support/peers.js';

/** What `read` gives at each turn of the event loop, until `done`. */
function eachTurn(read, done) {
  const seen = [];
  return new Promise(function look(resolve) {
    seen.push(read());
    if (done()) resolve(seen);
    else setImmediate(look, resolve);
  });
}

const COUNT = 2000;
const tiny = Array.from({ length: COUNT }, (_, seq) =>
  encodeFrames({ seq, count: 1, times: 0, bytes: new Uint8Array(Uint32Array.of(seq).buffer) }),
);
const goodbye = encodeControl({ type: 'close', code: 'goodbye' });
const greeting = hello({ role: 'produce', id: 's', keys: ['x'] });

test.each([
  ['a socket', [greeting], [...tiny, goodbye]],
  ['one WebSocket message', [upgrade('/native'), wsFrame(0x82, greeting)], [wsFrame(0x82, bytes(...tiny, goodbye))]],
  [
    'many WebSocket messages',
    [upgrade('/native'), wsFrame(0x82, greeting)],
    [...tiny, goodbye].map((each) => wsFrame(0x82, each)),
  ],
])(
  'a read full of tiny messages in %s is spread over turns, and its sender may leave meanwhile',
  async (_, start, rest) => {
    const hub = await patientHub();
    const source = await sent(hub, ...start);
    await hub.event('producer.joined');
    const readers = await many(40, () => consumer(hub, 's'));
    source.socket.resume().end(bytes(...rest));
    const counts = await eachTurn(
      () => hub.stream('s').frames,
      () => !hub.stream('s').online,
    );
    expect(Math.max(...counts.map((count, turn) => count - (counts[turn - 1] ?? 0)))).toBeLessThan(COUNT / 2);
    expect((await hub.event('producer.left')).cause).toBeUndefined();
    expect(await readers.at(-1).read(4 * COUNT)).toEqual(counting(4 * COUNT));
  },
);

test('a healthy pair goes ahead of bulk that is waiting', async () => {
  const hub = await patientHub();
  const light = await producer(hub, 'light');
  const reader = await consumer(hub, 'light');
  const bulk = await sent(hub, greeting);
  await until(() => hub.stream('s'));
  await many(40, () => consumer(hub, 's'));
  bulk.write(...tiny);
  await until(() => hub.stream('s').frames > 0);
  light.write(floats(1));
  await reader.read(4);
  expect(hub.stream('s').frames).toBeLessThan(COUNT);
});

function busy(ms) {
  for (const end = performance.now() + ms; performance.now() < end; );
}

/** An inlet that gives its input to `take`, and the pauses that it asks for. */
function inletOf(take, settled = 0) {
  const connection = {
    newCharge: () => ({ set() {} }),
    hub: { gate: {} },
    account: { settled },
    retain() {},
    release() {},
  };
  const data = (input) => {
    take(input);
    return input.subarray(0, 0);
  };
  const pauses = [];
  return { inlet: new Inlet(connection, { data }, (paused) => pauses.push(paused)), pauses };
}

test('a connection that has been read at length is paused until a later turn, though this one has time left', async () => {
  const { inlet, pauses } = inletOf(() => busy(0.3));
  inlet.receive(new Uint8Array(65_536));
  expect(pauses).toEqual([true]);
  await until(() => !inlet.paused);
  expect([pauses, inlet.behind]).toEqual([[true, false], false]);
});

test('a hub that is behind stops reading single frames that it could only put aside', async () => {
  const taken = [];
  const { inlet, pauses } = inletOf((input) => taken.push(...input));
  inlet.receive(Uint8Array.of(1));
  await until(() => !inlet.behind);
  await inTurn(true);
  spend(1000);
  inlet.receive(Uint8Array.of(2));
  expect([taken, pauses]).toEqual([[1], []]);
  inlet.receive(Uint8Array.of(3));
  expect([taken, pauses]).toEqual([[1], [true]]);
  await until(() => !inlet.behind);
  expect([taken, pauses]).toEqual([
    [1, 2, 3],
    [true, false],
  ]);
});

test("an attached client's frame does not wait behind the input of those that have only just come", async () => {
  const taken = [];
  const [stranger, client] = [0, 5000].map((settled) => inletOf((input) => taken.push(...input), settled).inlet);
  for (const inlet of [stranger, client]) inlet.receive(Uint8Array.of(0));
  await until(() => taken.length === 2);
  await inTurn(true);
  spend(1000);
  stranger.receive(Uint8Array.of(1));
  client.receive(Uint8Array.of(2));
  await until(() => taken.length === 4);
  expect(taken).toEqual([0, 0, 2, 1]);
});

test('while connections wait to be accepted, bulk gets few of the turns however slow they are, and never none', async () => {
  const bulkTurns = [];
  let turn = 0;
  const bulk = () => {
    bulkTurns.push(turn);
    spend(1000);
    if (turn < 32) later(bulk);
  };
  later(bulk);
  for (; turn < 32; turn++) {
    expectCrowd();
    busy(16);
    await new Promise(setImmediate);
  }
  expect(bulkTurns.length).toBeGreaterThanOrEqual(3);
  expect(bulkTurns.length).toBeLessThanOrEqual(8);
});

test('garbage gets room in a small heap, and no more than a quarter of a large one', () => {
  expect([10, 56, 112, 224, 600].map((size) => growthFor(size * MiB))).toEqual([100, 100, 50, 25, 25]);
});

test('a message of nothing but empty fields is refused', async () => {
  const hub = await patientHub();
  const fields = Buffer.alloc(5 * 200_000, header(5, 0));
  const { socket } = await sent(hub, greeting, header(8, fields.length), fields);
  expect((await messagesOn(socket.resume(), false).next(({ type }) => type === 'close')).message).toContain('fields');
});

test('a long listing is sent in pieces, and other replies wait for its end', async () => {
  const hub = await patientHub();
  await many(20, (index) => producer(hub, `s${index}`, keysOf(4096)));
  const response = await hub.get('/api/streams');
  expect(response.headers.get('transfer-encoding')).toBe('chunked');
  const keys = (listing) => listing.map((stream) => [stream.id, stream.keys.join()]);
  expect(keys(await response.json())).toEqual(keys(hub.streams()));
  await hub.control.ask('events.follow');
  const [first, info, second] = await Promise.all([
    ...['streams.list', 'hub.info', 'streams.list'].map((name) => hub.control.ask(name)),
    producer(hub, 's0', keysOf(4096)),
  ]);
  expect([keys(first.result), info.ok, keys(second.result)]).toEqual([keys(hub.streams()), true, keys(hub.streams())]);
});

test('a large body is parsed over many turns, and one with too many values is refused', async () => {
  const hub = await patientHub();
  hub.command('count', ({ items }) => items.length);
  const ask = async (count) => {
    const request = {
      method: 'POST',
      headers: { authorization: `Bearer ${ADMIN}` },
      body: `{"items":[${'{},'.repeat(count)}1]}`,
    };
    return (await fetch(`http://${hub.at}/api/commands/count`, request)).json();
  };
  expect([await ask(100_000), (await ask(2 * MiB)).error.code]).toEqual([100_001, 'body_too_large']);
  let parsed;
  parseLargeJson(Buffer.from(`{"items":[${'{"a":1},'.repeat(500_000)}1]}`), () => {}).then((value) => {
    parsed = value;
  });
  expect((await eachTurn(Date.now, () => parsed)).length).toBeGreaterThan(3);
});

test('parsing in pieces agrees with JSON.parse, on whole and on damaged text', async () => {
  const filler = fc.constantFrom('', ' '.repeat(20_000), ' '.repeat(40_000));
  const leaf = fc.oneof(
    fc.json({ maxDepth: 2 }),
    fc.constantFrom('"\\\\"', '"],\\"}:"', `"${'é,'.repeat(15_000)}"`, `[${'0,'.repeat(20_000)}0]`),
  );
  const name = fc.constantFrom('"a"', '"b:"', '"__proto__"', '"1"');
  const { object } = fc.letrec((tie) => ({
    value: fc
      .tuple(filler, fc.oneof({ maxDepth: 3 }, leaf, tie('array'), tie('object')), filler)
      .map((parts) => parts.join('')),
    array: fc.tuple(fc.array(tie('value'), { maxLength: 3 }), filler).map(([items, pad]) => `[${items}${pad}]`),
    object: fc
      .array(fc.tuple(name, tie('value')), { maxLength: 3 })
      .map((entries) => `{${entries.map((entry) => entry.join(':'))}}`),
  }));
  const damage = fc.option(fc.tuple(fc.nat(), fc.constantFrom('', ',', ',,', ':', '[', ']', '}', '"', ',]', '1')), {
    freq: 3,
  });
  const property = fc.asyncProperty(object, damage, async (whole, harm) => {
    const marks = [...whole.matchAll(/[[\]{}:"]|,(?![0é])/g)];
    const at = harm && marks[harm[0] % marks.length].index;
    const text = harm ? whole.slice(0, at) + harm[1] + whole.slice(at + 1) : whole;
    const expected = await (async () => JSON.parse(text))().then(JSON.stringify, () => 'bad_request');
    const actual = await parseLargeJson(Buffer.from(text), () => {}).then(JSON.stringify, ({ code }) => code);
    expect(actual === (expected.startsWith('{') ? expected : 'bad_request')).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 150, endOnFailure: true });
});
