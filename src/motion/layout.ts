/** The one place that tells from a stream's keys what its values are. */
import { BLENDSHAPES, faceKeyOf, presetOf } from './face.js';

/** Values that belong together. `at` has their positions in a frame, and `stem` is what their keys start with. */
export interface Group {
  readonly stem: string;
  readonly at: readonly number[];
}

export interface Face {
  /** What its keys start with, such as `p1.`; mostly nothing. */
  readonly prefix: string;
  /** Positions by Live Link's names, the angles of the head and eyes included. Any may be missing. */
  readonly keys: ReadonlyMap<string, number>;
  /** Positions of VRM's presets, by the names of version 0. */
  readonly presets: ReadonlyMap<string, number>;
}

/** A bone or tracker from VMC, in Unity's axes. */
export interface Bone {
  readonly name: string;
  readonly position: readonly number[];
  readonly rotation: readonly number[];
}

export interface Layout {
  readonly faces: readonly Face[];
  /** All values that go from 0 to 1, of every face. */
  readonly blendshapes: readonly number[];
  /** A device's, as x, y, z, w. Bones are not among them. */
  readonly quaternions: readonly Group[];
  readonly bones: readonly Bone[];
  readonly vectors: readonly Group[];
  readonly rates: readonly Group[];
  /** Buttons, counters and clocks, for which a value in between two others is wrong. */
  readonly buttons: readonly number[];
}

const IS_BLENDSHAPE = new Set(BLENDSHAPES);
/** Keys such as `A` and `I` are presets only in company. */
const LEAST_PRESETS = 4;
/** Four keys that end in x, y, z and w may be any four channels, so the rest of the name has to say rotation. */
const ROTATION = /^$|(^|[^a-z]|hr)q[^a-z]?$|quat|rot(?!or)|orient|attitude/;
/** Not the rate in `uncalibrated` or `integrated`. */
const RATE = /gyr|rate(?!d)|angular|omega/;
const RATE_LETTER = /(^|[^a-z])[rw][^a-z]?$/;
/** Three angles of a pose, which are neither a vector nor a rate. */
const EULER = /(^|[^a-z])hr[^a-z]?$|euler|rot(?!or)|orient|attitude|angle/;
/** Three numbers that are no direction in space. */
const NOT_SPATIAL = /colou?r|rgb|scale|size|fader|gyrosc\/gyro/;
const BUTTON_ANYWHERE = /^(button|btn|hotkey|toggle|switch|timestamp|millis|micros)s?$/;
const BUTTON_AT_END = /^(touch|pressed|online|found|tracked|count|counter|steps|seq|frame|index|id|time|clock)$/;

/** `leftHand_touch2` has the words left, hand and touch. */
export function wordsOf(name: string): string[] {
  return (name.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g) ?? []).map((word) => word.toLowerCase());
}

/** The quaternions that have to stay unit length: those of devices and of bones. */
export function rotationsOf({ quaternions, bones }: Layout): (readonly number[])[] {
  return [...quaternions.map(({ at }) => at), ...bones.map(({ rotation }) => rotation)];
}

function findFaces(names: readonly string[]): Face[] {
  const faces = new Map<string, { prefix: string; keys: Map<string, number>; presets: Map<string, number> }>();
  for (const [at, name] of names.entries()) {
    const start = Math.max(...['/', '.', ':'].map((mark) => name.lastIndexOf(mark))) + 1;
    const [prefix, key, preset] = [name.slice(0, start), faceKeyOf(name.slice(start)), presetOf(name.slice(start))];
    if (!key && !preset) continue;
    const face = faces.get(prefix) ?? { prefix, keys: new Map(), presets: new Map() };
    faces.set(prefix, face);
    const positions = key ? face.keys : face.presets;
    if (!positions.has(key ?? preset)) positions.set(key ?? preset, at);
  }
  for (const { presets } of faces.values())
    if (presets.size < LEAST_PRESETS || ![...presets.keys()].some((name) => name.startsWith('Blink'))) presets.clear();
  return [...faces.values()].filter(({ keys, presets }) => keys.size + presets.size > 0);
}

/** Hands out groups of keys that differ only in their endings. Each key is handed out once. */
class Groups {
  private readonly free = new Map<string, number>();

