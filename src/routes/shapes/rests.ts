import type { Rest } from '../../motion/rest.js';
import type { FloatwireError } from '../../wire/errors.js';
import { isRecord } from '../../wire/json.js';
import { type Folder, StateFile } from '../state-file.js';

/** Nothing removes the pose of a shape whose flag is no longer given, so the oldest are dropped beyond this many. */
const MAX_RESTS = 1024;

/** A pose belongs to a shape only while that takes the same stream. */
export interface Owner {
  readonly shape: string;
  readonly from: string;
}

interface SavedRest extends Owner {
  values: Record<string, number>;
}

function isSavedRest(entry: unknown): entry is SavedRest {
  if (!isRecord(entry) || typeof entry.shape !== 'string' || typeof entry.from !== 'string') return false;
  return isRecord(entry.values) && Object.values(entry.values).every(Number.isFinite);
}

function check(rests: unknown): SavedRest[] {
  if (Array.isArray(rests) && rests.every(isSavedRest)) return rests;
  throw new Error('a neutral pose lacks its shape or from, or has a value that is no number');
}

/** The neutral poses of shapes. They have a file of their own, since a shape from a flag has one too. */
export class Rests extends StateFile<SavedRest> {
  constructor(folder: Folder, onDamage: (error: FloatwireError) => void) {
    super(folder, 'rests', check, onDamage);
  }

  of({ shape, from }: Owner): Rest | undefined {
    const saved = this.read().find((each) => each.shape === shape && each.from.toLowerCase() === from.toLowerCase());
    return saved && new Map(Object.entries(saved.values));
  }

  /** Without a `rest`, the shape has none any more. */
  keep({ shape, from }: Owner, rest: Rest | undefined): void {
    const all = this.read();
    const others = all.filter((each) => each.shape !== shape);
    if (rest) this.write([...others.slice(1 - MAX_RESTS), { shape, from, values: Object.fromEntries(rest) }]);
    else if (others.length < all.length) this.write(others);
  }
}
