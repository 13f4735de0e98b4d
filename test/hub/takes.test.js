import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryPath } from '../../src/files/takes/scratch.ts';
import { admin } from '../support/control.js';
import { file as fileOf } from '../support/files.js';
import { ADMIN, scratch, startHub, until } from '../support/hub.js';
import { consume, produce, take } from '../support/native.js';
import { describeWithNats, startNats, together } from '../support/nats.js';
import { cli, serve } from '../support/programs.js';
import { aligned, columnsOf, takeOf } from '../support/takes.js';

function handlesOf(hub, folder) {
  const post = (path, body, token = ADMIN) =>
    fetch(`http://${hub.at}${path}`, {
      method: 'POST',
      // A new connection each time, so that workers take turns.
      headers: { authorization: `Bearer ${token}`, connection: 'close' },
      body,
    }).then((response) => response.json());
  const run = (name, params = {}) => post(`/api/commands/${name}`, JSON.stringify(params));
  const download = async (params) => fetch(`http://${hub.at}${(await run('record.link', params)).path}`);
  return { hub, folder, post, run, download };
}

async function start(options) {
  const stateDir = scratch();
  return handlesOf(await startHub({ stateDir, ...options }), join(stateDir, 'recordings'));
}

async function send(producer, value) {
  await producer.send([value]);
  await producer.flush();
}

const TWO = takeOf([0, 1, 2].flatMap((x) => ['a', 'b'].map((id) => [id, x / 100, { x }])));

test('a take is recorded, marked, listed, and downloaded both ways', async () => {
  const { hub, run, download, folder } = await start();
  const [a, b] = [
    await produce(hub.at, { id: 'a', keys: ['x'], name: 'Left' }),
    await produce(hub.at, { id: 'b', keys: ['y'] }),
  ];
  const started = await run('record.start', { ids: ['a', 'b'], name: '../Übung 1' });
  expect(started).toMatchObject({ take: 1, name: '../Übung 1', ids: ['a', 'b'], active: true, file: null });
  expect((await run('record.start', { ids: 'b,a' })).take).toBe(1);
  const control = await admin(hub);
  await control.ask('events.follow');
  const { recordings, ...mark } = await run('record.mark', { label: '=before' });
  expect([recordings, (await control.next(({ event }) => event?.type === 'mark')).event]).toEqual([
    1,
    { type: 'mark', ...mark },
  ]);
  await Promise.all([send(a, 1), send(b, 2)]);
  await until(async () => (await run('takes.list')).takes[0]?.streamCount === 2);
  expect((await run('takes.list')).takes).toMatchObject([{ state: 'recording' }]);
  expect(await run('record.list')).toMatchObject({
    recordings: [{ take: 1, frames: 2, marks: [mark] }],
    marks: [mark],
  });

  const { file, ...stopped } = await run('record.stop', { take: 1 });
  expect(stopped).toMatchObject({ active: false, frames: 2, dropped: 0, resets: 0 });
  expect(readdirSync(folder)).toEqual([expect.stringMatching(/Z__bung_1\.mcap$/)]);
  const bytes = readFileSync(join(folder, file));
  const { takes } = await run('takes.list');
  expect(takes).toMatchObject([{ file, name: '../Übung 1', state: 'finished', bytes: bytes.length }]);
  expect(takes[0].streams).toContainEqual({ id: 'a', name: 'Left' });
  expect(Buffer.from(await (await download({ file })).arrayBuffer())).toEqual(bytes);
  const table = await download({ file, align: 100 });
  expect(table.headers.get('content-disposition')).toContain(file.replace('.mcap', '.csv'));
  const columns = columnsOf(await table.text());
  expect(Object.values(columns).map((cells) => cells.find(Boolean))).toEqual([expect.any(Number), 1, 2, "'=before"]);
});

test('a room is recorded by its seats, also one that is taken later', async () => {
  const { hub, run, download } = await start({ room: ['party?seats=3'] });
  expect((await run('record.start', { ids: ['party'] })).ids).toEqual(['party.1', 'party.2', 'party.3']);
  await send(await produce(hub.at, { id: 'party.3', keys: ['sx'] }), 0.5);
  const { file } = await run('record.stop');
  expect(columnsOf(await (await download({ file, align: 10 })).text())['party.3.sx']).toEqual([0.5]);
});

