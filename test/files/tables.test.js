import { describe, expect, test } from 'vitest';
import { read } from '../support/files.js';
import { zip } from '../support/zip.js';

const said = (...hints) => hints.map((hint) => expect.stringContaining(hint));
const lines = (count, line) => Array.from({ length: count }, (_, index) => `${line(index)}\n`).join('');
const timesOf = ({ rows }) => rows.map(([time]) => time);
const near = (...times) => times.map((time) => expect.closeTo(time, 6));
const valuesOf = ({ rows }) => rows.map((row) => row.slice(1));

describe('spaces between the columns', () => {
  test.each([
    ['whole numbers that look like thousands', 'ax ay az\n512 498 620\n513 499 621\n'],
    ['aligned columns', '  ax    ay \t az\r\n 512   498   620 \r\n 513   499   621 \r\n'],
    ["NumPy's header and numbers", '# ax ay az\n5.12e+02 4.98e+02 6.2e+02\n# paused a bit\n513 499 621'],
    ['a title with a comma', 'Bench test, second day of it\nax ay az\n512 498 620\n513 499 621\n'],
    ["a terminal's colours", '\x1b[32max ay az\x1b[0m\n512 498 620\n513 499 621\n'],
    ['names in quotes', '"ax" "ay" "az"\n512 498 620\n513 499 621\n'],
    ['tabs under a header with spaces', 'ax ay az\n512\t498\t620\n513\t499\t621\n'],
    ['decimal commas', 'ax ay az\n512,0 498,0 620,0\n513,0 499,0 621,0\n'],
    ['a row of units', 'ax ay az\n(mg) (mg) (mg)\n512 498 620\n513 499 621\n'],
  ])('%s', async (_, content) => {
    const result = await read(content);
    expect([result.keys, valuesOf(result), result.notices]).toEqual([
      ['ax', 'ay', 'az'],
      [
        [512, 498, 620],
        [513, 499, 621],
      ],
      said('with spaces'),
    ]);
  });

  test('under a header with too many words, whole numbers stay apart', async () => {
    expect(valuesOf(await read('Acc X Acc Y Acc Z\n512 498 620\n'))).toEqual([[512, 498, 620]]);
  });

  test('a unit in brackets stays with its name, and a short row is refused', async () => {
    expect(await read('Time (ms) "Acc X" y [g]\n500 1 2\n')).toMatchObject({
      keys: ['Acc X', 'y [g]'],
      rows: [[0.5, 1, 2]],
    });
    await expect(read('x y\n1 2\n3 4\n5\n')).rejects.toThrow('Line 4, column 2: the row ends');
  });

  test.each([
    [
      'level\n1 234\n2 345\n',
      [[1234], [2345]],
      [
        [1, 234],
        [2, 345],
      ],
    ],
    [
      'level\n1,5\n2,5\n',
      [[1.5], [2.5]],
      [
        [1, 5],
        [2, 5],
      ],
    ],
  ])('%j is one column, which is said, unless --keys names two', async (content, one, two) => {
    const result = await read(content);
    expect([valuesOf(result), result.notices]).toEqual([one, said('one number')]);
    expect(valuesOf(await read(content, { keys: ['a', 'b'] }))).toEqual(two);
  });
});

