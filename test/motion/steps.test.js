import fc from 'fast-check';
import { Quaternion } from 'three';
import { describe, expect, test } from 'vitest';
import { BLENDSHAPES, FACE_KEYS } from '../../src/motion/face.ts';
import { recognise } from '../../src/motion/layout.ts';
import { RecentMean } from '../../src/motion/rest.ts';
import { between, expectNear, expectTurn, holds, PHONE, QUATERNION, rotations, shaping } from '../support/motion.js';

const bone = (name) => 'px py pz qx qy qz qw'.split(' ').map((part) => `${name}_${part}`);
const xyz = (...stems) => stems.flatMap((stem) => [...'xyz'].map((part) => stem + part));
const BODY = ['Hips', 'LeftHand', 'RightHand', 'Head'].flatMap(bone);
const PRESETS = ['A', 'O', 'Blink_L', 'Blink_R', 'LookLeft', 'LookRight'];
const frames = (width, value = between(-1, 1)) => fc.array(value, { minLength: width, maxLength: width });
const WILD = [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];

/** Runs one frame, given and returned by name. */
function byName(values, query, rest) {
  const shape = shaping(Object.keys(values), query, rest);
  const out = shape(Object.values(values));
  return Object.fromEntries(shape.shaper.names.map((name, at) => [name, out[at]]));
}

describe('keys', () => {
  const summary = (names) => {
    const { blendshapes, quaternions, vectors, rates, bones, buttons } = recognise(names);
    const stems = (groups) => groups.map(({ stem, name }) => stem ?? name);
    const [shapes, pressed] = [blendshapes.length, buttons.map((at) => names[at])];
    const found = {
      shapes,
      pressed,
      turns: stems(quaternions),
      vectors: stems(vectors),
      rates: stems(rates),
      bones: stems(bones),
    };
    return Object.fromEntries(Object.entries(found).filter(([, each]) => each.length ?? each));
  };

  test.each([
    [PHONE, { turns: ['q'], vectors: ['a', 'g'], rates: ['r'], pressed: ['touch'] }],
    [['p1.online', 'p1.a', 'p1.a_count', 'p1.sx', 'p1.sy'], { pressed: ['p1.online', 'p1.a', 'p1.a_count'] }],
    [FACE_KEYS, { shapes: 52 }],
    [['_neutral', 'eyeBlink_L', 'jawLeft', 'facejawopen', 'cam/mouthSmile_R'], { shapes: 4 }],
    [[...PRESETS, ...BODY], { shapes: 6, bones: ['Hips', 'LeftHand', 'RightHand', 'Head'] }],
    [['A', 'E', 'I', 'O', 'r', 'g', 'b', 'width', 'humid'], {}],
    [[...'xyzw'].map((part) => `muse/eeg_${part}`), {}],
    [[...'wxyz'].map((part) => `quaternion_${part}`), { turns: ['quaternion_'] }],
    [[...'xyz'].map((part) => `Gyroscope ${part} (rad/s)`), { rates: ['Gyroscope '] }],
    [[...'xyz'].flatMap((part) => [`euler_${part}`, `gyrosc/gyro_${part}`]), {}],
    [xyz('accelerometeruncalibrated_', 'turnRate_'), { vectors: ['accelerometeruncalibrated_'], rates: ['turnRate_'] }],
    [xyz('hand_l_', 'hand_r_', 'imu_r_'), { vectors: ['hand_l_', 'hand_r_'], rates: ['imu_r_'] }],
    [['thumb', 'index', 'middle', 'sample_count'], { pressed: ['sample_count'] }],
    [['index', 'level (raw)', 'count (1)'], { pressed: ['index', 'count (1)'] }],
  ])('%j are recognised', (names, expected) => expect(summary(names)).toEqual(expected));

  // At this length, work that grows with the square of it would take many minutes.
  test.each([' ', '(', ' (', 'A', '_l'])('that are a million of %j hold nothing up', (part) => {
    const name = `a${part.repeat(1e6)}b`;
    expect(shaping([name, ...xyz(name), 'JawOpen'], 'smooth=1&mirror=1&gain=c:2').shaper.names).toHaveLength(5);
  });

  test('are looked at once, however many steps and routes ask', () => {
    expect(recognise(PHONE)).toBe(recognise(PHONE));
  });

  test('of a quaternion may come in any order', () => {
    expect(byName({ qw: 4, qz: 3, qy: 2, qx: 1 }, 'axes=godot')).toEqual({ qx: 1, qy: 3, qz: -2, qw: 4 });
  });

  test('are said aloud when a step relies on them', () => {
    expect(shaping([...PHONE, 'compass'], 'smooth=1').shaper.notes).toEqual([
      'Taken as quaternions (x, y, z, w): "qx" to "qw".',
      'Taken as vectors: "ax" to "az", "gx" to "gz".',
      'Taken as rotation rates: "rx" to "rz".',
      'Taken as buttons or counters: "touch".',
      expect.stringContaining('"compass" wraps round'),
    ]);
    for (const query of ['mirror=1', 'axes=unity', 'names=vrm0'])
      expect(shaping(['level'], query).shaper.notes).toEqual([expect.stringContaining('changes nothing')]);
    expect(shaping(['EyeBlinkLeft'], 'mirror=1').shaper.notes).toContain(
      'mirror finds no other side for "EyeBlinkLeft".',
    );
  });
});