test('a take follows its room when that gets more seats, as far as the limit allows', async () => {
  const { hub, run, download } = await start({ maxRecordings: 2 });
  const { route } = await run('routes.add', { kind: 'room', url: 'party?seats=1' });
  await run('record.start', { ids: ['party'] });
  await run('routes.set', { route, url: 'party?seats=3' });
  for (const seat of [2, 3]) await send(await produce(hub.at, { id: `party.${seat}`, keys: ['sx'] }), seat);
  const { file, ...stopped } = await run('record.stop', { ids: ['party'] });
  expect(stopped).toMatchObject({ ids: ['party.1', 'party.2'], error: expect.stringContaining('"party.3"') });
  expect(columnsOf(await (await download({ file, align: 10 })).text())['party.2.sx']).toEqual([2]);
  expect(await run('record.start', { ids: ['party.2', 'party.3'] })).toMatchObject({ active: true });
});

test('a take whose file is deleted goes on in a new one, with the keys of all its streams', async () => {
  const { hub, run, download, folder } = await start();
  const producers = await Promise.all(['a', 'b'].map((id) => produce(hub.at, { id, keys: ['x'] })));
  await run('record.start', { ids: ['a', 'b'] });
  for (const producer of producers) await send(producer, 1);
  rmSync(join(folder, (await hub.event('recording.started')).file));
  await hub.event('problem');
  for (const producer of producers.toReversed()) await send(producer, 2);
  const { file, frames, error } = await run('record.stop');
  expect([frames, error]).toEqual([2, expect.stringContaining('was deleted or moved')]);
  const columns = columnsOf(await (await download({ file, align: 10 })).text());
  expect([...columns['a.x'], ...columns['b.x']].filter(Boolean)).toEqual([2, 2]);
});

test('a wrong take is refused, and starts nothing', async () => {
  const { hub, run } = await start({ maxRecordings: 2 });
  for (const id of ['phone', 'b', 'c']) await produce(hub.at, { id, keys: ['x'] });
  const refusal = async (...command) => (await run(...command)).error;
  expect((await refusal('record.start', { ids: ['b', 'phnoe'] })).message).toContain('Did you mean "phone"');
  expect((await refusal('record.start', { ids: [] })).code).toBe('bad_option');
  expect((await refusal('record.start', { ids: 'phone,b,c' })).code).toBe('too_many_recordings');
  expect((await refusal('record.stop')).code).toBe('not_found');
  expect((await refusal('takes.play', { file: '../token' })).code).toBe('not_found');
  expect((await refusal('record.link', { file: 'a.mcap', align: 1e6 })).code).toBe('bad_option');
  expect((await run('record.list')).recordings).toEqual([]);
  for (const ids of ['b', 'c']) await run('record.start', { ids });
  expect((await refusal('record.stop')).message).toContain('Several takes');
});

test('a mark reaches a single recording too, and a shutdown finishes a take', async () => {
  const folder = scratch();
  const { hub, run } = await start({ record: folder });
  await send(await produce(hub.at, { id: 'a', keys: ['x'] }), 1);
  await run('record.start', { ids: ['a'] });
  await send(await produce(hub.at, { id: 'a', keys: ['x'] }), 2);
  expect((await run('record.mark')).recordings).toBe(2);
  await hub.close();
  expect(readdirSync(folder)).toHaveLength(2);
  for (const name of readdirSync(folder)) {
    const { columns, notices } = await aligned(readFileSync(join(folder, name)), 10);
    expect([columns.mark.filter(Boolean), notices]).toEqual([['mark'], []]);
  }
});

async function labelsIn(folder, file) {
  const { columns } = await aligned(readFileSync(join(folder, file)), 10);
  return columns.mark.filter(Boolean).flatMap((cell) => cell.split(' | '));
}

test('marks from before the first frame are all saved, until one is refused', async () => {
  const { hub, run, folder } = await start();
  const [late, busy] = await Promise.all(['late', 'busy'].map((id) => produce(hub.at, { id, keys: ['x'] })));
  for (const ids of ['late', 'busy']) await run('record.start', { ids, name: ids });
  await send(busy, 1);
  const control = await admin(hub);
  const early = Array.from({ length: 1000 }, (_, at) => `m${at + 1}`);
  for (const label of early) expect((await control.ask('record.mark', { label })).result.recordings).toBe(2);
  expect((await run('record.mark', { label: 'over' })).error).toMatchObject({
    code: 'too_many_marks',
    message: 'The mark is not in "late": 1000 marks are waiting there for a frame. Any other recording has it.',
  });
  expect((await run('record.list')).recordings.map(({ marks }) => [marks.length, marks.at(-1).label])).toEqual([
    [100, 'm1000'],
    [100, 'over'],
  ]);
  await send(late, 1);
  expect((await run('record.mark', { label: 'after' })).recordings).toBe(2);
  const saved = async (ids) => labelsIn(folder, (await run('record.stop', { ids })).file);
  expect(await saved('late')).toEqual([...early, 'after']);
  expect(await saved('busy')).toEqual([...early, 'over', 'after']);
});

