import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { consume } from '../../src/client/node.ts';
import { CHATTER } from '../support/board.js';
import { startHub } from '../support/hub.js';
import { cli } from '../support/programs.js';

async function piping(args = [], options = {}) {
  const hub = await startHub();
  const view = await consume(hub.at, { id: 's' });
  onTestFinished(() => view.close());
  const frames = view[Symbol.asyncIterator]();
  const send = cli(['send', '-', '--id', 's', '--hub', hub.at, ...args], options);
  async function next() {
    const { keys, values, time } = (await frames.next()).value;
    return { row: keys.map((key, at) => `${key}=${values[at]}`).join(' '), time };
  }
  return { send, next };
}

test.each([
  ['1,2,3', '2,3', 'field_1=1 field_2=2 field_3=3', []],
  ['1 2 3', '1 2 31 2 3', 'a=1 b=2 c=3', ['--keys', 'a,b,c']],
  ['x:1,y:2', 'x:1,y', 'x=1 y=2', []],
  ['{"x":1}', '{"x', 'x=1', []],
])('%s streams line by line, through boot chatter and the torn line %s', async (line, torn, row, args) => {
  const { send, next } = await piping(args);
  for (const before of [CHATTER, [], [torn]]) {
    send.stdin.write([...before, line, ''].join('\r\n'));
    expect((await next()).row).toBe(row);
  }
  send.stdin.end();
  const { code, stderr } = await send.done;
  expect([code, stderr]).toEqual([0, expect.stringMatching(/: ets Jun.*Ignored 12 lines.*Sent 3 frames/s)]);
});

test.each([
  ['--speed 2', 'x:1\nx:2\nx:3\n', 1],
  ['--speed 0.5', 'x\n1\n2\n3\n', 1],
  ['--speed max', 'x:1\nx:2\nx:3\n', 0],
  ['--speed 2 --rate 100', 'x:1\nx:2\nx:3\n', 0],
  ['--speed 2', 'time,x\n0.01,1\n0.02,2\n0.03,3\n', 0],
])('with %s, %j is sent, with %i notice that the speed does nothing', async (flags, lines, notices) => {
  const { send, next } = await piping(flags.split(' '));
  send.stdin.end(lines);
  expect([await next(), await next(), await next()].map(({ row }) => row)).toEqual(['x=1', 'x=2', 'x=3']);
  const { code, stderr } = await send.done;
  expect([code, stderr.split('--speed does nothing').length - 1]).toEqual([0, notices]);
});

test('a saved log with chatter, a header and a torn row is played to its end', async () => {
  const { send, next } = await piping();
  send.stdin.end([...CHATTER, 'x,y', '1,2', '3,4', '5', '6,7', ''].join('\n'));
  expect([await next(), await next(), await next()].map(({ row }) => row)).toEqual(['x=1 y=2', 'x=3 y=4', 'x=6 y=7']);
  expect((await send.done).code).toBe(0);
});

test.each([
  ['time,x\n1,1', '# 3 frames dropped\n# an unknown number of frames dropped\n1.1,2'],
  [
    '{"type":"schema","keys":["x"]}\n{"type":"frame","time":1,"values":{"x":1}}',
    '{"type":"gap","dropped":3}\n{"type":"status","online":true,"reset":true}\n{"type":"frame","time":1.1,"values":{"x":2}}',
  ],
])("tail's marks in a live pipe are told as missing frames, and are no ignored lines: %j", async (first, rest) => {
  const { send, next } = await piping();
  send.stdin.write(`${first}\n`);
  await next();
  send.stdin.end(`${rest}\n`);
  expect((await next()).row).toBe('x=2');
  const { stderr } = await send.done;
  expect(stderr).toContain('3 were dropped, and an unknown number were lost at 1 reset');
  expect(stderr).not.toContain('Ignor');
});

test('a saved table with decimal commas and no header has the columns that it has as a file', async () => {
  const { send, next } = await piping();
  send.stdin.end('1,5\t2,5\n3,5\t4,5\n');
  expect((await next()).row).toBe('field_1=1.5 field_2=2.5');
});

