import { facesByRank, type Layout, recognise } from '../../motion/layout.js';
import { viewOf } from '../../wire/bytes.js';
import { FLOAT_BYTES } from '../../wire/floats.js';
import { quoted } from '../../wire/text.js';
import { type Channels, HEAD_POSITION } from './angles.js';

/** Finds a face's values among a stream's, in any spelling, for a sink whose app takes one face. */
export class FaceFinder {
  readonly layout: Layout;
  /** Positions in a frame, by Live Link's names and those of the head's position. */
  private readonly places: Map<string, number>;

  constructor(names: readonly string[], note: (text: string) => void) {
    this.layout = recognise(names);
    const faces = facesByRank(this.layout);
    const [face] = faces;
    if (face && faces.length > 1)
      note(
        `The stream has ${faces.length} faces. The one with ${quoted(names[Math.min(...face.keys.values())] ?? '')} is taken; pick another with keys=.`,
      );
    this.places = new Map(face?.keys);
    const lower = names.map((name) => name.toLowerCase());
    for (const key of HEAD_POSITION) {
      const at = lower.indexOf(`${face?.prefix ?? ''}${key}`.toLowerCase());
      if (at >= 0) this.places.set(key, at);
    }
  }

  at(key: string): number | undefined {
    return this.places.get(key);
  }

  hasAny(keys: readonly string[]): boolean {
    return keys.some((key) => this.places.has(key));
  }

  /** A key that the stream lacks is zero. So is one that is not finite, which would break the app's avatar. */
  value(frame: Uint8Array, key: string): number {
    const at = this.places.get(key);
    const value = at === undefined ? 0 : viewOf(frame).getFloat32(at * FLOAT_BYTES, true);
    return Number.isFinite(value) ? value : 0;
  }

  /** In an app's order, units and signs. Adding zero turns -0 into 0. */
  numbers(frame: Uint8Array, channels: Channels): number[] {
    return channels.map(([key, factor]) => this.value(frame, key) / factor + 0);
  }
}
