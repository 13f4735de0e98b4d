import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ask, scratch, startHub } from '../support/hub.js';
import { aligned, columnsOf, takeOf } from '../support/takes.js';

async function tableOf(steps, params = { align: 10, exact: true }) {
  const stateDir = scratch();
  mkdirSync(join(stateDir, 'recordings'));
  writeFileSync(join(stateDir, 'recordings/a.mcap'), takeOf(steps));
  const hub = await startHub({ stateDir });
  const { path, error } = await ask(hub, 'record.link', { file: 'a.mcap', ...params });
  return error ?? (await fetch(`http://${hub.at}${path}`)).text();
}

test('an exact table has each frame of its one stream as it came, with marks, losses and new keys', async () => {
  const table = await tableOf([
    { time: 0.5, label: '=first' },
    ['board', 1.013, { light: 528 }],
    ['board', 1.013, { light: 540 }],
    ['board', 'gap'],
    ['board', 1.05, { light: Number.NaN }],
    { time: 1.02, label: 'lamp, on' },
    ['board', 'reset'],
    ['board', 2, { knob: 0.1, light: 7 }],
    { time: 3, label: 'last' },
  ]);
  expect(table.split('\n')).toEqual([
    'time,board.light,board.knob,mark',
    "0.5,,,'=first",
    '1.013,528,,',
    '1.013,540,,',
    '1.02,,,"lamp, on"',
    '1.05,NaN,,(frames dropped before this row: 2)',
    '2,7,0.1,(frames dropped before this row: unknown)',
    '3,,,last',
    '',
  ]);
});

test.each([
  ['a gap', [], ['gap'], '(frames dropped after this row: 2)'],
  ['a reset', [], ['gap', 'reset'], '(frames dropped after this row: unknown)'],
  [
    'a frame between gaps',
    ['gap'],
    ['gap', 'gap'],
    '(frames dropped before this row: 2) | (frames dropped after this row: 4)',
  ],
])("one that ends in %s says so in its last frame's row", async (_, before, after, cell) => {
  const losses = (types) => types.map((type) => ['a', type]);
  const steps = [
    ['a', 1, { x: 1 }],
    ...losses(before),
    ['a', 2, { x: 2 }],
    ...losses(after),
    { time: 3, label: 'end' },
  ];
  expect(await tableOf(steps)).toBe(`time,a.x,mark\n1,1,\n2,2,${cell}\n3,,end\n`);
});

test('an aligned table has no cells to leave empty for a loss at its end, so a notice tells of it', async () => {
  const frames = ['a', 'b', 'c'].map((id) => [id, 1, { x: 1 }]);
  const { csv, notices } = await aligned(
    takeOf([['c', 0.9, { x: 1 }], ['c', 'gap'], ...frames, ['a', 'gap'], ['b', 'reset']]),
    10,
  );
  expect(csv).toBe('time,a.x,b.x,c.x,mark\n0.9,,,1,\n1,1,1,1,\n');
  expect(notices).toEqual([
    'Frames of "a" were dropped after its last row (2 in all).',
    'Frames of "b" were dropped after its last row (an unknown number).',
  ]);
});

test('a long one loses no frame', async () => {
  const readings = Array.from({ length: 6000 }, (_, at) => (at * 37) % 1024);
  const table = await tableOf(readings.map((light, at) => ['board', 1.8e9 + at / 97, { light }]));
  expect(columnsOf(table)['board.light']).toEqual(readings);
});

test('several streams are aligned all the same, so exact needs a rate', async () => {
  const steps = [0, 0.2].flatMap((time) => ['a', 'b'].map((id) => [id, time, { x: time * 10 }]));
  expect(await tableOf(steps)).toBe('time,a.x,b.x,mark\n0,0,0,\n0.1,1,1,\n0.2,2,2,\n');
  expect(await tableOf(steps, { exact: true })).toMatchObject({ code: 'bad_option' });
});
