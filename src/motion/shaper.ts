import { FloatwireError } from '../wire/errors.js';
import { KeyFinder } from '../wire/key-finder.js';
import { keyNames, sameKeys } from '../wire/keys.js';
import { quoted } from '../wire/text.js';
import { describe, wrapping } from './describe.js';
import { recognise } from './layout.js';
import { renaming } from './names.js';
import { OneEuro } from './one-euro.js';
import type { ShapeOptions } from './options.js';
import { axesStep, mirrorStep } from './rearrange.js';
import type { Rest } from './rest.js';
import { gainStep, rangeStep } from './scale.js';
import type { Input, Step } from './step.js';
import { zeroSteps } from './zero.js';

/** The new name and the position of each item of `keys=`. A key with a colon of its own is not split. */
function picks(names: readonly string[], items: readonly string[]): Map<string, number> {
  const finder = new KeyFinder(names);
  const picked = new Map<string, number>();
  for (const item of items) {
    const colon = finder.find(item) === undefined ? item.indexOf(':') : -1;
    const at = finder.need(item.slice(colon + 1));
    const name = item.slice(0, Math.max(0, colon)).trim() || (names[at] as string);
    if ((picked.get(name) ?? at) !== at)
      throw new FloatwireError('bad_option', `The option keys gives two keys the name ${quoted(name)}.`);
    picked.set(name, at);
  }
  return picked;
}

/** A shape's steps from the neutral pose on, for one list of keys. It knows no clock, and makes no garbage per key. */
export class Shaper {
  /** The keys that come out. */
  readonly names: readonly string[];
  /** What it has assumed or left alone, a sentence each. */
  readonly notes: string[] = [];
  /** For each key or pattern that matches nothing, as `OPTION=KEY`, a sentence that says so. */
  readonly misses = new Map<string, string>();
  private readonly steps: Step[];
  private readonly filter: OneEuro | undefined;
  private readonly work: Float32Array;
  private readonly picked: { from: Int32Array; values: Float32Array } | undefined;

  /** Throws if `keys=` names a key that is not there. */
  constructor(
    private readonly input: readonly string[],
    options: ShapeOptions,
    rest?: Rest,
  ) {
    const { buffer, rate, smooth, mirror, axes } = options;
    const about = this.about(input);
    const { layout } = about;
    const blends = smooth !== undefined || buffer !== undefined || rate !== undefined;
    if (blends || mirror || axes || rest) this.notes.push(...describe(input, layout));
    if (blends) this.notes.push(...wrapping(input, layout));

    const filter = smooth && new OneEuro(input.length, layout, smooth);
    this.filter = filter;
    this.steps = zeroSteps(about, options.zero, rest);
    if (filter) this.steps.push((frame, time) => filter.apply(frame, time));
    if (mirror) this.steps.push(mirrorStep(about));
    if (options.gain.length > 0) this.steps.push(gainStep(about, options.gain));
    this.steps.push(...options.map.map((range) => rangeStep(about, range)));
    if (axes) this.steps.push(axesStep(about, axes));

    const renamed = options.names && renaming(input, layout.faces, options.names);
    if (renamed) this.steps.push(renamed.fill);
    if (renamed && layout.faces.length === 0) about.note('names changes nothing, since no key is of a face.');
    const names = renamed ? keyNames(renamed.names) : input;
    const picked = options.keys && picks(names, options.keys);
    this.work = new Float32Array(names.length);
    this.picked = picked && { from: Int32Array.from(picked.values()), values: new Float32Array(picked.size) };
    this.names = picked ? [...picked.keys()] : names;
  }

  /** Takes over the smoothing of the shaper that it replaces, so that a change of options makes no jump. */
  resume(old: Shaper): void {
    if (old.filter && sameKeys(old.input, this.input)) this.filter?.resume(old.filter);
  }

  /** The next frame has nothing to do with the last. */
  restart(): void {
    this.filter?.restart();
  }

  /** Leaves `values` alone. The result is overwritten by the next call. */
  apply(values: Float32Array, time: number): Float32Array {
    const { work, picked } = this;
    work.set(values);
    for (const step of this.steps) step(work, time);
    if (!picked) return work;
    for (let at = 0; at < picked.from.length; at++) picked.values[at] = work[picked.from[at] as number] as number;
    return picked.values;
  }

  private about(names: readonly string[]): Input {
    const finder = new KeyFinder(names);
    return {
      names,
      layout: recognise(names),
      note: (text) => this.notes.push(text),
      match: (option, pattern) => {
        const found = finder.match(pattern);
        if (found.length === 0)
          this.misses.set(
            `${option}=${pattern}`,
            `No key matches ${quoted(pattern)} in ${option}.${finder.hint(pattern)}`,
          );
        return found;
      },
    };
  }
}