test('the list has crashed and broken files, in pages, and follows no link', async () => {
  const folder = scratch();
  const { run, download } = await start({ record: folder });
  writeFileSync(join(folder, '1.mcap'), TWO);
  writeFileSync(join(folder, '2.mcap'), TWO.subarray(0, -20));
  writeFileSync(join(folder, '3.mcap'), 'something else');
  symlinkSync(join(folder, '1.mcap'), join(folder, '4.mcap'));
  await until(async () => (await run('takes.list')).takes.every(({ state }) => state !== 'measuring'));
  expect(await run('takes.list')).toMatchObject({
    total: 3,
    takes: [
      { file: '3.mcap', state: 'unreadable', error: 'This is no MCAP file.' },
      { file: '2.mcap', state: 'cut', seconds: 0.02, streamCount: 2 },
      { file: '1.mcap', state: 'finished', seconds: 0.02, name: 'test' },
    ],
  });
  expect((await run('takes.list', { limit: 1, before: '3.mcap' })).takes).toMatchObject([{ file: '2.mcap' }]);
  expect(columnsOf(await (await download({ file: '2.mcap', align: 100 })).text())['b.x']).toEqual([0, 1, 2]);
  expect((await (await download({ file: '3.mcap', align: 100 })).json()).error.code).toBe('bad_file');
});

test('a replay keeps its streams in step, passes on losses and marks, and is not recorded again', async () => {
  const folder = scratch();
  const { hub, run } = await start({ record: folder });
  const steps = [
    ['b', 5.05, { y: 1 }],
    ['b', 'reset'],
    ['b', 5.1, { z: 2 }],
    { time: 5.08, label: 'now' },
    ['a', 5, { x: 1 }],
    ['a', 'gap'],
    ['a', 5.1, { x: 2 }],
  ];
  writeFileSync(join(folder, 't.mcap'), takeOf(steps));
  const consumers = [await consume(hub.at, { id: 'a' }), await consume(hub.at, { id: 'b' })];
  expect(await run('takes.play', { file: 't.mcap' })).toMatchObject({ notes: [], seconds: 0.1 });
  const [a, b] = await Promise.all(consumers.map((each) => take(each, 2)));
  expect([a[1].missed, b[1].reset, b[1].keys]).toEqual([2, true, ['z']]);
  const after = [b[0], await hub.event('mark'), a[1], b[1]].map(({ time }) => time - a[0].time);
  expect(after).toEqual([0.05, 0.08, 0.1, 0.1].map((seconds) => expect.closeTo(seconds, 4)));
  await until(async () => (await run('takes.list')).replays[0].state === 'ended');
  expect([hub.stream('a').online, readdirSync(folder)]).toEqual([false, ['t.mcap']]);
});

test('a replay plays beside a live producer unless told to replace it, and gives way to a new one', async () => {
  const { hub, run, post } = await start();
  const { file } = await post('/api/takes/two.mcap', TWO);
  await produce(hub.at, { id: 'a', keys: ['live'] });
  for (const _ of ['first', 'again'])
    expect(await run('takes.play', { file, loop: true })).toMatchObject({
      streams: [{ as: 'replay.a' }, { as: 'replay.b' }],
      notes: [expect.stringContaining('"a" is live')],
    });
  const frames = await take(await consume(hub.at, { id: 'replay.b' }), 7);
  expect(frames.slice(1).every(({ time }, at) => time > frames[at].time)).toBe(true);
  expect(hub.stream('a')).toMatchObject({ keys: ['live'], online: true });

  expect((await run('takes.play', { file, loop: true, replace: true })).notes).toEqual([
    expect.stringContaining('place of "a"'),
  ]);
  await produce(hub.at, { id: 'b', keys: ['live'] });
  await take(await consume(hub.at, { id: 'a' }), 4);
  expect(await run('takes.stop')).toMatchObject([
    { state: 'ended', error: expect.stringContaining('"b" is no longer') },
  ]);
  expect([hub.stream('a').online, hub.stream('b')]).toMatchObject([false, { keys: ['live'], online: true }]);
});

