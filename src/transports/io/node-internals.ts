/**
 * The only use of Node's private API. It saves an allocation on every read and the stream machinery on every
 * write. Whatever fails its check here is done through the public API instead.
 */
import { Socket } from 'node:net';
import type { Charge } from '../ledger.js';

/** Takes a socket's input. */
export interface Receiver {
  /** The bytes are valid only during the call. */
  receive(bytes: Uint8Array): void;
  /** It wants no more until the socket is resumed. */
  readonly paused: boolean;
}

const RECEIVER = Symbol('receiver');
const SOCKET = Symbol('socket');

/** Node's object for a descriptor, and what this file keeps on it. */
interface Handle {
  fd?: number;
  onread(this: Handle, buffer: unknown): unknown;
  useUserBuffer?(buffer: Uint8Array): void;
  [RECEIVER]: Receiver;
  [SOCKET]: Socket;
}

interface Internals {
  _handle?: Handle | null;
  encrypted?: boolean;
  [slot: symbol]: unknown;
}

/** All sockets read into this one buffer: each read is dealt with before the next begins. */
const shared = new Uint8Array(256 * 1024);
/** Most reads are one frame long, so the last one's view usually fits the next. */
let lastRead = shared;

/** Finds where a socket made with the public `onread` option keeps it; accepted sockets cannot be given that option. */
function findSlots(): { buffer: symbol; callback: symbol } | undefined {
  const callback = (): boolean => true;
  const probe = new Socket({ onread: { buffer: shared, callback } } as object) as unknown as Internals;
  const slotOf = (value: unknown): symbol | undefined =>
    Object.getOwnPropertySymbols(probe).find((slot) => probe[slot] === value);
  const slots = { buffer: slotOf(shared), callback: slotOf(callback) };
  return slots.buffer && slots.callback && probe._handle === null
    ? { buffer: slots.buffer, callback: slots.callback }
    : undefined;
}

const slots = findSlots();

/** Where Node leaves the size of each read, or its error, for the handle's `onread`. */
interface Results {
  streamBaseState: Int32Array;
  kReadBytesOrError: number;
}

function findResults(): Partial<Results> {
  const { binding } = process as unknown as { binding(name: string): object };
  try {
    // Where Node would warn of it, as with --pending-deprecation, the function is wrapped and has another name.
    return binding.name === 'binding' ? binding('stream_wrap') : {};
  } catch {
    return {}; // Node's permission model forbids it, and a later Node may not have it.
  }
}

/** Looked for at the first socket, so that a hub with `portableIo` never asks. */
let results: Results;
let nodesOnRead: Handle['onread'];

/** Returns whether to go on reading. */
function deliver(receiver: Receiver, size: number): boolean {
  if (size !== lastRead.length) lastRead = new Uint8Array(shared.buffer, 0, size);
  receiver.receive(lastRead);
  return !receiver.paused;
}

/** Stands in for Node's handler, which looks at several objects of the socket. Ends and errors still go to that one. */
function onRead(this: Handle, buffer: unknown): unknown {
  const size = results.streamBaseState[results.kReadBytesOrError] as number;
  if (size <= 0) return nodesOnRead.call(this, buffer);
  if (!deliver(this[RECEIVER], size)) this[SOCKET].pause();
  return undefined;
}

/** Sends a plain socket's reads to `receiver` as borrowed views, if possible. */
export function readInPlace(socket: Socket, receiver: Receiver): boolean {
  const internals = socket as unknown as Internals;
  const handle = internals._handle;
  if (!slots || internals.encrypted || socket.readableLength > 0 || !handle?.useUserBuffer) return false;
  results ??= { streamBaseState: new Int32Array(1), kReadBytesOrError: 0, ...findResults() };
  nodesOnRead ??= handle.onread;
  handle[RECEIVER] = receiver;
  handle[SOCKET] = socket;
  internals[slots.buffer] = shared;
  internals[slots.callback] = (size: number): boolean => {
    // The first read comes through Node, and shows whether its size is where it is expected.
    if (results.streamBaseState[results.kReadBytesOrError] === size && nodesOnRead && handle.onread === nodesOnRead)
      handle.onread = onRead;
    return deliver(receiver, size);
  };
  handle.useUserBuffer(shared);
  return true;
}

/** What each buffer costs beyond its bytes, which matters when a peer drips them. */
export const CHUNK_BYTES = 256;

/** Counts what Node reads ahead from a paused socket. No event tells of that, so this listens in on `push`. */
export function countReadAhead(socket: Socket, charge: Charge): void {
  const { push } = socket;
  let chunks = 0;
  const count = (): void => {
    if (socket.readableLength === 0) chunks = 0;
    charge.set(socket.readableLength + chunks * CHUNK_BYTES);
  };
  socket.on('data', count).push = (chunk) => {
    const more = push.call(socket, chunk);
    chunks++;
    count();
    return more;
  };
}

/** A plain socket's non-blocking file descriptor; or -1, as on Windows. `onClose` runs just before it is closed. */
export function descriptorOf(socket: Socket, onClose: () => void): number {
  const { encrypted, _handle } = socket as unknown as Internals;
  if (!slots || encrypted || process.platform === 'win32' || _handle?.fd === undefined) return -1;
  const { _destroy } = socket;
  socket._destroy = (error, done) => {
    onClose();
    _destroy.call(socket, error, done);
  };
  return _handle.fd;
}
