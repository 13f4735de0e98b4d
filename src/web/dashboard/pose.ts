/** Reads a face's pose out of a frame, whichever dialect its keys are in. */

import { quaternionIn } from '../../motion/axes.js';
import type { Face, Layout } from '../../motion/layout.js';
import { eyeRotation, fromAngles, isRotation, type Quaternion, rotate } from '../../motion/rotation.js';
import { clamp } from '../../motion/step.js';
import { type Side, sideName, type Weights } from './features.js';

export interface Pose {
  weight: Weights;
  turn: Quaternion;
  /** How far an eye looks towards Left and upwards, each from -1 to 1. */
  gaze(side: Side): [number, number];
}

/** How far a look of 1 turns an eye, as the sine of the angle. */
const FULL_LOOK = 0.57;

const SMILE = (share: number): Record<string, number> => ({ MouthSmile: share, CheekSquint: share / 2 });
/** VRM's presets as the drawing shows them. A name without its side stands for both. */
const PRESET_SHAPES: Record<string, Record<string, number>> = {
  A: { JawOpen: 0.9 },
  I: { JawOpen: 0.15, MouthStretch: 1 },
  U: { JawOpen: 0.1, MouthPucker: 1 },
  E: { JawOpen: 0.35, MouthStretch: 0.7 },
  O: { JawOpen: 0.45, MouthFunnel: 1 },
  Blink: { EyeBlink: 1 },
  Blink_L: { EyeBlinkLeft: 1 },
  Blink_R: { EyeBlinkRight: 1 },
  LookUp: { EyeLookUp: 1 },
  LookDown: { EyeLookDown: 1 },
  LookLeft: { EyeLookOutLeft: 1, EyeLookInRight: 1 },
  LookRight: { EyeLookInLeft: 1, EyeLookOutRight: 1 },
  Joy: SMILE(1),
  Fun: SMILE(0.6),
  Angry: { BrowDown: 1, MouthFrown: 0.5 },
  Sorrow: { BrowInnerUp: 1, MouthFrown: 1 },
  Surprised: { BrowInnerUp: 1, BrowOuterUp: 1, EyeWide: 1, JawOpen: 0.4 },
};

/** Of several faces in one stream, the one with the most keys is drawn. */
export function mainFace({ faces }: Layout): Face | undefined {
  const size = ({ keys, presets }: Face): number => keys.size + presets.size;
  return [...faces].sort((a, b) => size(b) - size(a))[0];
}

/** The rotation at those places of a frame, unless it is none. */
export function unitAt(values: ArrayLike<number>, at: readonly number[]): Quaternion | undefined {
  const parts = at.map((key) => values[key] as number);
  const length = Math.hypot(...parts);
  return isRotation(length) ? (parts.map((part) => part / length) as unknown as Quaternion) : undefined;
}

/** A value that is missing or not finite counts as at rest. */
export function poseOf({ keys, presets }: Face, { bones }: Layout, values: ArrayLike<number>): Pose {
  const read = (at = -1): number => (Number.isFinite(values[at]) ? (values[at] as number) : 0);
  const angles = (part: string): [number, number, number] =>
    ['Yaw', 'Pitch', 'Roll'].map((angle) => read(keys.get(part + angle))) as [number, number, number];
  const bone = (wanted: string): Quaternion | undefined => {
    const turn = unitAt(values, bones.find(({ name }) => name === wanted)?.rotation ?? []);
    // The change to Unity's axes is its own inverse.
    return turn && quaternionIn('unity', turn);
  };

  function weight(name: string): number {
    if (keys.has(name)) return clamp(read(keys.get(name)));
    const shares = [...presets].map(([preset, at]) => {
      const shapes = PRESET_SHAPES[preset];
      return read(at) * (shapes?.[name] ?? shapes?.[name.replace(/Left|Right/, '')] ?? 0);
    });
    return Math.min(1, Math.max(0, ...shares));
  }

  function gaze(side: Side): [number, number] {
    const eye = `${sideName(side)}Eye`;
    const turn = angles(eye).some(Boolean) ? eyeRotation(...angles(eye)) : bone(eye);
    const [x, , z] = rotate(turn ?? [0, 0, 0, 1], [0, 1, 0]);
    if (x || z) return [-x, z];
    const look = (way: string): number => FULL_LOOK * weight(`EyeLook${way}${sideName(side)}`);
    return [side * (look('Out') - look('In')), look('Up') - look('Down')];
  }

  return { weight, gaze, turn: (!keys.has('HeadYaw') && bone('Head')) || fromAngles(...angles('Head')) };
}
