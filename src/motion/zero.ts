/** Takes a neutral pose out of every frame. */
import { MOTION_KEYS } from '../wire/phone.js';
import { quoted } from '../wire/text.js';
import { recognise } from './layout.js';
import type { Rest } from './rest.js';
import {
  anglesToQuaternion,
  fromAngles,
  headingOf,
  inverse,
  isRotation,
  multiply,
  type Quaternion,
  quaternionToAngles,
  rotate,
  scratch,
} from './rotation.js';
import { clamp, type Input, lengthAt, type Step, someOf } from './step.js';

const HEAD = ['HeadYaw', 'HeadPitch', 'HeadRoll'];
/** A blendshape that rests higher than this has no range left to stretch back to 0..1. */
const FULL = 0.999;
/** A phone counts as held in landscape once a long edge is raised by 20 degrees, and twice as steeply as a short one. */
const LANDSCAPE_TILT = Math.sin(Math.PI / 9);

export const IN_LANDSCAPE = 'The phone rested with a long edge raised, so it is taken to be held in landscape.';

/**
 * The way that a phone's holder faces, as the phone page's Recentre finds it. The frames do not say which way up the
 * screen is, so only a tilt shows landscape; a phone that lies flat is taken to point with its top edge.
 */
function facingOf(rest: Quaternion, note: Input['note']): Quaternion {
  const [right, top] = [rotate(rest, [1, 0, 0])[2], rotate(rest, [0, 1, 0])[2]];
  if (Math.abs(right) < Math.max(LANDSCAPE_TILT, 2 * Math.abs(top))) return headingOf(rest);
  note(IN_LANDSCAPE);
  return headingOf(multiply(rest, fromAngles((-Math.sign(right) * Math.PI) / 2, 0, 0)));
}

function blendshapeStep({ names, layout, note }: Input, rests: Float64Array): Step {
  // VRM's Neutral is at its fullest in a relaxed face, so its rest is no offset.
  const neutrals = new Set(layout.faces.map(({ presets }) => presets.get('Neutral')));
  const positions = Int32Array.from(layout.blendshapes.filter((at) => !Number.isNaN(rests[at]) && !neutrals.has(at)));
  const scales = rests.map((rest) => (rest < FULL ? 1 / (1 - rest) : 0));
  const full = [...positions].flatMap((at) => (scales[at] === 0 ? quoted(names[at] as string) : []));
  if (full.length > 0) note(`${someOf(full)} rested at 1 or more, and so will stay at 0. Set the neutral pose again.`);
  return (frame) => {
    for (let index = 0; index < positions.length; index++) {
      const at = positions[index] as number;
      frame[at] = clamp(((frame[at] as number) - (rests[at] as number)) * (scales[at] as number));
    }
  };
}

function headStep(at: readonly number[], rests: Float64Array): Step {
  const [yaw, pitch, roll] = at as [number, number, number];
  const back = inverse(fromAngles(rests[yaw] as number, rests[pitch] as number, rests[roll] as number));
  const turn = scratch();
  return (frame) => {
    turn[0] = frame[yaw] as number;
    turn[1] = frame[pitch] as number;
    turn[2] = frame[roll] as number;
    multiply(back, anglesToQuaternion(turn), turn);
    quaternionToAngles(turn);
    frame[yaw] = turn[0];
    frame[pitch] = turn[1];
    frame[roll] = turn[2];
  };
}

/** `undone` gives the part of the rest's rotation that is to be taken out. */
function quaternionStep(at: readonly number[], rests: Float64Array, undone: (rest: Quaternion) => Quaternion): Step[] {
  const length = lengthAt(rests, at);
  if (!isRotation(length)) return [];
  const [a = 0, b = 0, c = 0, d = 0] = at.map((each) => rests[each]);
  // Of the two signs, the one that leaves a neutral pose nearer to w = 1.
  const scale = (d < 0 ? -1 : 1) / length;
  const back = inverse(undone([a * scale, b * scale, c * scale, d * scale]));
  const turned = scratch();
  return [
    (frame) => {
      if (!isRotation(lengthAt(frame, at))) return;
      for (let part = 0; part < 4; part++) turned[part] = frame[at[part] as number] as number;
      multiply(back, turned, turned);
      for (let part = 0; part < 4; part++) frame[at[part] as number] = turned[part] as number;
    },
  ];
}

/** The rest of each key, or NaN. A face that has changed its spelling since keeps its pose. */
function restsOf({ names, layout }: Input, rest: Rest): Float64Array {
  const rests = Float64Array.from(names, (name) => rest.get(name) ?? Number.NaN);
  const values = [...rest.values()];
  const before = new Map(recognise([...rest.keys()]).faces.map((face) => [face.prefix, face]));
  for (const face of layout.faces)
    for (const kind of ['keys', 'presets'] as const)
      for (const [key, at] of face[kind])
        if (Number.isNaN(rests[at])) rests[at] = values[before.get(face.prefix)?.[kind].get(key) ?? -1] ?? Number.NaN;
  return rests;
}

/** `named` are the keys and patterns of the option `zero`. */
export function zeroSteps(input: Input, named: readonly string[], rest: Rest | undefined): Step[] {
  const { names, layout } = input;
  const plain = new Set(named.flatMap((pattern) => input.match('zero', pattern)));
  if (!rest) {
    if (plain.size > 0) input.note('The keys in zero stay as they are until a neutral pose is set.');
    return [];
  }
  const rests = restsOf(input, rest);
  const rested = (at: number): boolean => !Number.isNaN(rests[at]);
  const angles = layout.faces.map(({ keys }) => HEAD.flatMap((key) => keys.get(key) ?? []));
  const heads = angles.map((at) => at.filter(rested));
  const whole = heads.filter((at) => at.length === HEAD.length);
  const headBones = layout.bones.flatMap(({ name, rotation }) => (name === 'Head' ? [rotation] : []));
  const turned = [...whole, ...headBones, ...layout.quaternions.map(({ at }) => at)].flat();
  const wanted = new Set([...layout.blendshapes, ...angles.flat(), ...turned, ...plain]);
  const lacking = [...wanted].flatMap((at) => (rested(at) ? [] : quoted(names[at] as string)));
  if (lacking.length > 0) input.note(`The neutral pose has nothing for ${someOf(lacking)}. Set it again.`);
  // One or two angles are no rotation, so they have their rest subtracted.
  for (const at of heads.flat()) plain.add(at);
  for (const at of [...turned, ...layout.blendshapes]) plain.delete(at);
  const positions = [...plain].filter(rested);
  if (wanted.size === 0)
    input.note('The neutral pose changes nothing, since no key is of a face or a quaternion. Name keys with zero=KEY.');
  const isPhone = MOTION_KEYS.every((key) => names.includes(key));
  const headingFor = (stem: string) => (pose: Quaternion) =>
    isPhone && stem === 'q' ? facingOf(pose, input.note) : headingOf(pose);
  return [
    blendshapeStep(input, rests),
    ...whole.map((at) => headStep(at, rests)),
    ...headBones.flatMap((at) => quaternionStep(at, rests, (all) => all)),
    ...layout.quaternions.flatMap(({ at, stem }) => quaternionStep(at, rests, headingFor(stem))),
    (frame) => {
      for (const at of positions) (frame[at] as number) -= rests[at] as number;
    },
  ];
}
