import { isSeatToken } from '../access/seat-tokens.js';
import type { Schema, Sink, Source, Wants } from '../core/ports.js';
import type { Publisher } from '../core/publisher.js';
import type { Run } from '../core/run.js';
import { Selection } from '../core/schema.js';
import type { Subscription } from '../core/subscription.js';
import { concat, NO_BYTES } from '../wire/bytes.js';
import { ClassicHandshake, type ClassicStep, encodeClassicKeys, OK, REFUSED } from '../wire/classic.js';
import { FloatwireError } from '../wire/errors.js';
import { FLOAT_BYTES } from '../wire/floats.js';
import { Framer } from '../wire/framer.js';
import { sameKeys } from '../wire/keys.js';
import { deliveryOf, type Role, type StreamOptions } from '../wire/stream-options.js';
import { didYouMean, quoted } from '../wire/text.js';
import type { Connection } from './connection.js';
import type { LinkHandler, Reader } from './io/link.js';
import { SocketLink } from './io/socket-link.js';
import type { SocketWriter } from './io/socket-writer.js';
import type { Charge } from './ledger.js';
import { producerRead } from './takeover.js';

/** What a key takes beyond its text. */
const KEY_BYTES = 32;

export function serveClassic(connection: Connection, first: Uint8Array): void {
  connection.transport = 'classic';
  new ClassicConversation(connection).link.inlet.receive(first);
}

/** One classic connection: its handshake, and then frames in or out. */
class ClassicConversation implements LinkHandler {
  readonly link: SocketLink;
  private handshake: ClassicHandshake | undefined;
  private readonly charge: Charge;
  /** Answers to the current read, sent as one write: a second write to a client that has closed would fail. */
  private answers: Uint8Array[] = [];
  private role: Role = 'produce';
  private id = '';
  private options: StreamOptions = {};
  /** The keys that a consumer has been told. */
  private offered: readonly string[] | undefined;
  /** The keys of the handshake, which count as the client's until it attaches. */
  private keyBytes = 0;
  /** Input that has come while the keys wait for the rest of the cluster. Only its first byte can matter. */
  private early: Uint8Array | undefined;
  /** A producer's keys, while the one that it will replace is read to its end. */
  private waitingKeys: string[] | undefined;
  private framer: FrameReader | undefined;
  private attachment: Publisher | Subscription | undefined;
  private subscription: Subscription | undefined;

  constructor(private readonly connection: Connection) {
    this.handshake = new ClassicHandshake(connection.hub.settings);
    this.charge = connection.newCharge();
    this.link = new SocketLink(connection, this, false);
    connection.dismiss = (reason) => this.dismiss(reason);
  }

  data(bytes: Uint8Array): Uint8Array {
    // Input comes during that wait only if the connection has closed.
    this.takeOver();
    const { handshake } = this;
    if (!handshake) return this.framer?.data(bytes) ?? NO_BYTES;
    handshake.feed(bytes);
    while (!this.early) {
      const step = handshake.next();
      if (!step) break;
      this.step(step);
    }
    this.answer();
    const rest = handshake.rest();
    this.charge.set(this.handshake ? handshake.capacity + this.keyBytes : 0);
    if (!this.early) return rest;
    this.early = concat([this.early, rest]).slice(0, 1);
    return NO_BYTES;
  }

  progress(): void {
    this.subscription?.wake();
  }

  closed(reason?: FloatwireError): void {
    const cut = this.framer?.partialSize;
    const midFrame = `The producer left ${cut} bytes into a frame, which was discarded. Does it send one float32 per key?`;
    const cause = reason ?? (cut ? new FloatwireError('connection_lost', midFrame) : undefined);
    if (this.handshake) {
      this.handshake = undefined;
      this.connection.report(reason ?? new FloatwireError('connection_lost', 'The client left in mid-handshake.'));
    }
    this.attachment?.leave(cause);
  }

  private step(step: ClassicStep): void {
    // The id is admitted a step before the client attaches, and the hub may have begun to shut down since.
    const { closing } = this.connection.hub.gate;
    if (closing && step.type !== 'role') throw closing;
    if (step.type === 'answer') return this.consume(step.accepted);
    if (step.type === 'role') this.role = step.role;
    else if (step.type === 'keys') return this.awaitTurn(step.keys);
    else {
      this.options = step.options;
      this.id = this.connection.hub.gate.admit(this.connection, {
        id: step.id,
        role: this.role,
        token: step.options.token,
      });
      if (this.role === 'consume') return this.findKeys();
    }
    this.answers.push(Uint8Array.of(OK));
  }

  /** A device that sends, closes and connects again must not overtake its own frames. */
  private awaitTurn(keys: string[]): void {
    const stream = this.connection.hub.registry.streams.get(this.id);
    if (stream?.publisher?.source.busy === undefined) return this.produce(keys);
    this.waitingKeys = keys;
    this.keyBytes = keys.reduce((size, key) => size + key.length + KEY_BYTES, 0);
    this.link.inlet.block(true);
    producerRead(stream)
      .then(() => this.takeOver())
      .catch((error) => this.connection.refuse(error));
  }

  private takeOver(): void {
    const { waitingKeys } = this;
    this.waitingKeys = undefined;
    if (!waitingKeys || !this.handshake) return;
    const { closing } = this.connection.hub.gate;
    if (closing) throw closing;
    this.produce(waitingKeys);
    this.answer();
    this.link.inlet.block(false);
  }

