import { viewOf } from '../../wire/bytes.js';
import { FLOAT_BYTES } from '../../wire/floats.js';
import { keyNames } from '../../wire/keys.js';
import type { FrameEntry, LossEntry, SchemaEntry } from '../recording.js';
import type { Scratch } from './scratch.js';

const BLOCK_BYTES = 32 * 1024;
/** Before its values, a frame has its time, and a word with the count of a gap and a bit for a reset. */
const HEAD_BYTES = 12;
const RESET_BIT = 2 ** 31;
/** A step in time beyond these may be a clock that was set. It ends a block, so that blocks can be put in order. */
export const STEPS = { back: -1, forward: 10 };
/** Intervals are counted in classes, eight to each doubling. */
const CLASSES_PER_DOUBLING = 8;

/** Frames of one schema that follow each other in the file. */
export interface Block {
  readonly schema: SchemaEntry;
  /** The time since which the clock has run without a step. */
  readonly start: number;
  readonly at: number;
  readonly size: number;
}

/** What is missing at one place: so many frames, or with `reset` an unknown number. */
export interface Missing {
  readonly dropped: number;
  readonly reset: boolean;
}

/** A frame, with what is missing just before it. */
export interface Stored extends Missing {
  readonly schema: SchemaEntry;
  readonly time: number;
  readonly values: Float32Array;
}

const sizeOf = ({ keys }: SchemaEntry): number => HEAD_BYTES + keys.length * FLOAT_BYTES;

/** One stream's frames, set aside so that they can be read at a pace of their own. */
export class Track {
  readonly blocks: Block[] = [];
  /** The schemas that have frames, in the order in which they first came. */
  readonly schemas = new Set<SchemaEntry>();
  private readonly intervals = new Map<number, number>();
  private bytes = new Uint8Array(0);
  private view = viewOf(this.bytes);
  private size = 0;
  private schema: SchemaEntry | undefined;
  private lastTime = Number.NaN;
  private start = 0;
  private dropped = 0;
  private reset = false;

  constructor(
    readonly id: string,
    private readonly scratch: Scratch,
  ) {}

  /** Every key that the stream ever has. */
  get keys(): string[] {
    return [...new Set([...this.schemas].flatMap(({ keys }) => keyNames(keys)))];
  }

  /** About the median time between frames, or nothing where there are too few to tell. */
  get usualInterval(): number | undefined {
    const classes = [...this.intervals].sort(([a], [b]) => a - b);
    let rest = classes.reduce((sum, [, count]) => sum + count, 0) / 2;
    if (rest < 1.5) return undefined;
    for (const [interval, count] of classes) {
      rest -= count;
      if (rest <= 0) return 2 ** (interval / CLASSES_PER_DOUBLING);
    }
    return undefined;
  }

  /** Each run of the clock stays in one piece, or two that cover the same times would be shuffled together. */
  get inTimeOrder(): Block[] {
    return this.blocks.toSorted((a, b) => a.start - b.start);
  }

  /** The losses since the last frame, which no `Stored` has. */
  get missingAtEnd(): Missing {
    return { dropped: this.dropped, reset: this.reset };
  }

  lose(loss: LossEntry): void {
    if (loss.type === 'gap' && loss.dropped >= 0) this.dropped += loss.dropped;
    else this.reset = true;
  }

  /** Whether a frame can join the open block. If not, `endBlock` has to come before `add`. */
  fits(schema: SchemaEntry, time: number): boolean {
    if (this.size === 0) return true;
    return this.inStep(time) && schema === this.schema && this.size + sizeOf(schema) <= this.bytes.length;
  }

  add(schema: SchemaEntry, { time, values }: FrameEntry): void {
    if (this.size === 0) this.beginBlock(schema);
    if (!this.inStep(time)) this.start = time;
    const { view, size } = this;
    view.setFloat64(size, time);
    view.setUint32(size + 8, Math.min(this.dropped, RESET_BIT - 1) + (this.reset ? RESET_BIT : 0));
    this.bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), size + HEAD_BYTES);
    this.size += sizeOf(schema);
    if (time > this.lastTime) {
      const interval = Math.round(Math.log2(time - this.lastTime) * CLASSES_PER_DOUBLING);
      this.intervals.set(interval, (this.intervals.get(interval) ?? 0) + 1);
    }
    this.lastTime = time;
    this.dropped = 0;
    this.reset = false;
  }

  async endBlock(): Promise<void> {
    const { schema, size } = this;
    if (!schema || size === 0) return;
    const at = await this.scratch.put(this.bytes.subarray(0, size));
    this.blocks.push({ schema, start: this.start, at, size });
    this.size = 0;
  }

  /** Reads the frames of `blocks`, which are this track's in any order. */
  async open(blocks: readonly Block[]): Promise<Cursor> {
    const cursor = new Cursor(blocks, this.scratch);
    await cursor.advance();
    return cursor;
  }

  private inStep(time: number): boolean {
    const step = time - this.lastTime;
    return step > STEPS.back && step < STEPS.forward;
  }

  private beginBlock(schema: SchemaEntry): void {
    this.schema = schema;
    this.schemas.add(schema);
    if (this.bytes.length >= sizeOf(schema)) return;
    this.bytes = new Uint8Array(Math.max(BLOCK_BYTES, sizeOf(schema)));
    this.view = viewOf(this.bytes);
  }
}

export class Cursor {
  /** The frame that it is at, until there are no more. */
  frame: Stored | undefined;
  private index = -1;
  private view = new DataView(new ArrayBuffer(0));
  private offset = 0;

  constructor(
    private readonly blocks: readonly Block[],
    private readonly scratch: Scratch,
  ) {}

  /** Goes to the next frame. Mostly that is at hand, and there is nothing to wait for. */
  advance(): Promise<void> | undefined {
    const { view, offset } = this;
    if (offset >= view.byteLength) return this.nextBlock();
    const { schema } = this.blocks[this.index] as Block;
    const lost = view.getUint32(offset + 8);
    const values = new Float32Array(view.buffer, offset + HEAD_BYTES, schema.keys.length);
    this.frame = { schema, time: view.getFloat64(offset), values, dropped: lost % RESET_BIT, reset: lost >= RESET_BIT };
    this.offset += sizeOf(schema);
    return undefined;
  }

  private async nextBlock(): Promise<void> {
    const block = this.blocks[++this.index];
    this.frame = undefined;
    if (!block) return;
    this.view = new DataView(await this.scratch.get(block.at, block.size));
    this.offset = 0;
    await this.advance();
  }
}
