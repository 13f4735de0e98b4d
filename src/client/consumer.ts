import { decodeFloats, FLOAT_BYTES } from '../wire/floats.js';
import { sameKeys } from '../wire/keys.js';
import {
  type Batch,
  badMessage,
  type Control,
  checkFrameSize,
  type Fields,
  type Message,
  required,
  WINDOW_BYTES,
} from '../wire/native.js';
import { deliveryOf } from '../wire/stream-options.js';
import { type HubClock, localTime } from './hub-clock.js';
import { Session, type SessionRole } from './session.js';
import type { Platform } from './transport.js';
import type { ConsumeOptions, Consumer, Frame } from './types.js';

const ACK_EVERY_BYTES = WINDOW_BYTES / 8;
/** More than a window and the message that crosses it. */
const MOST_FROM_ONE_LINK = 3 * WINDOW_BYTES;
/** A hub that does not know the `carried` field gives each link a whole window. */
const MOST_BUFFERED = 16 * WINDOW_BYTES;

export async function openConsumer(platform: Platform, hub: string, options: ConsumeOptions): Promise<Consumer> {
  const consumer = new NativeConsumer(platform, hub, options);
  await consumer.session.start();
  return consumer;
}

/** A batch that has arrived. Frames become objects only as they are taken. */
interface Arrived {
  readonly seq: number;
  readonly count: number;
  readonly times: number | Float64Array;
  readonly values: Float32Array;
  readonly keys: readonly string[];
  readonly epoch: string | undefined;
  /** Frames missed just before the next one to be taken. */
  missed: number;
  reset: boolean;
  taken: number;
}

class TakenFrame implements Frame {
  readonly values: Float32Array;
  readonly keys: readonly string[];
  readonly seq: number;
  readonly time: number;
  readonly missed: number;
  readonly reset: boolean;
  readonly #clock: HubClock;

  constructor({ values, keys, seq, times, missed, reset, taken, count }: Arrived, clock: HubClock) {
    this.values = count === 1 ? values : values.slice(taken * keys.length, (taken + 1) * keys.length);
    this.keys = keys;
    this.seq = seq + taken;
    this.time = typeof times === 'number' ? times : (times[taken] as number);
    this.missed = missed;
    this.reset = reset;
    this.#clock = clock;
  }

  get age(): number {
    return localTime() + this.#clock.offset - this.time;
  }
}

/** Holds what has arrived until it is taken, and acknowledges only that, so that the hub's window bounds it. */
class NativeConsumer implements Consumer, SessionRole {
  readonly session: Session;
  keys: readonly string[] = [];
  /** What the hub last said, which may be out of date while the link is down. */
  private hasProducer = false;
  private readonly keepsLast: boolean;
  /** Batches are added to `newer` and taken from the end of `older`, which keeps both steps cheap. */
  private newer: Arrived[] = [];
  private older: Arrived[] = [];
  private bufferedBytes = 0;
  private newest: Frame | undefined;
  private epoch: string | undefined;
  /** Frame numbers: the first not received, the first not taken, and the first not acknowledged. */
  private next = 0;
  private taken = 0;
  private acked = 0;
  private unackedBytes = 0;
  /** The part of the buffered bytes that came over earlier links, and what the hub was last told about it. */
  private carried = 0;
  private toldCarried = 0;
  /** What the next frame to arrive will carry. */
  private missed = 0;
  private reset = false;
  /** The hub has given up on this reader, which has taken nothing since. */
  private stalled = false;

  constructor(
    private readonly platform: Platform,
    hub: string,
    private readonly options: ConsumeOptions,
  ) {
    this.keepsLast = deliveryOf(options) === 'latest';
    this.session = new Session(platform, hub, options, this);
  }

  get connected(): boolean {
    return this.session.connected;
  }

  get online(): boolean {
    // A program may open a consumer only to look, and close it before it reads this.
    return this.hasProducer && (this.connected || this.session.stopped?.code === 'closed');
  }

  get roundTrip(): number {
    return this.session.clock.roundTrip;
  }

  /** A reader that has stopped must not hold the producer up again and again. */
  get wantsLink(): boolean {
    return !this.stalled && this.bufferedBytes <= MOST_BUFFERED;
  }