test.each([
  ['No.,x', 'No.=1 x=2'],
  ['Zeit,x', 'x=2'],
  ['BlendShapeCount,x', 'x=2'],
])('the live header %s gives the keys that it gives in a file', async (header, row) => {
  const { send, next } = await piping();
  send.stdin.write(`${header}\n1,2\n`);
  expect((await next()).row).toBe(row);
});

test('a live pipe is not paced, though ten minutes had piled up, and those keep their true times', async () => {
  const { send, next } = await piping();
  const piled = Array.from({ length: 600 }, (_, second) => `${second * 1000},${second}\n`);
  send.stdin.write(`millis,x\n${piled.join('')}`);
  const began = performance.now();
  const printing = setInterval(() => send.stdin.write(`${Math.round(600_000 + performance.now() - began)},-1\n`), 10);
  onTestFinished(() => clearInterval(printing));
  const frames = [];
  while (frames.at(-1)?.row !== 'x=-1') frames.push(await next());
  expect(frames).toHaveLength(601);
  expect(await send.err.next((line) => line.includes('millis" gives'))).toContain('capture times, in milliseconds');
  // On a busy machine the first frame leaves before the pipe has shown itself live, and no later one may be older.
  expect(frames.map(({ time }) => time)).toEqual(frames.map(({ time }) => time).sort((a, b) => a - b));
});

test('a line that comes alone is never held back, wherever its clock jumps', async () => {
  const { send, next } = await piping();
  for (const minutes of [0, 10, 20]) {
    send.stdin.write(`{"type":"frame","time":${minutes * 60},"values":{"x":${minutes}}}\n`);
    expect((await next()).row).toBe(`x=${minutes}`);
    await delay(5);
  }
});

test.each([
  ['a table', 'time,x\n0,1\n0.2,2\n600,3\n', true],
  ['a table whose pipe stays open', 'time,x\n0,1\n0.2,2\n600,3\n', false],
  [
    'dates and text',
    'date,note,x\n2024-01-20 10:00:00.0,a,1\n2024-01-20 10:00:00.2,b,2\n2024-01-20 10:10:00.0,c,3\n',
    false,
  ],
  ['tabs and decimal commas', '"Time (s)"\t"x"\n0,0\t1,0\n0,2\t2,0\n600,0\t3,0\n', true],
  ['a row of units', 'time\tx\t\nms\tm/s\t\n0\t1\t\n200\t2\t\n600000\t3\t\n', true],
  ['UTF-16', Buffer.from('\ufefftime,x\n0,1\n0.2,2\n600,3\n', 'utf16le'), true],
  ["a board's log", 'Sensor is ready\nmillis:100,x:1\nmillis:300,x:2\nmillis:600000,x:3\n', true],
])('a recording still replays at its pace: %s', async (_, text, ends) => {
  const { send, next } = await piping();
  send.stdin[ends ? 'end' : 'write'](text);
  const [first, second] = [await next(), await next()];
  expect([first.row, second.row]).toEqual(['x=1', 'x=2']);
  // The third frame is due in ten minutes.
  send.kill('SIGINT');
  expect((await send.done).stderr).toContain('Sent 2 frames.');
});

test('under a 256 MB heap, lines beyond every limit are counted and the stream goes on', async () => {
  const { send, next } = await piping([], { env: { NODE_OPTIONS: '--max-old-space-size=256' } });
  send.stdin.write('x:1\n');
  await next();
  const commas = Buffer.alloc(2 ** 20, ',');
  for (let megabytes = 0; megabytes < 300; megabytes++) if (!send.stdin.write(commas)) await once(send.stdin, 'drain');
  send.stdin.end(`\n${'1,'.repeat(100_000)}\n{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}\nx:2\n`);
  expect((await next()).row).toBe('x=2');
  expect((await send.done).stderr).toMatch(/Ignored 3 lines: .*over 256 KiB.*over 4096 values.*over 8 deep/);
});
