import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { MOTION_KEYS } from '../../src/wire/phone.ts';
import { admin } from '../support/control.js';
import { file, read } from '../support/files.js';
import { ADMIN, scratch, startHub, until } from '../support/hub.js';
import { consume, produce, take } from '../support/native.js';
import { bytes, hex, str } from '../support/peers.js';
import { CLI, cli, describeWith, launch, which } from '../support/programs.js';
import { aligned, columnsOf, takeOf } from '../support/takes.js';
import { freeUdpPort, udp } from '../support/udp.js';
import { zip } from '../support/zip.js';

const flagsOf = (hub) => ['--hub', hub.at, '--token', ADMIN];
const said = (child, text) => child.err.next((line) => line.includes(text));
const framesIn = async (path, stream) => (await read(readFileSync(path), { stream }).catch(() => ({ rows: [] }))).rows;

async function recording(hub, ids, name = 'take.mcap', flags = []) {
  const path = join(scratch(), name);
  const child = cli(['record', ...ids, path, ...flagsOf(hub), ...flags]);
  await said(child, 'Recording');
  return { child, path };
}

const PYTHON = '/usr/bin/python3';
const hasPandas = spawnSync(PYTHON, ['-c', 'import importlib.util as u; exit(not u.find_spec("pandas"))']).status === 0;
const PANDAS = `
import json, sys, pandas
table = pandas.read_csv(sys.argv[1])
print(json.dumps({
    'other': [name for name in table if table[name].dtype.kind not in 'fi'],
    'rising': bool((table['time'].diff()[1:] > 0).all()),
    'steps': [int((table[name] > 0.5).idxmax()) for name in ['left.ax', 'right.ax', 'face.JawOpen']],
    'marks': table['mark'].dropna().tolist(),
    'width': len(table.columns),
}))`;

describeWith(hasPandas, 'install python3-pandas', 'in pandas', () => {
  test('a step that two phones and a face made together lands within one row', async () => {
    const [port, socket] = [await freeUdpPort(), await udp()];
    const hub = await startHub({ source: `livelink://127.0.0.1:${port}?stream=face` });
    const phones = [];
    for (const id of ['left', 'right']) phones.push(await produce(hub.at, { id, keys: MOTION_KEYS }));
    const { child, path } = await recording(hub, ['left', 'right', 'face']);
    const face = await consume(hub.at, { id: 'face' });
    const motion = (step) => MOTION_KEYS.map((key) => (key === 'ax' ? step : Number(key === 'qw')));
    const late = [];
    for (let beat = 0; beat < 40; beat++) {
      const step = Number(beat >= 20);
      const values = Buffer.alloc(244);
      values.writeFloatBE(step, 17 * 4);
      const time = hex(`${(3600 + beat).toString(16).padStart(8, '0')} 00000000 0000003c 00000001`);
      await socket.send(port, bytes(6, str('phone'), str('Face'), time, 61, values));
      // The phones feel the step when the face was captured, however long this machine took to pass that on.
      const [captured] = await take(face, 1);
      void phones[0].send(motion(step), captured.time);
      late.push([motion(step), captured.time]);
      if (beat === 20) {
        child.stdin.write('=jump, "high"\n');
        await said(child, 'Marked');
      }
      await delay(16);
    }
    // One phone's Wi-Fi brings everything at the end.
    for (const frame of late) void phones[1].send(...frame);
    await until(async () => (await framesIn(path, 'right')).length === 40);
    child.kill('SIGINT');
    expect((await child.done).stderr).toContain('Recorded 120 frames; 0 were dropped.');

    const table = path.replace('.mcap', '.csv');
    expect(await cli(['convert', path, table, '--align', 30]).done).toMatchObject({ code: 0 });
    const { steps, ...rest } = JSON.parse(execFileSync(PYTHON, ['-c', PANDAS, table]));
    expect(rest).toEqual({ other: ['mark'], rising: true, marks: ['\'=jump, "high"'], width: 2 + 2 * 13 + 61 });
    expect(Math.min(...steps)).toBeGreaterThan(0);
    expect(Math.max(...steps) - Math.min(...steps)).toBeLessThanOrEqual(1);
  }, 90_000);
});

test('record refuses mark 10,001 aloud, and its file opens with all the others', async () => {
  const hub = await startHub();
  const [a] = await Promise.all(['a', 'b'].map((id) => produce(hub.at, { id, keys: ['x'] })));
  const { child, path } = await recording(hub, ['a', 'b']);
  child.stdin.write('m\n'.repeat(10_001));
  await a.send([1]);
  await said(child, 'That is not marked: a file can hold only 10000 marks.');
  child.kill('SIGINT');
  expect((await child.done).code).toBe(0);
  const { columns } = await aligned(readFileSync(path), 10);
  expect(columns.mark.filter(Boolean).flatMap((cell) => cell.split(' | '))).toHaveLength(10_000);
});