describe('the mirror', () => {
  test('twice changes nothing, to the bit', () => {
    const names = [...FACE_KEYS, ...PHONE, ...BODY, ...PRESETS, 'LeftFoot_px', ...xyz('hand_l_', 'hand_r_')];
    const shape = shaping(names, 'mirror=1');
    holds(frames(names.length, fc.float()), (values) => void expect(shape(shape(values))).toEqual(values));
  });

  test('swaps the sides of a face and a body', () => {
    const rest = Object.fromEntries([...FACE_KEYS, ...BODY].map((name) => [name, 0]));
    const moved = {
      EyeBlinkLeft: 1,
      JawLeft: 2,
      JawOpen: 3,
      LeftEyeYaw: 4,
      LeftEyePitch: 5,
      LeftHand_px: 6,
      LeftHand_qx: 7,
      Head_qy: 8,
    };
    const out = Object.entries(byName({ ...rest, ...moved }, 'mirror=1')).filter(([, value]) => value);
    expect(Object.fromEntries(out)).toEqual({
      EyeBlinkRight: 1,
      JawRight: 2,
      JawOpen: 3,
      RightEyeYaw: -4,
      RightEyePitch: 5,
      RightHand_px: -6,
      RightHand_qx: 7,
      Head_qy: -8,
    });
  });

  test.each([
    ['vectors', xyz('hand_l_'), xyz('hand_r_'), [-1, 2, 3]],
    ['quaternions', QUATERNION.map((q) => `left.${q}`), QUATERNION.map((q) => `right.${q}`), [1, -2, -3, 4]],
    ["bones in VRM 1's spelling", bone('leftHand'), bone('rightHand'), [-1, 2, 3, 4, -5, -6, 7]],
    ["an app's own blendshapes", ['browInnerUpLeft'], ['browInnerUpRight'], [1]],
  ])('swaps the sides of %s', (_, left, right, expected) => {
    const zeros = left.map(() => 0);
    const shape = shaping([...left, ...right, 'JawOpen', 'color_r'], 'mirror=1');
    expectNear(shape([...left.map((_, at) => at + 1), ...zeros, 0.5, 9]), [...zeros, ...expected, 0.5, 9]);
  });
});