test("an upload becomes a take, or gets the reader's message and leaves nothing", async () => {
  const { hub, run, post, folder } = await start();
  expect((await post('/api/takes/a.csv', 'x\n1\n', 'wrong')).error.code).toBe('unauthorized');
  expect((await post('/api/takes/a.csv', 'time,x\n0,1\n1,2\n2,3,4,5\n')).error.message).toMatch(/^Line 4/);
  expect((await post('/api/takes/a.csv', '')).error.message).toBe('The file is empty.');
  const { maxUpload } = await run('takes.list');
  const headers = { authorization: `Bearer ${ADMIN}`, 'content-length': maxUpload + 1 };
  const large = request(`http://${hub.at}/api/takes/a.csv`, { method: 'POST', headers }).on('error', () => {});
  large.write('x');
  expect((await new Promise((resolve) => large.on('response', resolve))).statusCode).toBe(413);
  large.destroy();
  const cut = request(`http://${hub.at}/api/takes/a.csv`, {
    method: 'POST',
    headers: { ...headers, 'content-length': 99 },
  });
  cut.on('error', () => {}).write('x\n1\n');
  await until(() => readdirSync(folder).length === 1);
  cut.destroy();
  await until(() => readdirSync(folder).length === 0);

  const rows = Array.from({ length: 60_000 }, (_, row) => `${row},1\n`).join('');
  const { file, ...rest } = await post(`/api/takes/${encodeURIComponent('../my walk.csv')}`, `x,y\n${rows}`);
  expect(rest).toEqual({ frames: 60_000, notices: [expect.stringContaining('No times')] });
  expect(readdirSync(folder)).toEqual([file]);
  const consumer = await consume(hub.at, { id: '../my walk' });
  await run('takes.play', { file });
  expect((await take(consumer, 2)).map(({ values }) => values[0])).toEqual([0, 1]);
});

test('a table that nobody waits for any more is not made, and leaves its place', async () => {
  const { hub, run, post, download } = await start();
  const rows = Array.from({ length: 20_000 }, (_, row) => `${row * 9},1\n`).join('');
  const { file } = await post('/api/takes/long.csv', `Time (s),x\n${rows}`);
  const { path } = await run('record.link', { file, align: 10_000 });
  for (const _ of ['more', 'than', 'two']) {
    const socket = connect(hub.port, '127.0.0.1');
    await new Promise((resolve) => socket.write(`GET ${path} HTTP/1.1\r\nHost: ${hub.at}\r\n\r\n`, resolve));
    socket.destroy();
    await until(async () => (await (await download({ file, align: 0.001 })).text()).startsWith('time,'));
  }
});

test('advice about an upload that names a flag says where to give it, and that works', async () => {
  const { post } = await start();
  const table = 'time,x,y\n0,1,1\n1,2,2\n2,3,oops\n';
  expect((await post('/api/takes/a.csv', table)).error.message).toMatch(
    /with --skip\. An upload takes no flags such as --skip\. .*"npx floatwire convert FILE take.mcap"/,
  );
  const converted = join(scratch(), 'take.mcap');
  expect((await cli(['convert', fileOf(table), converted, '--skip', 'y']).done).code).toBe(0);
  expect(await post('/api/takes/take.mcap', readFileSync(converted))).toMatchObject({ frames: 3, notices: [] });
  expect((await post('/api/takes/a.csv', '1,2\n3,4\n')).notices.at(-1)).toContain('no flags such as --keys');
  expect((await post('/api/takes/a.csv', 'time,x,--note\n0.5,1,text\n')).notices).toEqual([
    'Left out, as text: "--note".',
  ]);
});

test('an upload with a long name can be played', async () => {
  const { run, post } = await start();
  const { file } = await post(`/api/takes/${encodeURIComponent('日'.repeat(100))}.csv`, 'time,x\n0,1\n');
  expect(await run('takes.play', { file })).toMatchObject({ streams: [{ as: '日'.repeat(60) }] });
});