test('a room is recorded by its seats, with marks from before the first frame, and survives kill -9', async () => {
  const hub = await startHub({ room: ['party?seats=2'] });
  await until(() => hub.stream('party')?.online);
  const { child, path } = await recording(hub, ['party']);
  child.stdin.write('early\n');
  await (await produce(hub.at, { id: 'party.2', keys: ['sx'] })).send([0.5]);
  await said(child, 'Marked "early"');
  await until(async () => (await aligned(readFileSync(path), 10).catch(() => {}))?.csv.includes('early'));
  child.kill('SIGKILL');
  await child.done;
  const { stdout, stderr } = await cli(['convert', path, '-', '--align', 100]).done;
  expect(stderr).toContain('cut short');
  const columns = columnsOf(stdout);
  expect(Object.keys(columns)).toEqual(['time', 'party.2.sx', 'mark']);
  expect([columns['party.2.sx'].filter(Boolean), columns.mark.filter(Boolean)]).toEqual([[0.5], ['early']]);
});

test('a room is known as one also where its keys come a moment after the welcome', async () => {
  const hub = await startHub({ room: ['party?seats=2'] });
  await until(() => hub.stream('party')?.online);
  const trickle = createServer({ noDelay: true }, (near) => {
    const far = connect(hub.port, '127.0.0.1').on('error', () => {});
    near.on('error', () => {}).pipe(far);
    near.on('close', () => far.destroy());
    far.on('data', async (data) => {
      far.pause();
      for (let at = 0; at < data.length; at += 64) await delay(1, near.write(data.subarray(at, at + 64)));
      far.resume();
    });
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void trickle.close());
  await once(trickle, 'listening');
  const child = cli([
    'record',
    'party',
    join(scratch(), 't.mcap'),
    ...flagsOf({ at: `127.0.0.1:${trickle.address().port}` }),
  ]);
  expect(await said(child, 'Recording')).toContain('"party.1", "party.2"');
});

test('a seat that is added to a room meanwhile is recorded too', async () => {
  const hub = await startHub();
  const control = await admin(hub);
  const { route } = (await control.ask('routes.add', { kind: 'room', url: 'party?seats=1' })).result;
  await until(() => hub.stream('party')?.online);
  const { child, path } = await recording(hub, ['party'], 'take.mcap', ['--count', 1]);
  await control.ask('routes.set', { route, url: 'party?seats=2' });
  await said(child, 'Recording "party.2" too');
  await (await produce(hub.at, { id: 'party.2', keys: ['sx'] })).send([0.5]);
  expect((await child.done).code).toBe(0);
  expect(await framesIn(path, 'party.2')).toHaveLength(1);
});

test("recording one stream leaves a script's input to the script", async () => {
  const hub = await startHub();
  const { child, path } = await recording(hub, ['a'], 'one.mcap', ['--count', 2]);
  const producer = await produce(hub.at, { id: 'a', keys: ['x'] });
  await new Promise((resolve) => child.stdin.write('the next line of a while-read loop\n', resolve));
  await producer.send([1]);
  await until(async () => (await framesIn(path)).length === 1);
  await producer.send([2]);
  expect((await child.done).stderr).not.toContain('Marked');
});

test('--count counts all streams together, and a silent one is named', async () => {
  const hub = await startHub();
  const { child, path } = await recording(hub, ['a', 'b', 'typo'], 'take.mcap', ['--count', 3]);
  for (const id of ['a', 'b']) {
    const producer = await produce(hub.at, { id, keys: ['x'] });
    await Promise.all([producer.send([1]), producer.send([2]), producer.flush()]);
  }
  expect((await child.done).stderr).toMatch(/No frame came from "typo"\.\n.*Recorded 3 frames/);
  expect([...(await framesIn(path, 'a')), ...(await framesIn(path, 'b'))]).toHaveLength(3);
});

describeWith(process.platform === 'linux' && which('python3'), 'install python3', 'on a terminal', () => {
  const SHELL = `
import os, pty, select, sys
pid, terminal = pty.fork()
if pid == 0:
    os.execvp('bash', ['bash', '--norc', '-mc', sys.argv[1]])
while True:
    for ready in select.select([0, terminal], [], [])[0]:
        try:
            data = os.read(ready, 4096)
        except OSError:
            data = b''
        if not data:
            sys.exit()
        os.write(terminal if ready == 0 else 1, data)`;

  test.each([
    ['in the foreground takes a typed line as a mark', '', ['typed']],
    ['in the background leaves the keyboard alone, and is not stopped by it', '& wait', []],
  ])('record %s', async (_, ending, marks) => {
    const hub = await startHub();
    const path = join(scratch(), 'take.mcap');
    const command = [process.execPath, CLI, 'record', 'a', path, '--count', 2, ...flagsOf(hub)].map(
      (word) => `'${word}'`,
    );
    const terminal = launch('python3', ['-c', SHELL, `${command.join(' ')} ${ending}`]);
    const shown = (text) => terminal.out.next((line) => line.includes(text));
    await shown('Recording');
    const producer = await produce(hub.at, { id: 'a', keys: ['x'] });
    terminal.stdin.write('typed\n');
    await producer.send([1]);
    await shown(marks.length > 0 ? 'Marked' : 'typed');
    await until(async () => (await framesIn(path)).length === 1);
    await producer.send([2]);
    await shown('Recorded 2 frames');
    expect((await aligned(readFileSync(path), 10)).columns.mark.filter(Boolean)).toEqual(marks);
  });

  test('record to standard output leaves the keyboard to a pager', async () => {
    const hub = await startHub();
    const command = [process.execPath, CLI, 'record', 'a', '-', '--count', 2, ...flagsOf(hub)];
    const script = `'${command.join("' '")}'; read line; echo "left: $line"`;
    const terminal = launch('python3', ['-c', SHELL, script]);
    const shown = (text) => terminal.out.next((line) => line.includes(text));
    await shown('Recording');
    const producer = await produce(hub.at, { id: 'a', keys: ['x'] });
    terminal.stdin.write('typed\n');
    // The terminal echoes the line once it is there to be read, and the first frame gives a reader time to take it.
    await shown('typed');
    await producer.send([1]);
    await shown('"x":1');
    await producer.send([2]);
    await shown('Recorded 2 frames');
    terminal.stdin.write('later\n');
    expect(await shown('left: ')).toContain('left: typed');
  });
});

const STEPS = [
  ['b', 7.1, { y: 1 }],
  ['b', 7.2, { y: 2 }],
  ['a', 6, { x: 3 }],
  ['a', 7.2, { z: 4 }],
];

test('send plays all streams in step, and beside a live one only when told how', async () => {
  const hub = await startHub();
  const path = file(takeOf(STEPS), 'take.mcap');
  const consumers = await Promise.all(['a', 'b', 'again.b'].map((id) => consume(hub.at, { id })));
  expect((await cli(['send', path, ...flagsOf(hub)]).done).stderr).toContain('Sent 4 frames.');
  const [a, b] = [await take(consumers[0], 2), await take(consumers[1], 2)];
  expect([...a, ...b].map(({ keys, values }) => `${keys}${values}`)).toEqual(['x3', 'z4', 'y1', 'y2']);
  // They are over a second apart, because each stream's link makes its own estimate of the hub's clock.
  expect(b[0].time).toBeGreaterThan(a[0].time);

  await produce(hub.at, { id: 'b', keys: ['live'] });
  expect((await cli(['send', path, ...flagsOf(hub)]).done).stderr).toContain('"b" is live');
  expect((await cli(['send', path, '--id', 'again', '--speed', 'max', ...flagsOf(hub)]).done).code).toBe(0);
  expect((await take(consumers[2], 2)).map(({ values }) => values[0])).toEqual([1, 2]);
  expect(hub.stream('b')).toMatchObject({ keys: ['live'], online: true });
});

test("an export's sensors align and play together", async () => {
  const path = file(
    zip({
      'Accelerometer.csv': 'Time (s),x\n0,0\n0.2,2\n',
      'Gyroscope.csv': 'Time (s),x\n0.1,5\n0.2,6\n',
      'Network.csv': 'Time (s),type\n0,wifi\n',
    }),
    'export.zip',
  );
  const { stdout, stderr } = await cli(['convert', path, '-', '--align', 10]).done;
  expect(stdout).toBe('time,Accelerometer.x,Gyroscope.x,mark\n0,0,,\n0.1,1,5,\n0.2,2,6,');
  expect(stderr).toContain('"Network" is left out');
  const hub = await startHub();
  await cli(['send', path, '--id', 'phone', ...flagsOf(hub)]).done;
  expect(hub.streams().map(({ id, frames }) => `${id} ${frames}`)).toEqual([
    'phone.Accelerometer 2',
    'phone.Gyroscope 2',
  ]);
});

test('convert gives one stream, and refuses what cannot be meant without leaving a file', async () => {
  const [path, folder] = [file(takeOf(STEPS), 'take.mcap'), scratch()];
  const convert = (name, ...flags) => cli(['convert', path, join(folder, name), ...flags]).done;
  expect((await convert('a.csv')).stderr).toContain('This take has 2 streams');
  expect((await convert('a.csv', '--align', 10, '--stream', 'c')).stderr).toContain('must name one of its streams');
  expect((await convert('a.jsonl', '--align', 10)).stderr).toContain('must end in .csv');
  expect((await cli(['record', 'a', 'b', join(folder, 'a.csv')]).done).stderr).toContain('need an .mcap file');
  expect(readdirSync(folder)).toEqual([]);
  await convert('b.csv', '--stream', 'b');
  expect((await convert('b.csv', '--align', 10)).stderr).toContain('exists already');
  expect(existsSync(join(folder, 'b.csv')) && readFileSync(join(folder, 'b.csv'), 'utf8')).toBe(
    'time,y\n7.1,1\n7.2,2\n',
  );
});