describe('smoothing', () => {
  /** The paper's filter, with the difference taken against the last filtered value. */
  function oneEuro(cutoff, beta) {
    let [y, d, before, dt] = [undefined, 0, undefined, 1 / 60];
    const a = (f) => 1 / (1 + 1 / (2 * Math.PI * f * dt));
    return (x, time) => {
      if (time > before) dt = time - before;
      before = time;
      y ??= x;
      d += a(1) * ((x - y) / dt - d);
      y += a(cutoff + beta * Math.abs(d)) * (x - y);
      return y;
    };
  }

  test('matches the equations, also where time stands still or runs back', () => {
    const samples = fc.array(fc.tuple(between(-5, 5), fc.constantFrom(1 / 60, 0.001, 0.09, 0, -0.5, 100)), {
      minLength: 20,
    });
    holds(between(0.1, 10), between(0, 2), samples, (cutoff, beta, steps) => {
      const [shape, model] = [shaping(['x'], `smooth=${cutoff},${beta}`), oneEuro(cutoff, beta)];
      let time = 1000;
      for (const [x, step] of steps) {
        time += step;
        expectNear(shape([x], time), [model(Math.fround(x), time)], 5);
      }
    });
  });

  test('gives a worked example', () => {
    const shape = shaping(['x'], 'smooth=1');
    expectNear([shape([0], 0), shape([1], 0.1), shape([1], 0.2)].flat(), [0, 0.38587, 0.62284]);
  });

  test('keeps a quaternion unit length, takes the short way, and leaves buttons alone', () => {
    holds(rotations, rotations, fc.boolean(), (from, to, flipped) => {
      const shape = shaping([...QUATERNION, 'touch'], 'smooth=2,0.5');
      shape([...from.toArray(), 0], 0);
      let left = from.angleTo(to);
      for (let frame = 1; frame < 20; frame++) {
        const out = shape(
          [...to.toArray().map((part) => (flipped && frame % 2 ? -part : part)), frame % 2],
          frame / 60,
        );
        const turn = new Quaternion(...out);
        expectNear([turn.length(), out[4]], [1, frame % 2], 6);
        expect(turn.angleTo(to)).toBeLessThan(left + 0.002);
        left = turn.angleTo(to);
      }
    });
  });

  test('is left with no trace of NaN, infinities, a zero quaternion or wild times', () => {
    const names = ['JawOpen', 'HeadYaw', 'HeadPitch', 'HeadRoll', ...QUATERNION];
    const value = fc.oneof(between(-1, 1), fc.constantFrom(...WILD, 0));
    const frame = fc.oneof(frames(names.length, value), fc.constant(Array(names.length).fill(0)));
    const time = fc.oneof(between(0, 10), fc.constantFrom(...WILD, 0, 1e-300, 1e-7, 1e300, -1e300));
    const rest = { JawOpen: 0, HeadYaw: 0, HeadPitch: 0, HeadRoll: 0, qx: 0, qy: 0, qz: 0, qw: 1 };
    holds(fc.array(fc.tuple(frame, time)), (faults) => {
      const shape = shaping(names, 'smooth=1,0.5', rest);
      for (const [values, at] of faults) shape(values, at);
      const good = [0.5, 0.1, 0.2, 0.3, 0.6, 0, 0, 0.8];
      const out = Array.from({ length: 180 }, (_, index) => shape(good, 20 + index / 60)).at(-1);
      expectNear(out.slice(0, 4), good.slice(0, 4));
      expectTurn(out.slice(4), new Quaternion(...good.slice(4)));
    });
  });

  test('lets a NaN through, beside values that go on', () => {
    const shape = shaping(['JawOpen', 'x', ...QUATERNION], 'smooth=1&map=Jaw*:0:1:0:2', { JawOpen: 0.5 });
    shape([1, 1, 0, 0, 0, 1], 0);
    expect(shape([Number.NaN, 1, 0, 0, 0, 0], 0.1)).toEqual([Number.NaN, 1, 0, 0, 0, 0]);
    expect(shape([1, 1, 0, 0, 0, 1], 0.2)).toEqual([2, 1, 0, 0, 0, 1]);
  });

  test('does not freeze on times that stand still after a clump', () => {
    const shape = shaping(['x'], 'smooth=1');
    for (const time of [0, 0.016, 0.016001]) shape([0], time);
    expectNear(Array.from({ length: 200 }, () => shape([1], 0.016001)).at(-1), [1]);
  });
});