  private produce(keys: string[]): void {
    // The framer keeps room for one frame.
    this.connection.charge(Math.min(keys.length, this.connection.hub.settings.maxKeys) * FLOAT_BYTES);
    this.connection.admit();
    const source = new ClassicSource(this.connection, this.link);
    const publisher = this.connection.hub.registry.produce(this.id, source, { name: this.options.name, keys });
    this.attachment = publisher;
    this.framer = new FrameReader(publisher.stream.frameSize, publisher);
    this.link.inlet.reader = this.framer;
    this.establish();
    this.answers.push(Uint8Array.of(OK));
  }

  private get wants(): Wants {
    const { delivery, keys, rate, token } = this.options;
    const watcher = isSeatToken(token);
    return { delivery: deliveryOf({ delivery, rate, watcher }), keys, rate, watcher, onlyNew: true };
  }

  private findKeys(): void {
    const { wants } = this;
    const { cluster } = this.connection.hub;
    if (!cluster) return this.offerKeys();
    this.early = NO_BYTES;
    const carryOn = (): void => {
      const { early = NO_BYTES } = this;
      this.early = undefined;
      if (this.handshake) this.offerKeys();
      this.data(early);
    };
    cluster
      .announce(this.id, wants)
      .then(carryOn)
      .catch((error) => this.connection.refuse(error));
  }

  private offerKeys(): void {
    const { registry, gate } = this.connection.hub;
    const schema = registry.streams.get(this.id)?.schema;
    if (!schema) {
      // The client gets one byte, so this is for the log.
      const hint = didYouMean(gate.suggestion(this.connection, this.options.token, this.id));
      throw new FloatwireError('unknown_stream', `No producer has registered the stream ${quoted(this.id)}.${hint}`);
    }
    this.offered = (this.options.keys ? new Selection(schema, this.options.keys).schema : schema).keys;
    const encoded = encodeClassicKeys(this.offered);
    this.keyBytes = encoded.length + KEY_BYTES * this.offered.length;
    this.answers.push(Uint8Array.of(OK), encoded);
  }

  private consume(accepted: boolean): void {
    const { wants, offered = [] } = this;
    this.answer();
    this.establish();
    if (!accepted) return this.link.end();
    this.connection.admit();
    const sink = new ClassicSink(this.connection, this.link, offered, wants);
    this.connection.hub.registry.consume(this.id, sink, wants, (subscription) => {
      this.attachment = subscription;
      this.subscription = subscription;
    });
  }

  private establish(): void {
    this.forgetHandshake();
    this.connection.established();
  }

  private forgetHandshake(): void {
    this.handshake = undefined;
    this.offered = undefined;
    this.charge.set(0);
  }

  private answer(): void {
    if (this.answers.length > 0) this.link.write(concat(this.answers.splice(0)));
  }

  private dismiss(reason: FloatwireError): void {
    // Once a consumer has its keys, any further byte would read as part of a frame.
    if (this.handshake && !this.offered) this.answers.push(Uint8Array.of(REFUSED));
    this.forgetHandshake();
    this.answer();
    this.attachment?.leave(reason);
    // A closing connection must not keep a forgotten stream alive.
    this.attachment = this.subscription = this.framer = undefined;
    this.link.inlet.reader = this;
    this.link.end();
  }
}

/** A framer that is its own reader: with hundreds of streams, one more object on a frame's path is a wait for memory. */
class FrameReader extends Framer implements Reader {
  data(bytes: Uint8Array): Uint8Array {
    this.push(bytes);
    return NO_BYTES;
  }
}

class ClassicSource implements Source {
  readonly peer;

  constructor(
    private readonly connection: Connection,
    private readonly link: SocketLink,
  ) {
    this.peer = connection.peer;
  }

  get busy(): boolean {
    return this.link.behind;
  }

  hold(held: boolean): void {
    this.link.hold(held);
  }

  close(reason: FloatwireError): void {
    this.connection.dismiss(reason);
  }
}

/** The classic protocol can carry nothing but frames, so whatever else must be said ends the connection. */
class ClassicSink implements Sink {
  readonly peer;
  private readonly writer: SocketWriter;
  private readonly frameSize: number;

  constructor(
    private readonly connection: Connection,
    link: SocketLink,
    private keys: readonly string[],
    private readonly wants: Wants,
  ) {
    this.peer = connection.peer;
    this.writer = link.writer;
    this.frameSize = keys.length * FLOAT_BYTES;
  }

  get ready(): boolean {
    return this.writer.ready;
  }

  get batch(): number {
    return Math.ceil(this.writer.appetite / this.frameSize);
  }

  schema({ keys }: Schema): void {
    if (!sameKeys(keys, this.keys)) {
      const message = 'The stream has new keys; a classic consumer must connect again to get them.';
      throw new FloatwireError('keys_changed', message);
    }
    // The old list is equal, but nothing else counts its memory.
    this.keys = keys;
  }

  status(): void {}

  frames(run: Run): void {
    this.writer.write(run.bytes);
  }

  gap(_seq: number, count: number): void {
    if (this.wants.delivery !== 'lossless') return;
    throw new FloatwireError('frames_lost', `${count} frames never reached the hub, so delivery cannot be lossless.`);
  }

  close(reason: FloatwireError): void {
    this.connection.dismiss(reason);
  }
}
