import type { FloatwireError } from '../wire/errors.js';
import type { Delivery } from '../wire/stream-options.js';

/** What happens to a producer or consumer, apart from frames. */
export type ClientEvent =
  | { type: 'connected' }
  /** The client is about to connect again by itself. */
  | { type: 'disconnected'; error: FloatwireError }
  /** The client has stopped for good; with `error`, not at your request. */
  | { type: 'closed'; error?: FloatwireError }
  | { type: 'schema'; keys: readonly string[]; name: string }
  /** The stream's producer has come or left. A cut of the consumer's own link is `disconnected` instead. */
  | { type: 'status'; online: boolean }
  /** A consumer will not get `dropped` frames, from number `seq` on. */
  | { type: 'gap'; seq: number; dropped: number }
  /** Frames may have been lost that nobody can count, as when the hub has crashed. */
  | { type: 'reset' };

export interface ClientOptions {
  id: string;
  token?: string;
  /** Aborting closes the client at once. */
  signal?: AbortSignal;
  onEvent?(event: ClientEvent): void;
  /** Keep trying if the first connection fails, instead of rejecting. Later ones are always tried again. */
  waitForHub?: boolean;
  /** Seconds of silence after which the link counts as dead. The default is 5, and the least is 2. */
  timeout?: number;
}

export interface ProduceOptions extends ClientOptions {
  keys: readonly string[];
  /** A name to show beside the id. */
  name?: string;
  /** Bytes of frames to keep until the hub confirms them. The default is 1 MiB. */
  backlog?: number;
}

export interface ConsumeOptions extends ClientOptions {
  /** The default is `queue`, or `latest` with a `rate`. */
  delivery?: Delivery;
  /** Only these keys, in this order. */
  keys?: readonly string[];
  /** At most this many frames a second. */
  rate?: number;
  /** Never slow the producer, as a monitor should not. */
  watcher?: boolean;
}

export interface Frame {
  /** One value per key. The frame's own: keep it as long as you like. */
  readonly values: Float32Array;
  readonly keys: readonly string[];
  readonly seq: number;
  /** When it was captured, in Unix seconds on the hub's clock. */
  readonly time: number;
  /** Seconds since it was captured, as of now. */
  readonly age: number;
  /** How many frames were dropped or skipped just before this one. */
  readonly missed: number;
  /** Frames may have been lost just before this one, and nobody can count them. */
  readonly reset: boolean;
}

interface Client {
  readonly connected: boolean;
  /** The latest round trip to the hub, in seconds. */
  readonly roundTrip: number;
}

export interface Producer extends Client {
  /** How many consumers the stream has. */
  readonly consumers: number;
  /** Frames pushed out of a full backlog before the hub had them. */
  readonly dropped: number;
  /** Frames sent to a hub that vanished without confirming them. They may or may not have arrived. */
  readonly unconfirmed: number;
  /**
   * Sends one frame, and resolves when there is room for more. A caller that awaits it never overflows the backlog.
   * `time` is the capture time in this device's Unix seconds; the default is now.
   * Throws at once if the number of values is wrong, and rejects once the producer has stopped.
   */
  send(values: ArrayLike<number>, time?: number): Promise<void>;
  /**
   * Resolves when the hub has confirmed every frame sent so far. Rejects with `frames_lost` if some were dropped or are
   * unconfirmed, and goes on doing so until the next `send`.
   */
  flush(): Promise<void>;
  waitForConsumer(): Promise<void>;
  /**
   * Flushes and says goodbye. Rejects if the hub stays away for the timeout while frames wait, or if there are
   * unconfirmed frames that no `flush` has reported.
   */
  close(): Promise<void>;
}

/** Leaving a `for await` loop over it closes it. The loop, or `latest`, throws if the hub refuses the consumer for good. */
export interface Consumer extends Client, AsyncIterable<Frame> {
  /** Empty until the stream has had a producer. */
  readonly keys: readonly string[];
  /** Whether the hub is connected and the stream has a producer. After `close`, it is what the hub last said. */
  readonly online: boolean;
  /** The newest frame, for a render loop. It never waits, and passes over any older frames not yet taken. */
  latest(): Frame | undefined;
  close(): Promise<void>;
}