  constructor(private readonly names: readonly string[]) {
    for (const [at, name] of names.entries())
      if (!this.free.has(name.toLowerCase())) this.free.set(name.toLowerCase(), at);
  }

  /** `fits` gets the stem in lower case. */
  take(endings: readonly string[], fits: (stem: string) => boolean): Group[] {
    const [first = ''] = endings;
    const groups: Group[] = [];
    for (const [name, index] of this.free) {
      if (!name.endsWith(first)) continue;
      const stem = name.slice(0, -first.length);
      if (!fits(stem) || !endings.every((ending) => this.free.has(stem + ending))) continue;
      const at = endings.map((ending) => this.free.get(stem + ending) as number);
      for (const ending of endings) this.free.delete(stem + ending);
      groups.push({ stem: (this.names[index] as string).slice(0, -first.length), at });
    }
    return groups;
  }
}

/** The `r` of `hand_r_x` is a side, if there is a `hand_l_x`. */
function isRate(stem: string, lower: ReadonlySet<string>): boolean {
  const isSide = /r[^a-z]$/.test(stem) && lower.has(`${stem.slice(0, -2)}l${stem.slice(-1)}x`);
  return (RATE.test(stem) || (RATE_LETTER.test(stem) && !isSide)) && !NOT_SPATIAL.test(stem);
}

function isButton(name: string, all: ReadonlySet<string>, hasFingers: boolean): boolean {
  const words = wordsOf(name.replace(/[([][^([]*$/, '')).filter((word) => !hasFingers || word !== 'index');
  if (words.some((word) => BUTTON_ANYWHERE.test(word)) || BUTTON_AT_END.test(words.at(-1) ?? '')) return true;
  return all.has(`${name}_count`);
}

function layoutOf(names: readonly string[]): Layout {
  const faces = findFaces(names);
  // A unit in brackets, as in "Gyroscope x (rad/s)", is no part of the name.
  const groups = new Groups(names.map((name) => name.replace(/ \([^(]*\)$/, '')));
  const bones = groups
    .take(['_px', '_py', '_pz', '_qx', '_qy', '_qz', '_qw'], () => true)
    .map(({ stem, at }) => ({ name: stem, position: at.slice(0, 3), rotation: at.slice(3) }));
  const quaternions = [
    ...groups.take([...'xyzw'], (stem) => ROTATION.test(stem)),
    ...groups.take([...'1234'], (stem) => /quat/.test(stem)),
  ];
  // Four other channels: their first three are no vector.
  groups.take([...'xyzw'], () => true);
  const lower = new Set(names.map((name) => name.toLowerCase()));
  const rates = groups.take([...'xyz'], (stem) => isRate(stem, lower));
  const vectors = groups.take([...'xyz'], (stem) => !EULER.test(stem) && !NOT_SPATIAL.test(stem));
  const blendshapes = faces.flatMap(({ keys, presets }) => [
    ...[...keys].flatMap(([key, at]) => (IS_BLENDSHAPE.has(key) ? at : [])),
    ...presets.values(),
  ]);
  const all = new Set(names);
  const known = new Set([
    ...blendshapes,
    ...bones.flatMap(({ position, rotation }) => [...position, ...rotation]),
    ...[...quaternions, ...rates, ...vectors].flatMap(({ at }) => at),
  ]);
  const hasFingers = names.some((name) => /thumb/i.test(name));
  const buttons = [...names.keys()].filter((at) => !known.has(at) && isButton(names[at] as string, all, hasFingers));
  return { faces, blendshapes, quaternions, bones, vectors, rates, buttons };
}

/** A source that learns its keys changes them often, and each step of a shape and each face sink then asks. */
const layouts = new WeakMap<readonly string[], Layout>();

export function recognise(names: readonly string[]): Layout {
  const layout = layouts.get(names) ?? layoutOf(names);
  layouts.set(names, layout);
  return layout;
}

/** The faces with Live Link's keys. First is the one to take where there is room for only one: that with no prefix. */
export function facesByRank({ faces }: Layout): Face[] {
  return faces.filter(({ keys }) => keys.size > 0).sort((a, b) => Number(a.prefix !== '') - Number(b.prefix !== ''));
}