  latest(): Frame | undefined {
    const { stopped } = this.session;
    if (stopped && stopped.code !== 'closed' && this.bufferedBytes === 0) throw stopped;
    this.passOver();
    return this.take() ?? this.newest;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Frame> {
    try {
      while (this.session.stopped?.code !== 'closed') {
        if (this.bufferedBytes === 0) {
          if (this.session.stopped) throw this.session.stopped;
          await this.session.changed.next();
          continue;
        }
        // What came while the caller was busy may still be in the socket.
        if (this.keepsLast) await new Promise<void>((resolve) => this.platform.nextTurn(resolve));
        const frame = this.take();
        if (frame) yield frame;
      }
    } finally {
      await this.close();
    }
  }

  close(): Promise<void> {
    return this.session.close();
  }

  hello(): Fields {
    const { delivery, keys, rate } = this.options;
    const watcher = this.options.watcher ? 1 : undefined;
    this.carried = this.keepsLast ? 0 : this.bufferedBytes;
    this.toldCarried = this.carried;
    return {
      role: 'consume',
      delivery,
      keys,
      rate,
      watcher,
      epoch: this.epoch,
      seq: this.epoch ? this.next : undefined,
      carried: this.carried || undefined,
    };
  }

  receive(message: Message): void {
    if (message.type === 'frames') this.arrive(message);
    else if (message.type === 'welcome') this.welcome(message);
    else if (message.type === 'close') this.stalled = message.code === 'stalled' && this.bufferedBytes > 0;
    else if (message.type === 'status') {
      if (message.reset === 1) this.markReset();
      this.setOnline(message.online === 1);
    } else if (message.type === 'schema') {
      const keys = required(message, 'keys');
      if (!sameKeys(keys, this.keys)) this.keys = keys;
      this.session.emit({ type: 'schema', keys: this.keys, name: message.name ?? '' });
    } else if (message.type === 'gap') {
      const [seq, dropped] = [required(message, 'seq'), required(message, 'count')];
      this.next = seq + dropped;
      this.missed += dropped;
      this.session.emit({ type: 'gap', seq, dropped });
    }
  }

  pulse(): void {
    if (!this.connected || (this.taken <= this.acked && this.carried === this.toldCarried)) return;
    this.session.send({ type: 'ack', seq: this.taken, carried: this.carried || undefined });
    this.acked = this.taken;
    this.toldCarried = this.carried;
    this.unackedBytes = 0;
  }

  private welcome(message: Control): void {
    const epoch = required(message, 'epoch');
    this.next = required(message, 'seq');
    // On a resume, frames from the last link are still acknowledged as they are taken, or the hub would see a stall.
    if (epoch !== this.epoch) {
      if (this.epoch !== undefined) this.markReset();
      this.epoch = epoch;
      this.taken = this.next;
      this.acked = this.next;
    }
    this.setOnline(message.online === 1);
    this.pulse();
  }

  private markReset(): void {
    if (!this.reset) this.session.emit({ type: 'reset' });
    this.reset = true;
  }

  private setOnline(online: boolean): void {
    if (online !== this.hasProducer) this.session.emit({ type: 'status', online });
    this.hasProducer = online;
  }

  private arrive(batch: Batch): void {
    checkFrameSize(batch, this.keys.length * FLOAT_BYTES);
    if (this.bufferedBytes - this.carried > MOST_FROM_ONE_LINK)
      throw badMessage('The hub sent more frames than its window allows.');
    const { seq, count, times, bytes } = batch;
    this.newer.push({
      seq,
      count,
      times,
      values: decodeFloats(bytes),
      keys: this.keys,
      epoch: this.epoch,
      missed: this.missed,
      reset: this.reset,
      taken: 0,
    });
    this.bufferedBytes += bytes.length;
    this.next = seq + count;
    this.missed = 0;
    this.reset = false;
    if (!this.keepsLast) return;
    this.passOver();
    this.taken = this.next;
    this.pulse();
  }

  /** Leaves only the newest frame to be taken. */
  private passOver(): void {
    const all = [...this.older.reverse(), ...this.newer];
    const last = all.at(-1);
    if (!last) return;
    last.missed = all.reduce((missed, batch) => missed + batch.missed + batch.count - batch.taken, -1);
    last.reset = all.some(({ reset }) => reset);
    last.taken = last.count - 1;
    this.older = [last];
    this.newer = [];
    this.release(this.bufferedBytes - last.keys.length * FLOAT_BYTES);
  }

  /** The oldest `bytes` have been taken or passed over. */
  private release(bytes: number): void {
    this.bufferedBytes -= bytes;
    this.unackedBytes += bytes;
    this.carried = Math.max(0, this.carried - bytes);
  }

  private take(): Frame | undefined {
    if (this.older.length === 0) [this.older, this.newer] = [this.newer.reverse(), this.older];
    const batch = this.older.at(-1);
    if (!batch) return undefined;
    const frame = new TakenFrame(batch, this.session.clock);
    this.newest = frame;
    batch.missed = 0;
    batch.reset = false;
    this.stalled = false;
    if (++batch.taken === batch.count) this.older.pop();
    this.release(frame.values.byteLength);
    if (batch.epoch === this.epoch) this.taken = Math.max(this.taken, frame.seq + 1);
    if (this.unackedBytes >= ACK_EVERY_BYTES || (this.carried === 0 && this.toldCarried > 0)) this.pulse();
    return frame;
  }
}