describe('a neutral pose', () => {
  test('stretches a blendshape back to 0..1, subtracts only from named keys, and never divides by zero', () => {
    const rest = { JawOpen: 0.5, CheekPuff: 0.5, TongueOut: 1, LeftEyeYaw: 1, HeadYaw: 0.25, level1: 1, other: 1 };
    const now = {
      JawOpen: 0.75,
      CheekPuff: 0.25,
      TongueOut: 1,
      LeftEyeYaw: 3,
      HeadYaw: 1,
      level1: 3,
      other: 3,
      level2: 3,
    };
    expect(byName(now, 'zero=LEV*', rest)).toEqual({
      JawOpen: 0.5,
      CheekPuff: 0,
      TongueOut: 0,
      LeftEyeYaw: 3,
      HeadYaw: 0.75,
      level1: 2,
      other: 3,
      level2: 3,
    });
  });

  test('holds for a face in another spelling, and names the keys that it lacks', () => {
    const shape = shaping(['jawOpen', 'eyeBlink_L', 'cheekPuff'], '', { JawOpen: 0.5, EyeBlinkLeft: 0.5 });
    expect(shape([0.75, 0.5, 0.25])).toEqual([0.5, 0, 0.25]);
    expect(shape.shaper.notes.at(-1)).toBe('The neutral pose has nothing for "cheekPuff". Set it again.');
  });

  test("leaves VRM's Neutral alone, which is 1 in a relaxed face", () => {
    const shape = shaping(
      ['Neutral', ...PRESETS],
      '',
      Object.fromEntries([['Neutral', 1], ...PRESETS.map((key) => [key, 0.5])]),
    );
    expect(shape([1, ...PRESETS.map(() => 0.5)])).toEqual([1, ...PRESETS.map(() => 0)]);
    expect(shape.shaper.notes.join()).not.toContain('again');
  });

  test('is the mean of the last half second, without NaN, and whichever sign a quaternion has', () => {
    const names = ['x', 'never', ...QUATERNION];
    const mean = new RecentMean(names, recognise(names));
    const add = (time, x, sign) => mean.add(Float32Array.of(x, Number.NaN, 0, 0, 0.6 * sign, 0.8 * sign), time);
    add(1e6, 999, 1);
    for (let frame = 0; frame < 200; frame++)
      add(5.005 + frame / 100, frame < 150 ? 100 : 2 + (frame % 2) * 2, (-1) ** frame);
    add(6.999, Number.NaN, 0);
    expect([...mean.rest().keys()]).toEqual(['x', ...QUATERNION]);
    expectNear(mean.rest().values(), [3, 0, 0, 0.6, 0.8]);
  });
});

describe('gain, map, names and keys', () => {
  test('run in that order, however the line has them', () => {
    const query = 'keys=y:JAWOPEN,browInnerUp&names=arkit&map=Jaw*:0:2:10:0&gain=*:2&gain=brow*up:3';
    expect(byName({ BrowInnerUp: 1, JawOpen: 0.25, x: 1 }, query)).toEqual({ y: 7.5, browInnerUp: 6 });
    expect(byName({ x: 9, y: -9 }, 'map=*:0:1:2:3')).toEqual({ x: 3, y: 2 });
  });

  test('take keys that have colons, and refuse one name for two', () => {
    expect(byName({ 'a:b': 1, c: 2 }, 'gain=a:b:2&keys=a:b,d:a:b')).toEqual({ 'a:b': 2, d: 2 });
    expect(() => shaping(['a', 'b'], 'keys=a,a:b')).toThrow('two keys the name "a"');
    expect(() => shaping(['ab', 'AB'], 'keys=Ab')).toThrow('no key "Ab"');
  });

  test('rename from any dialect', () => {
    const { names } = shaping(['eyeBlink_L', 'p2.jawopen', 'other'], 'names=livelink').shaper;
    expect(names).toEqual(['EyeBlinkLeft', 'p2.JawOpen', 'other']);
  });

  test.each([
    ['vrm0', { A: 0.5, Blink: 0.25, Blink_L: 0.75, LookLeft: 0.5 }],
    ['vrm1', { aa: 0.5, blink: 0.25, blinkLeft: 0.75, lookLeft: 0.5 }],
  ])('add the presets of %s', (dialect, presets) => {
    const moved = { JawOpen: 0.5, EyeBlinkLeft: 1, EyeBlinkRight: 0.25, EyeLookOutLeft: 0.5, EyeLookInRight: 0.5 };
    const out = byName({ ...Object.fromEntries(BLENDSHAPES.map((name) => [name, 0])), ...moved }, `names=${dialect}`);
    expect(Object.keys(out)).toHaveLength(52 + 12);
    expect(Object.fromEntries(Object.entries(out).filter(([, value]) => value))).toEqual({ ...moved, ...presets });
  });

  test("keep a tracker's own presets, and never open a mouth further than it goes", () => {
    expect(shaping([...PRESETS, 'JawOpen'], 'names=vrm1').shaper.names.join()).toBe(
      'aa,oh,blinkLeft,blinkRight,lookLeft,lookRight,JawOpen',
    );
    const shape = shaping(BLENDSHAPES, 'names=vrm0&keys=A,I,U,E,O');
    holds(frames(52, between(0, 1)), (face) => void expect(shape(face).reduce((a, b) => a + b)).toBeLessThan(1.00001));
  });
});