describe('no header', () => {
  test.each([
    '1.5,-2\n3,4\n',
    '1.5, -2,\n3, 4,\n',
    '1,5;-2\n3;4\n',
    '1,5\t-2\n3\t4\n',
    '1,5 -2\n3,0 4\n',
    '=~=~= terminal log 2024.01.02 03:04:05 =~=~=\n1.50  -2.00 \n3.00  4.00 \n',
    'Ready\n1.5,-2\n3,4\n',
    '2\n1.5 -2\n3 4\n',
  ])('%j has two frames, and made-up names that are said', async (content) => {
    const result = await read(content);
    expect([result.keys, valuesOf(result), result.notices.at(-1)]).toEqual([
      ['field_1', 'field_2'],
      [
        [1.5, -2],
        [3, 4],
      ],
      expect.stringContaining('--keys'),
    ]);
  });

  test('messages and torn lines in a log are left out and counted', async () => {
    const result = await read('1,2,3\n4,5,6\nrst:0x1 (POWERON_RESET)\n7,8,9\n1,2,3\n4,5');
    expect([result.rows.length, result.notices.at(-1)]).toEqual([4, expect.stringMatching(/2 lines.*line 3, "rst/)]);
  });

  test('--keys names every column, also in place of a header, and --time takes a number', async () => {
    const expected = { keys: ['x'], rows: [[0.5, 2]] };
    expect(await read('500 2\n', { keys: ['millis', 'x'] })).toMatchObject({ ...expected, notices: [] });
    expect(await read('Sensor found\n500 2\n', { keys: ['millis', 'x'] })).toMatchObject(expected);
    expect((await read('2,500\n', { time: '2', timeUnit: 'ms' })).rows).toEqual(expected.rows);
    await expect(read('1,2,3\n', { keys: ['a', 'b'] })).rejects.toThrow('2 names, but the table has 3 columns');
  });

  test("a serial monitor's clock gives the times", async () => {
    expect((await read('00:00:01.250 -> 1 2\n00:00:01.500 -> 3 4\n')).rows).toEqual([
      [1.25, 1, 2],
      [1.5, 3, 4],
    ]);
  });

  test('a first row with one bad cell, taken as the header, is said', async () => {
    expect((await read('ovf,2.5,3\n1,2,3\n')).notices).toEqual(said('may be a row of data'));
  });

  test('a sep line that no longer holds is no header', async () => {
    expect((await read('"sep=\t"\nx;y\n1;2\n')).keys).toEqual(['x', 'y']);
  });

  test('prose is no table', () =>
    expect(read('Take 3 of the day\nwas the best, I think.\nWe stopped at 5 and\nwent home.\n')).rejects.toThrow(
      /no column has numbers|no table/,
    ));
});

describe('a log with labels', () => {
  test('remarks are no keys, and a clock among the values gives the times', async () => {
    expect(
      await read('Free heap: 2900\nmillis:500,x:1,y:2\nmillis:750,x:3,y:4\nmillis:1000,x:5,y:6\nmillis:12'),
    ).toMatchObject({
      keys: ['x', 'y'],
      rows: [
        [0.5, 1, 2],
        [0.75, 3, 4],
        [1, 5, 6],
      ],
      notices: said('2 lines, of which the first is line 1'),
    });
  });

  test.each([
    [
      '>a:500:1\n>b:500:2\n>a:750:3\n>b:750:4\n',
      [
        [0.5, 1, NaN],
        [0.5, NaN, 2],
        [0.75, 3, NaN],
        [0.75, NaN, 4],
      ],
    ],
    [
      '00:00:01.250 -> x:1\n00:00:01.500 -> x:2\n',
      [
        [1.25, 1],
        [1.5, 2],
      ],
    ],
    [
      '(1, 2)\n(3, 4)\n',
      [
        [undefined, 1, 2],
        [undefined, 3, 4],
      ],
    ],
  ])('%j', async (content, rows) => expect((await read(content)).rows).toEqual(rows));
});

describe('a row of units', () => {
  test.each([
    'ms,m/(s^2),no_units',
    'milliseconds,furlongs,smoots',
    'msec,degrees per second,',
    'ms,1,1',
    'ms,kOhms,mV\n,Smp,Avg',
  ])('%j gives no keys, but the unit of time', async (units) => {
    expect(await read(`Node7,Node7,Node7\ntime,x,y\n${units}\n500,1,2\n750,3,4\n`)).toMatchObject({
      keys: ['x', 'y'],
      rows: [
        [0.5, 1, 2],
        [0.75, 3, 4],
      ],
      notices: said('as units'),
    });
  });

  test.each(['Celsius,percent,zorks', 'zorks,zorks,blips'])('%j needs no time to be seen', async (units) => {
    expect((await read(`a,b,c\n${units}\n1,2,3\n`)).keys).toEqual(['a', 'b', 'c']);
  });

  test.each(['Accel,Accel,Accel', 'Subject,left,seated'])('names under %j are no units', async (title) => {
    expect((await read(`${title}\nx,y,z\n1,2,3\n`)).keys).toEqual(['x', 'y', 'z']);
  });
});

test.each([
  ['hand,wrist,foot,heel\nx,y,x,y\n1,2,3,4\n', ['x', 'y', 'x_2', 'y_2']],
  ['Subject,left,seated\nA,B,C\n1,2,3\n', ['A', 'B', 'C']],
  ['label,v\nx=1,2\nx=2,3\nx=3,4\n', ['v']],
  ['total\n1 234 567\n2 345 678\n', ['total']],
])('%j only looks like units, labels or columns', async (content, keys) =>
  expect((await read(content)).keys).toEqual(keys),
);

describe('a rate in the title', () => {
  test.each([
    ['// Start Time: 0\n// Sample rate: 100.0Hz', 100],
    ['// Update Rate: 73,5Hz', 73.5],
    ['Sampling frequency (kHz),2', 2000],
    ['# fs = 250', 250],
    ['Sample interval: 20 ms', 50],
    ['Created at 30 Hz Filter Normal', 30],
    ['Low-pass filter 5 Hz\nWalk, 200 Hz', 200],
  ])('%j is %d Hz', async (title, rate) => {
    const result = await read(`${title}\nx,y,z\n1,2,3\n3,4,5\n`);
    expect([timesOf(result), result.notices.at(-1)]).toEqual([
      near(0, 1 / rate),
      expect.stringContaining(`${rate} Hz`),
    ]);
  });

  test.each(['Baud rate: 115200', 'Heart rate: 60', 'Cutoff 20 Hz', 'Accel 100 Hz\nGyro 200 Hz'])(
    '%j is none',
    async (title) => {
      expect(timesOf(await read(`${title}\nx,y\n1,2\n`))).toEqual([undefined]);
    },
  );

  test("a time column or the user's rate comes first, and a counter shows lost rows", async () => {
    expect(timesOf(await read('Rate: 10 Hz\ntime,x\n0.5,1\n'))).toEqual([0.5]);
    expect(timesOf(await read('Rate: 10 Hz\nx,y\n1,1\n', { rateGiven: true }))).toEqual([undefined]);
    const counted = [65533, 65534, 65535, 0, 1, 4].map((count) => ` ${count}\t1\t\n`).join('');
    expect(timesOf(await read(`Rate: 10 Hz\nCounter\tx\n${counted}`))).toEqual(near(0, 0.1, 0.2, 0.3, 0.4, 0.7));
  });
});

describe('the time column', () => {
  test.each([
    ['ChipTimeUS', [50000, 59000, 68000], [0.05, 0.059, 0.068]],
    ['uptime_ms', [10, 20, 30], [0.01, 0.02, 0.03]],
    ['ms', [10, 20, 30], [0.01, 0.02, 0.03]],
    ['sample_time', [0.5, 0.75, 1], [0.5, 0.75, 1]],
    ['N7_Timestamp_Unix_CAL', ['1.7000000000001E12', '1.7000000000101E12'], [1700000000.0001, 1700000000.0101]],
  ])('%s is guessed, and that is said', async (name, cells, times) => {
    const result = await read(`x,${name}\n${cells.map((cell) => `1,${cell}`).join('\n')}`);
    expect([result.keys, timesOf(result), result.notices]).toEqual([['x'], near(...times), said('taken as the time')]);
  });

  test.each([
    ['reaction time (ms)', [300, 250, 400, 410]],
    ['SampleTimeFine', [100, 200, 300]],
    ['count', [0.5, 1, 1.5]],
  ])('%s stays a key', async (name, cells) => {
    expect((await read(`x,${name}\n${cells.map((cell) => `1,${cell}`).join('\n')}`)).keys).toEqual(['x', name]);
  });

  test('--time names any column, or none', async () => {
    const content = 'time,Tick,x\n9.5,500,1\n';
    expect(await read(content, { time: 'tick', timeUnit: 'ms' })).toMatchObject({ rows: [[0.5, 1]], notices: [] });
    expect((await read(content, { time: 'Tick' })).notices).toEqual(said('read as seconds'));
    expect((await read(content, { time: 'none' })).rows).toEqual([[undefined, 9.5, 500, 1]]);
    await expect(read(content, { time: 'tock' })).rejects.toThrow('"time", "Tick", "x"');
  });

  test("a spreadsheet's damage is named", async () => {
    const content = 'Time (s);x;y\n5,00E+06;-1,25E+09;9,81E+09\n1,50E+07;-1,30E+09;9,79E+09\n';
    await expect(read(content)).rejects.toThrow('damaged by a spreadsheet');
    expect((await read(content, { time: 'Time (s)' })).notices).toEqual(said('damaged by a spreadsheet'));
  });
});

describe("a timecode's base", () => {
  const pad = (number, digits = 2) => String(number).padStart(digits, '0');
  const code = (frame, base) =>
    `00:${pad(Math.floor(frame / base / 60))}:${pad(Math.floor(frame / base) % 60)}:${pad(frame % base)}`;
  const stepsOf = (result) => [
    ...new Set(
      timesOf(result)
        .slice(1)
        .map((time, row) => Math.round(1 / (time - result.rows[row][0]))),
    ),
  ];

  test.each([15, 24, 25, 30, 50, 120])(
    'a face that counts %d frames, with a row count as decimals, steps evenly',
    async (base) => {
      const rows = lines(1100, (frame) => `${code(frame, base)}.${pad(frame % 1000, 3)},61,0.5`);
      const result = await read(`Timecode,BlendShapeCount,JawOpen\n${rows}`);
      expect([stepsOf(result), result.notices]).toEqual([[base], said(`at ${base} frames`)]);
    },
  );

  test('30 rows a second on a base of 60 keep that base, also with rows missing, and --fps has the last word', async () => {
    const rows = lines(200, (row) => (row % 30 > 26 && row < 60 ? '' : `${code(2 * row + 1, 60)}.652,61,0.5`));
    const take = `Timecode,BlendShapeCount,JawOpen\n${rows}`;
    const result = await read(take);
    expect([timesOf(result)[1], result.notices]).toEqual([...near(3.652 / 60), []]);
    expect(timesOf(await read(take, { fps: 100 }))[1]).toBeCloseTo(0.03652, 6);
  });

  test.each([
    [
      ['10:32:15:0120', '10:32:15:0220'],
      [37935.012, 37935.022],
    ],
    [
      ['10:32:15:012', '10:32:15:022'],
      [37935.012, 37935.022],
    ],
    [
      ['00:00:01:0980', '00:00:01:0990', '00:00:02:0000'],
      [1.98, 1.99, 2],
    ],
    [['1970-01-02 00:00:01:250'], [86401.25]],
  ])('%j has a colon before its fraction', async (cells, times) => {
    expect(timesOf(await read(`time,x\n${cells.map((cell) => `${cell},1`).join('\n')}`))).toEqual(near(...times));
  });
});

describe('what a board printed, saved', () => {
  test("the serial monitor's time does not swallow the first of several numbers with commas", async () => {
    expect(await read('00:00:01.250 -> 1,2\n00:00:01.500 -> 3,4\n')).toMatchObject({
      keys: ['field_1', 'field_2'],
      rows: [
        [1.25, 1, 2],
        [1.5, 3, 4],
      ],
    });
  });

  test('indented lines under different headings do not share a key', async () => {
    const { keys } = await read(lines(3, () => 'Accelerometer:\n X = 1.0\n Y = 2.0\nGyroscope:\n X = 100.0'));
    expect(keys).toEqual(['Accelerometer_X', 'Accelerometer_Y', 'Gyroscope_X']);
  });

  test("SensaGram's sensors do not share keys, and its clock counts nanoseconds", async () => {
    const line = (index) =>
      JSON.stringify({
        type: `android.sensor.${['light', 'pressure'][index % 2]}`,
        timestamp: 4e14 + index * 5e8,
        values: [index],
      });
    const result = await read(lines(4, line));
    expect([result.keys, timesOf(result)]).toEqual([['light', 'pressure'], near(4e5, 4e5 + 0.5, 4e5 + 1, 4e5 + 1.5)]);
  });

  test('a timestamp with a unit is the time, however unevenly it rises', async () => {
    expect(timesOf(await read('imu_Timestamp,x\nms,g\n0,1\n200,2\n600000,3\n'))).toEqual([0, 0.2, 600]);
  });
});

describe('a name that may be a temperature', () => {
  test.each(['T_min', 'tMin', 't_h', 'T (min)', 'T_in', 'T_IN', 'T In', 'T_s', 'T_sensor'])(
    '%s is a key if it goes down, and that is said',
    async (name) => {
      expect(await read(`${name};x\n3,5;9\n3,25;11\n4;12\n`)).toMatchObject({
        keys: [name, 'x'],
        notices: said(`"${name}" is read as a key. If it is the time, give --time.`),
      });
    },
  );

  test('it is the time if it only rises, and that is said', async () => {
    const content = 'T_min,x\n1,9\n2,11\n4,12\n';
    const result = await read(content);
    expect([timesOf(result), result.notices]).toEqual([[60, 120, 240], said('"T_min" is taken as the time, in min')]);
    expect(await read(content, { time: 'none' })).toMatchObject({ keys: ['T_min', 'x'], notices: [] });
  });

  test.each(['T_min', 'T'])('%s is a key beside a real time, even if it rises', async (name) => {
    expect(await read(`date,${name},x\n2024-03-01,1,9\n2024-03-02,2,11\n`)).toMatchObject({
      keys: [name, 'x'],
      notices: [],
    });
  });

  test('a coarse timestamp still beats a temperature that rises, and that is said', async () => {
    const result = await read(
      `timestamp,T_in,x\n${lines(18, (row) => `2024-03-01 10:0${Math.floor(row / 6)},${20 + row},9`)}`,
    );
    expect(result).toMatchObject({ keys: ['T_in', 'x'], notices: said('"T_in" is read as a key') });
    expect(timesOf(result).at(-1) - timesOf(result)[0]).toBe(120);
  });

  test('a fall far down is said, once', async () => {
    const { notices } = await read(`T_min,x\n${lines(3005, (row) => `${Math.min(row, 6000 - row)},9`)}`);
    expect(notices).toEqual(said('is taken as the time', 'Line 3003: "T_min" goes down'));
  });

  test('a date that stands still is no rival', async () => {
    expect(timesOf(await read(`date,t_min,x\n${lines(3, (row) => `2024-03-01,${row},9`)}`))).toEqual([0, 60, 120]);
  });

  test('--time or a row of units settles it', async () => {
    const told = await read('T_min,x\n2,9\n1,11\n', { time: 'T_min' });
    expect([timesOf(told), told.notices]).toEqual([[120, 60], []]);
    expect(timesOf(await read('T_min,x\nmin,mm\n2,9\n1,11\n'))).toEqual([120, 60]);
    expect((await read('T_min,x\n°C,mm\n1,9\n2,11\n')).keys).toEqual(['T_min', 'x']);
  });

  test.each(['Time (min)', 'time_min', 't (min)', 't/min'])('%s is plainly a time', async (name) => {
    const result = await read(`${name},x\n1,9\n2,11\n`);
    expect([timesOf(result), result.notices]).toEqual([[60, 120], []]);
  });
});

describe('several sensors in one table', () => {
  const turns = (line) => lines(6, (row) => line(row >> 1, row % 2 ? 'gyro' : 'accel', row));
  const forms = [
    ['a column named for it', `time_s,sensor,x\n${turns((...cells) => cells.join())}`],
    ['any column of text', `time_s,what,x\n${turns((...cells) => cells.join())}`],
    ['JSON lines', turns((time_s, sensor, x) => JSON.stringify({ time_s, sensor, x }))],
    ['a JSON array', `[${turns((time_s, kind, x) => `${x ? ',' : ''}${JSON.stringify({ time_s, kind, x })}`)}]`],
  ];

  test.each(forms)('%s: the mixing is said, and --stream picks one', async (_, content) => {
    expect((await read(content)).notices).toContainEqual(
      expect.stringMatching(/"accel", "gyro".* are mixed in one stream.*--stream "accel"/),
    );
    expect(await read(content, { stream: 'Gyro' })).toMatchObject({
      rows: [0, 1, 2].map((time) => [time, 2 * time + 1]),
      notices: said('as text'),
    });
  });

  test('in a zip, where --stream picks the file, the advice is to unzip it', async () => {
    expect((await read(zip({ 'log.csv': forms[0][1] }))).notices.at(-1)).toMatch(/mixed.*Unzip it for that/);
  });

  test('a sensor that starts far down is noticed, and can be picked', async () => {
    const content = `time_s,Sensor name,x\n${lines(3000, (row) => `${row},accel,1`)}0,gyro,2\n`;
    expect((await read(content)).notices).toEqual(said('as text', 'mixed'));
    expect(await read(content, { stream: 'gyro' })).toMatchObject({
      rows: [[0, 2]],
      notices: said('The first rows have no "gyro" under "Sensor name", only "accel".', 'as text'),
    });
  });

  test('--stream does not hide that another column still mixes devices', async () => {
    const rows = (devices) => lines(8, (row) => `${row},${devices[row % 2]},${row < 4 ? 'gyro' : 'accel'},1`);
    const noticesOf = async (devices) =>
      (await read(`time_s,device,sensor,x\n${rows(devices)}`, { stream: 'gyro' })).notices;
    expect(await noticesOf('AB')).toEqual(said('as text', 'under "device" are mixed'));
    expect(await noticesOf('AA')).toEqual(said('as text'));
  });

  test('sensors may have numbers', async () => {
    const content = 'time_s,sensor_id,x\n0,1,5\n0,2,6\n';
    expect((await read(content)).notices).toEqual(said('mixed'));
    expect((await read(content, { stream: '2' })).rows).toEqual([[0, 2, 6]]);
  });

  test.each([
    ['one sensor', 'sensor', () => 'accel'],
    ['labels that last', 'activity', (row) => (Math.floor(row / 10) % 2 ? 'walk' : 'sit')],
    ['a note now and then', 'note', (row) => ['left', '', 'right', ''][row % 4]],
    ['a new word in each row', 'picture', (row) => `shot${row}.png`],
  ])('%s raises no alarm', async (_, name, cell) => {
    const { notices } = await read(`time_s,${name},x\n${lines(40, (row) => `${row},${cell(row)},1`)}`);
    expect(notices).toEqual(said('as text'));
  });

  test.each(['x,y\n1,2\n', '{"x":1}\n', '[{"x":1}]', '{"type":"frame","values":{"x":1}}\n'])(
    '--stream is said to do nothing for %j',
    async (content) => {
      expect((await read(content, { stream: 'gyro' })).notices).toEqual(said('--stream does nothing'));
    },
  );
});
