/** What one printed line can be, and the limits on it. */
import { detached, printable, withoutTokens } from '../text.js';

export const MAX_LINE_BYTES = 256 * 1024;
export const MAX_VALUES = 4096;
export const MAX_NAME = 256;
export const MAX_DEPTH = 8;

/** Values of one moment. */
export interface Sample {
  names: string[];
  values: number[];
  /** The time, where the format itself says which number that is. Without `perSecond`, its unit is open. */
  clock?: { name: string; ticks: number; perSecond?: number };
}

export type Separator = ',' | ';' | '\t' | ' ';

/**
 * How far a line shows by itself that it is data. `prose` may as well be a remark, as "Free heap: 2900" is. `plain`
 * may be what is left of a torn line. `marked` has a sign of its start. A `frame` is floatwire's own, with all its keys.
 */
export type Certainty = 'prose' | 'plain' | 'marked' | 'frame';

export type Printed =
  | { form: 'bare'; values: number[]; separator: Separator }
  | { form: 'named'; samples: Sample[]; certainty: Certainty }
  /** It is a header if numbers that fit it follow. */
  | { form: 'words'; names: string[]; separator: Separator }
  /** `why` completes "lines that …". */
  | { form: 'other'; why: string }
  | { form: 'blank' };

export const NO_DATA = { form: 'other', why: 'are not data' } as const;
export const NOT_TEXT = { form: 'other', why: 'are not text' } as const;
export const BOOTING = { form: 'other', why: 'a board prints as it starts' } as const;
export const TORN = { form: 'other', why: 'are torn' } as const;
export const TOO_LONG = { form: 'other', why: `have over ${MAX_LINE_BYTES / 1024} KiB` } as const;
export const TOO_WIDE = { form: 'other', why: `have over ${MAX_VALUES} values` } as const;
export const TOO_DEEP = { form: 'other', why: `are nested over ${MAX_DEPTH} deep` } as const;
export const LONG_NAME = { form: 'other', why: `have a name of over ${MAX_NAME} characters` } as const;

/** A printed number, as the text of a regular expression. Arduino prints `ovf` for a float that is too large for it. */
export const NUMBER = String.raw`[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|(?:nan|inf(?:inity)?|ovf)\b)`;
const WHOLE_NUMBER = new RegExp(`^${NUMBER}$`, 'i');

/** The start of a line, safe to show and to keep. */
export function excerpt(line: string): string {
  const start = withoutTokens(detached(line.slice(0, 80))).replaceAll('\t', '  ');
  return printable(start) + (line.length > 80 ? '…' : '');
}

export function numberOf(text: string): number | undefined {
  if (!WHOLE_NUMBER.test(text)) return undefined;
  return Number(/inf/i.test(text) ? text.replace(/inf.*/i, 'Infinity') : text);
}
