import { BLENDSHAPES, FACE_KEYS, faceKeyOf } from '../../motion/face.js';
import { clamp } from '../../motion/step.js';
import { encodeFloats } from '../../wire/floats.js';
import { detached, quoted, utf8 } from '../../wire/text.js';
import type { DecoderContext, Reading } from '../udp/format.js';
import type { Channels } from './angles.js';

const MAX_EXTRAS = 64;
const EXTRA_NAME = /^[\p{L}\p{N}_]{1,64}$/u;

/** One device's face: Live Link's 61 keys, the app's `own` keys, and then blendshapes that are learnt as they come. */
export class FaceDraft {
  private keys: readonly string[];
  private readonly values: number[];
  private readonly places: Map<string, number>;
  private readonly fixed: number;

  constructor(own: readonly string[]) {
    this.keys = [...FACE_KEYS, ...own];
    this.fixed = this.keys.length;
    this.values = this.keys.map(() => 0);
    this.places = new Map(this.keys.map((key, at) => [key, at]));
  }

  /** Without a frame, for a device that sees no face. */
  get claim(): Omit<Reading, 'id'> {
    return { keys: this.keys };
  }

  get reading(): Omit<Reading, 'id'> {
    return { keys: this.keys, frame: encodeFloats(this.values) };
  }

  clear(): void {
    this.values.fill(0);
  }

  /** Takes a blendshape in any spelling. ARKit's 52 are kept within 0 to 1. */
  shape(name: string, value: number, context: DecoderContext): void {
    const at = this.places.get(faceKeyOf(name) ?? name) ?? this.learn(name, context);
    if (at !== undefined && at < BLENDSHAPES.length) this.values[at] = clamp(value);
    else if (at !== undefined && at >= this.fixed) this.values[at] = value;
    else context.story.ignore(`the blendshape ${quoted(name)}, whose name is unusable or one too many`);
  }

  /** Takes an app's numbers for the head or an eye. Some apps write -10 degrees as 350. */
  set(channels: Channels, numbers: readonly number[]): void {
    for (const [index, [key, factor]] of channels.entries()) {
      const at = this.places.get(key) as number;
      const value = (numbers[index] ?? 0) * factor;
      const turns = at < FACE_KEYS.length ? Math.round(value / (2 * Math.PI)) : 0;
      // Adding zero turns -0 into 0.
      this.values[at] = value - turns * 2 * Math.PI + 0;
    }
  }

  private learn(name: string, { limits }: DecoderContext): number | undefined {
    const { length } = this.keys;
    if (length >= Math.min(this.fixed + MAX_EXTRAS, limits.maxKeys) || !EXTRA_NAME.test(name)) return undefined;
    const key = detached(name);
    const keys = [...this.keys, key];
    if (utf8(keys.join()).length > limits.maxKeyBytes) return undefined;
    this.keys = keys;
    this.values.push(0);
    this.places.set(key, length);
    return length;
  }
}
