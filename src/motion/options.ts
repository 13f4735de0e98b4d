/** The options of a shape. A route's line, `convert --shape`, the help and the dashboard all read this table. */
import { FloatwireError } from '../wire/errors.js';
import { choice, flag, type Kind, positive, seconds } from '../wire/kinds.js';
import { decimal } from '../wire/text.js';
import { AXES, type Engine } from './axes.js';

export const DIALECTS = ['arkit', 'livelink', 'vrm0', 'vrm1'] as const;
export type Dialect = (typeof DIALECTS)[number];
const ENGINES = Object.keys(AXES) as Engine[];

/** The rate of a buffer that is given none. */
export const PLAYBACK_RATE = 60;
const LONGEST_BUFFER = 5;
const LOWEST_RATE = 1;
const HIGHEST_RATE = 1000;
/** Each is compared with every key, whenever the keys change. */
const MAX_PATTERNS = 256;

export interface Smoothing {
  /** In Hz, for a value that stands still. */
  cutoff: number;
  /** The Hz that are added for each unit a second of speed. */
  beta: number;
}

export interface Gain {
  key: string;
  factor: number;
}

export interface Range {
  key: string;
  from: readonly [number, number];
  to: readonly [number, number];
}

export interface ShapeOptions {
  /** In seconds. */
  buffer?: 'auto' | number;
  rate?: number;
  zero: readonly string[];
  smooth?: Smoothing;
  mirror: boolean;
  gain: readonly Gain[];
  map: readonly Range[];
  axes?: Engine;
  names?: Dialect;
  /** Each is `KEY` or `NEW:OLD`. */
  keys?: readonly string[];
}

function kind<T>(placeholder: string, expected: string, read: (value: string) => T | undefined): Kind<T> {
  return { placeholder, expected, parse: (value) => read(String(value).trim()), format: String };
}

/** A key, which may have colons of its own, and then so many numbers. */
function keyAndNumbers(value: string, count: number): [string, number[]] | undefined {
  const parts = value.split(':');
  const numbers = parts.splice(-count).map((part) => decimal(part.trim()));
  const key = parts.join(':').trim();
  return key && numbers.every((number) => Number.isFinite(Math.fround(number))) ? [key, numbers] : undefined;
}

const BUFFER = kind<'auto' | number>('auto|TIME', `auto, or a time such as 120ms, up to ${LONGEST_BUFFER}s`, (value) =>
  value.toLowerCase() === 'auto' ? 'auto' : seconds({ orZero: true, most: LONGEST_BUFFER }).parse(value),
);

const RATE = kind('HZ', `a number from ${LOWEST_RATE} to ${HIGHEST_RATE}`, (value) => {
  const rate = positive('HZ').parse(value) ?? 0;
  return rate >= LOWEST_RATE && rate <= HIGHEST_RATE ? rate : undefined;
});

const SMOOTH = kind<Smoothing>(
  'CUTOFF[,BETA]',
  'a cutoff in Hz above zero and perhaps a beta, as in 1,0.5',
  (value) => {
    const [cutoff = 0, beta = 0, ...more] = value.split(',').map((part) => decimal(part.trim()));
    return cutoff > 0 && beta >= 0 && cutoff + beta < 1e9 && more.length === 0 ? { cutoff, beta } : undefined;
  },
);

const GAIN = kind<Gain>('KEY:N', 'a key and a number, as in JawOpen:1.5', (value) => {
  const [key, [factor = 1] = []] = keyAndNumbers(value, 1) ?? [];
  return key === undefined ? undefined : { key, factor };
});

const MAP = kind<Range>(
  'KEY:A:B:C:D',
  'a key and two ranges, the first not empty, as in JawOpen:0.1:0.6:0:1',
  (value) => {
    const [key, [a = 0, b = 0, c = 0, d = 0] = []] = keyAndNumbers(value, 4) ?? [];
    return key === undefined || a === b ? undefined : { key, from: [a, b], to: [c, d] };
  },
);

function keyList(placeholder: string): Kind<string> {
  const list = kind(placeholder, 'keys with commas between', (value) => (/[^\s,]/.test(value) ? value : undefined));
  return { ...list, repeatable: true };
}

/** In the order in which the steps run. */
export const SHAPE_OPTIONS = {
  buffer: {
    kind: BUFFER,
    label: 'Even out',
    help: 'Plays the frames evenly, this far behind. auto finds the least delay that hides the gaps.',
  },
  rate: { kind: RATE, label: 'Frames a second', help: 'The rate to play at; 60 with a buffer.' },
  zero: {
    kind: keyList('KEY,…'),
    label: 'Also zero',
    help: 'Keys to subtract the neutral pose from, besides faces, heads and quaternions.',
  },
  smooth: {
    kind: SMOOTH,
    label: 'Smoothing',
    help: 'A lower cutoff is calmer; a higher beta lags less in fast moves.',
  },
  mirror: { kind: { ...flag, placeholder: '1' }, label: 'Mirror', help: 'Swaps left and right.', input: 'switch' },
  gain: { kind: { ...GAIN, repeatable: true }, label: 'Gain', help: 'Multiplies a key. * in KEY matches anything.' },
  map: { kind: { ...MAP, repeatable: true }, label: 'Range', help: 'Takes A..B onto C..D, and no further.' },
  axes: {
    kind: choice(ENGINES),
    label: 'Axes',
    help: "Turns the phone page's axes into this engine's.",
    input: ENGINES,
  },
  names: {
    kind: choice(DIALECTS),
    label: 'Face names',
    help: 'Renames a face. The VRM forms add the preset vowels, blinks and looks.',
    input: DIALECTS,
  },
  keys: { kind: keyList('A,NEW:OLD,…'), label: 'Only these keys', help: 'Picks, orders and renames keys.' },
} as const;

/** Reads a query whose values have been checked against the table. Other options are not looked at. */
export function shapeOptionsOf(query: URLSearchParams): ShapeOptions {
  const all = <T>(name: string, { parse }: Kind<T>): T[] =>
    query.getAll(name).flatMap((value) => (value.trim() === '' ? [] : (parse(value) ?? [])));
  const list = (name: string): string[] =>
    query.getAll(name).flatMap((value) => value.split(',').flatMap((key) => key.trim() || []));
  const options: ShapeOptions = {
    buffer: all('buffer', BUFFER)[0],
    rate: all('rate', RATE)[0],
    zero: list('zero'),
    smooth: all('smooth', SMOOTH)[0],
    mirror: all('mirror', flag)[0] ?? false,
    gain: all('gain', GAIN),
    map: all('map', MAP),
    axes: all('axes', SHAPE_OPTIONS.axes.kind)[0],
    names: all('names', SHAPE_OPTIONS.names.kind)[0],
    keys: list('keys').length > 0 ? list('keys') : undefined,
  };
  const crowded = (['zero', 'gain', 'map'] as const).find((name) => options[name].length > MAX_PATTERNS);
  if (crowded)
    throw new FloatwireError('bad_option', `A shape may have ${MAX_PATTERNS} keys in ${crowded}. A * matches many.`);
  return options;
}
