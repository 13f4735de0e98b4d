// three.js is the oracle. Its matrices know nothing of the swaps and signs that a shape uses.
import fc from 'fast-check';
import { Euler, Matrix4, Quaternion, Vector3 } from 'three';
import { describe, expect, test } from 'vitest';
import { quaternionIn } from '../../src/motion/axes.ts';
import { fromAngles, inverse, multiply, rotate, toAngles } from '../../src/motion/rotation.ts';
import {
  between,
  expectNear,
  expectTurn,
  holds,
  PHONE,
  QUATERNION,
  rotations,
  shaping,
  vectors,
} from '../support/motion.js';

const HEAD = ['HeadYaw', 'HeadPitch', 'HeadRoll'];
const angles = fc.tuple(between(-3, 3), between(-1.5, 1.5), between(-3, 3));
const turnOf = ([yaw, pitch, roll]) => new Quaternion().setFromEuler(new Euler(pitch, roll, yaw, 'ZXY'));
const named = (names, values) => Object.fromEntries(names.map((name, index) => [name, values[index]]));
const UP = new Vector3(0, 0, 1);

test('products, inverses and angles agree with three.js', () => {
  holds(rotations, rotations, vectors, angles, (a, b, vector, three) => {
    expectNear(multiply(a.toArray(), b.toArray()), a.clone().multiply(b).toArray());
    expectNear(inverse(a.toArray()), a.clone().invert().toArray());
    expectNear(rotate(a.toArray(), vector), new Vector3(...vector).applyQuaternion(a).toArray());
    expectTurn(fromAngles(...three), turnOf(three));
    expectNear(toAngles(turnOf(three).toArray()), three);
  });
});

test.each([1, -1])('angles still give the same turn when the pitch is %i times a right angle', (sign) => {
  const turn = turnOf([0.4, (sign * Math.PI) / 2, 0.3]);
  expectTurn(fromAngles(...toAngles(turn.toArray())), turn);
});

/** Where each engine's documentation has right, forward and up. */
const WORLDS = {
  'axes=blender': ['+x', '+y', '+z'],
  'axes=godot': ['+x', '-z', '+y'],
  'axes=three': ['+x', '-z', '+y'],
  'axes=unity': ['+x', '+z', '+y'],
  'axes=unreal': ['+y', '+x', '+z'],
  'mirror=1': ['-x', '+y', '+z'],
};

describe.each(Object.entries(WORLDS))('%s', (query, directions) => {
  const basis = new Matrix4().makeBasis(
    ...directions.map(([sign, axis]) => Object.assign(new Vector3(), { [axis]: Number(`${sign}1`) })),
  );
  const inWorld = (turn) =>
    new Quaternion().setFromRotationMatrix(
      basis.clone().multiply(new Matrix4().makeRotationFromQuaternion(turn)).multiply(basis.clone().invert()),
    );
  const spin = (rate) => new Quaternion().setFromAxisAngle(new Vector3(...rate).normalize(), Math.hypot(...rate) / 10);

  test('is the same turn, direction and spin in the new axes', () => {
    const shape = shaping([...QUATERNION, 'ax', 'ay', 'az', 'rx', 'ry', 'rz', 'tx', 'ty'], query);
    holds(rotations, vectors, vectors, (turn, vector, rate) => {
      const out = shape([...turn.toArray(), ...vector, ...rate, 0.25, 0.5]);
      expectTurn(out.slice(0, 4), inWorld(turn));
      expectNear(out.slice(4, 7), new Vector3(...vector).applyMatrix4(basis).toArray());
      expectTurn(spin(out.slice(7, 10)).toArray(), inWorld(spin(rate)));
      expect(out.slice(10)).toEqual([0.25, 0.5]);
      if (query.startsWith('axes')) expectTurn(quaternionIn(query.slice(5), turn.toArray()), inWorld(turn));
    });
  });

  if (query === 'mirror=1')
    test('reflects a head', () => {
      holds(angles, (head) => expectTurn(turnOf(shaping(HEAD, query)(head)).toArray(), inWorld(turnOf(head))));
    });
});

describe('a neutral pose', () => {
  test('turns a head back by its whole rotation', () => {
    const small = fc.tuple(between(-1, 1), between(-0.6, 0.6), between(-0.6, 0.6));
    holds(small, small, (rest, head) => {
      const shape = shaping(HEAD, '', named(HEAD, rest));
      expectNear(shape(rest), [0, 0, 0]);
      expectTurn(turnOf(shape(head)).toArray(), turnOf(rest).invert().multiply(turnOf(head)));
    });
  });

  test("leaves a device's down where it is, whichever way it rested", () => {
    holds(rotations, rotations, (rest, turn) => {
      const out = new Quaternion(...shaping(QUATERNION, '', named(QUATERNION, rest.toArray()))(turn.toArray()));
      const upOf = (q) => UP.clone().applyQuaternion(q.clone().invert()).toArray();
      expectNear(upOf(out), upOf(turn));
    });
  });

  test('keeps forward for the phone page in landscape, either way round, unless it lies nearly flat', () => {
    const held = (heading, tilt, screen) => turnOf([heading, tilt, 0]).multiply(turnOf([screen, 0, 0]));
    const frame = (turn) => PHONE.map((key) => named(QUATERNION, turn.toArray())[key] ?? 0);
    const screens = fc.constantFrom(0, Math.PI / 2, -Math.PI / 2);
    holds(between(-3, 3), between(-3, 3), between(0.4, 2.2), screens, (heading, turned, tilt, screen) => {
      const shape = shaping(PHONE, '', named(PHONE, frame(held(heading, tilt, screen))));
      expectTurn(shape(frame(held(heading + turned, tilt, screen))).slice(9, 13), held(turned, tilt, screen));
      expect(shape.shaper.notes.join().includes('landscape')).toBe(screen !== 0);
    });
    const nearlyFlat = frame(turnOf([1, 0, 0.2]));
    expectTurn(shaping(PHONE, '', named(PHONE, nearlyFlat))(nearlyFlat).slice(9, 13), turnOf([0, 0, 0.2]));
  });

  test('takes out the heading of a phone that is flat, tilted, upright or face down', () => {
    const tilts = fc.constantFrom([0, 0], [0.7, 0], [Math.PI / 2, 0], [0, 0.5], [0, Math.PI], [0.01, Math.PI - 0.01]);
    holds(between(-3, 3), between(-3, 3), tilts, (heading, turned, tilt) => {
      const shape = shaping(QUATERNION, '', named(QUATERNION, turnOf([heading, ...tilt]).toArray()));
      expectTurn(shape(turnOf([heading + turned, ...tilt]).toArray()), turnOf([turned, ...tilt]));
    });
  });
});