test('a listing clears away what a crash has left of an upload, but not one that is under way', async () => {
  const folder = scratch();
  const { run } = await start({ record: folder });
  const [left, underWay, other] = [temporaryPath(folder), temporaryPath(folder), join(folder, '.floatwire-mine.tmp')];
  for (const path of [left, underWay, other]) writeFileSync(path, 'x');
  for (const path of [left, other]) utimesSync(path, 1, 1);
  await run('takes.list');
  expect([left, underWay, other].map((path) => existsSync(path))).toEqual([false, true, true]);
});

describeWithNats('with workers', () => {
  test('any worker starts, marks, lists, stops and replays a take of streams on all', async () => {
    const [nats, stateDir] = [await startNats(), scratch()];
    const served = await serve(['--workers', 2, '--cluster', nats.url, '--token', ADMIN], { stateDir });
    const { hub, run, download } = handlesOf(served);
    await together([hub, hub], 2);
    const ids = ['a', 'b', 'c'];
    const producers = [];
    for (const id of ids) producers.push(await produce(hub.at, { id, keys: ['x'] }));
    for (const producer of producers) await send(producer, 1);
    await until(async () => (await run('record.start', { ids })).take === 1);
    // Another worker's stream takes a moment to arrive.
    await until(async () => {
      await Promise.all(producers.map((producer) => send(producer, 1)));
      return (await run('takes.list')).takes[0]?.streamCount === 3;
    });
    for (const label of ['one', 'two']) expect((await run('record.mark', { label })).recordings).toBe(1);
    for (const _ of ids) expect((await run('record.list')).marks).toMatchObject([{ label: 'one' }, { label: 'two' }]);
    const { file, dropped } = await run('record.stop', { take: 1 });
    expect(dropped).toBe(0);
    const columns = columnsOf(await (await download({ file, align: 1000 })).text());
    expect(ids.map((id) => columns[`${id}.x`].findLast((cell) => cell !== null))).toEqual([1, 1, 1]);
    expect((await run('takes.play', { file, loop: true })).notes).toHaveLength(1);
    for (const _ of ids) expect((await run('takes.list')).replays).toHaveLength(1);
    expect(await run('takes.stop', { file })).toHaveLength(1);
  });

  test("one worker's refusal of a mark is not hidden by another's result", async () => {
    const nats = await startNats();
    const { hub, run } = handlesOf(await serve(['--workers', 2, '--cluster', nats.url, '--token', ADMIN]));
    await together([hub, hub], 2);
    await produce(hub.at, { id: 'a', keys: ['x'] });
    await until(async () => (await run('record.start', { ids: ['a'] })).take === 1);
    const control = await admin(hub);
    for (let count = 0; count < 1000; count++) await control.ask('record.mark');
    for (const _ of ['one worker', 'the other']) expect((await run('record.mark')).error?.code).toBe('too_many_marks');
  });

  test("any worker draws the sparklines, and tells of the problems, of another's streams", async () => {
    const nats = await startNats();
    const { hub, run } = handlesOf(
      await serve(['--workers', 2, '--cluster', nats.url, '--token', ADMIN, '--max-keys', 1]),
    );
    await together([hub, hub], 2);
    const workersOf = (event) =>
      new Set(
        hub.child.err.all.filter((line) => line.includes(`"event":"${event}"`)).map((line) => JSON.parse(line).worker),
      );
    // Whichever worker answers, one of the streams and one of the problems are then the other's.
    const producers = new Map();
    await until(async () => {
      const id = `s${producers.size}`;
      producers.set(id, await produce(hub.at, { id, keys: ['x'] }));
      await hub.logged('producer.joined');
      return workersOf('producer.joined').size === 2;
    });
    let refusals = 0;
    await until(async () => {
      await expect(produce(hub.at, { id: 'wide', keys: ['x', 'y'] })).rejects.toMatchObject({ code: 'too_many_keys' });
      await hub.logged('refused');
      refusals++;
      return workersOf('refused').size === 2;
    });
    const problems = (await run('events.recent')).problems.filter(({ code }) => code === 'too_many_keys');
    expect([problems.length, problems[0].count + problems[1].count]).toEqual([2, refusals]);
    const ids = [...producers.keys()];
    await until(async () => {
      await Promise.all([...producers.values()].map((producer) => send(producer, 7)));
      const drawn = (await run('streams.sparklines', { ids })).filter(({ values }) => values.includes(7));
      return String(drawn.map(({ id }) => id).sort()) === String(ids.toSorted());
    });
  });
});
