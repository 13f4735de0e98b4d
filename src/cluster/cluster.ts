import { hubTime } from '../core/clock.js';
import type { Emit } from '../core/events.js';
import type { Wants } from '../core/ports.js';
import type { Claim, Publisher } from '../core/publisher.js';
import type { Registry } from '../core/registry.js';
import type { Stream } from '../core/stream.js';
import { FloatwireError, messageOf } from '../wire/errors.js';
import { canonicalId } from '../wire/ids.js';
import { EVERYONE } from './bus.js';
import { Calls } from './calls.js';
import { checkReaches, reachOf } from './commands.js';
import { Exports } from './exports.js';
import { Imports, replacedElsewhere } from './imports.js';
import { Members } from './members.js';
import type { Offer } from './messages.js';
import { Nats, type NatsSettings } from './nats.js';

/** How long a new consumer, or a listing, waits for a hub that is slow to answer. */
const ANNOUNCE_SECONDS = 0.5;
const GATHER_SECONDS = 2;

type RunCommand = (command: string, params: Record<string, unknown>) => Promise<unknown>;

/** What a cluster needs of its hub. */
export interface ClusterContext {
  readonly settings: NatsSettings & { clusterName: string; commandTimeout: number };
  readonly registry: Registry;
  readonly gate: { readonly closing: Error | undefined };
  readonly commands: { runHere: RunCommand; spread: RunCommand | undefined };
  readonly emit: Emit;
}

export interface ClusterState {
  connected: boolean;
  /** How many hubs this one knows, itself included. */
  hubs: number;
}

/** Joins a hub to others over NATS. To the core, another hub is just a consumer or a producer. */
export class Cluster {
  private readonly nats: Nats;
  private readonly members: Members;
  private readonly exports: Exports;
  private readonly imports: Imports;
  private readonly calls: Calls;
  private readonly offered = new WeakSet<Publisher>();
  /** Streams whose demand is about to be reviewed: once, however many consumers come or go in one step. */
  private readonly unreviewed = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private trouble: string | undefined;

  /** Hubs of one `worker.group` are workers that share a port. */
  constructor(
    private readonly hub: ClusterContext,
    private readonly worker: { group: string; index: number } | undefined,
  ) {
    const { registry, settings, commands } = hub;
    this.members = new Members(settings.clusterName, worker, {
      changed: (member, table, id) =>
        this.guarded(() => (table === 'wants' ? this.exports.review(member, id) : this.imports.resolve(id))),
      lost: (member) => {
        this.imports.lost(member);
        this.calls.lost(member);
      },
      restart: (member) => this.exports.restart(member),
      frames: (...run) => this.imports.frames(...run),
      message: (member, message) => {
        if (message.type === 'ask' || message.type === 'answer') this.calls.receive(member, message);
        else if (message.type === 'ack') this.exports.acknowledge(member, message.link, message.seq);
        else if ('link' in message) this.imports.receive(member, message);
      },
      failure: (error) => this.problem(`A cluster message could not be used (${messageOf(error)}).`),
    });
    this.exports = new Exports(registry, this.members);
    this.imports = new Imports(registry, this.members);
    this.calls = new Calls(this.members, async (member, command, params) => {
      checkReaches(command, member.sibling);
      return commands.runHere(command, params);
    });
    this.nats = new Nats(settings, {
      opened: (connection) => {
        this.members.bus.attach(connection);
        this.members.beat();
      },
      connected: (connection) => {
        this.trouble = undefined;
        hub.emit({ type: 'cluster.connected', server: connection.getServer() });
      },
      disconnected: (why) => {
        this.members.bus.attach(undefined);
        this.members.removeAll();
        if (why !== this.trouble)
          this.problem(
            `There is no usable connection to NATS (${why}). Local streams go on, and the hub keeps trying.`,
          );
        this.trouble = why;
      },
    });
  }

  get state(): ClusterState {
    return { connected: this.nats.connected, hubs: 1 + this.members.all.length };
  }

  async start(): Promise<void> {
    const { registry, commands } = this.hub;
    registry.beforeProducer = (id, claim) => this.vet(id, claim);
    registry.onProducer.add((stream) => this.reviewOffer(stream));
    registry.onChange.add((stream) => {
      // Links must end before another hub's producer is announced, or they would pass that on as this hub's own.
      if (!stream.publisher || stream.publisher.source.remote) this.reviewOffer(stream);
      // Later, since the core may be in the middle of a step, and this can start or end a producer.
      if (this.unreviewed.has(stream.id)) return;
      this.unreviewed.add(stream.id);
      queueMicrotask(() => this.guarded(() => this.reviewDemand(stream.id)));
    });
    commands.spread = (command, params) => this.spread(command, params);
    this.timer = setInterval(() => {
      this.members.tick();
      this.guarded(() => this.imports.tick());
    }, 1000);
    await this.nats.start();
  }

  /**
   * Fetches a stream for a consumer that is about to attach. Once this resolves, the other hubs know, so the consumer
   * finds the stream and misses no frame sent from then on, just as on a single hub.
   */
  async announce(id: string, wants: Wants): Promise<void> {
    this.imports.expect(id, wants);
    await this.calls.askAll(this.members.all, ANNOUNCE_SECONDS);
    if (this.hub.gate.closing) throw this.hub.gate.closing;
  }

  /** What is known of a stream's producer on any hub: the present one, or else a past one. */
  latestOffer(id: string): Offer | undefined {
    const [own, other] = [this.members.own.offers.get(id), this.imports.newest(id)?.offer];
    return !own || (other?.online && !own.online) ? other : own;
  }

  /** The other hubs' streams. */
  *otherStreams(): Iterable<{ id: string; name: string; online: boolean }> {
    for (const { offers } of this.members.all) for (const [id, { name, online }] of offers) yield { id, name, online };
  }

  /** The hub has begun to drain. */
  leave(): void {
    this.members.draining = true;
    this.members.beat();
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    this.members.send(EVERYONE, { type: 'bye' });
    this.members.removeAll();
    await this.nats.close();
  }

  private reviewDemand(id: string): void {
    this.unreviewed.delete(id);
    // A route may date its claim back once it has the stream.
    const [publisher, offer] = [this.hub.registry.streams.get(id)?.publisher, this.members.own.offers.get(id)];
    if (publisher && offer?.online && offer.since > publisher.since)
      this.members.put('offers', id, { ...offer, since: publisher.since });
    const isNew = !this.members.own.wants.has(id);
    this.imports.reviewWant(id);
    if (isNew) this.imports.resolve(id);
  }

  /** A new producer is newer than any that is known, whatever the hubs' clocks say; a returning one may be too late. */
  private vet(id: string, claim: Claim): Claim {
    const offer = this.imports.newest(id)?.offer;
    if (!offer?.online) return claim;
    const moved = claim.session !== undefined && claim.session === offer.session;
    if (!moved && claim.since !== undefined && claim.since < offer.since) {
      throw replacedElsewhere();
    }
    return { ...claim, since: Math.max(claim.since ?? hubTime(), offer.since + 1e-6) };
  }

  private reviewOffer(stream: Stream): void {
    const { id, publisher, schema, epoch, seq } = stream;
    const old = this.members.own.offers.get(id);
    if (publisher?.source.remote || !schema || this.hub.registry.streams.get(id) !== stream)
      this.members.put('offers', id, undefined);
    else if (publisher && !this.offered.has(publisher)) {
      this.offered.add(publisher);
      const { since, session } = publisher;
      this.members.put('offers', id, {
        online: true,
        name: schema.name,
        keys: schema.keys,
        since,
        at: hubTime(),
        session,
        epoch,
        first: seq,
      });
      this.imports.resolve(id);
    } else if (!publisher && old?.online) this.members.put('offers', id, { ...old, online: false, end: seq });
    if (this.members.own.offers.get(id) !== old) for (const member of this.members.all) this.exports.review(member, id);
  }

  private async spread(command: string, given: Record<string, unknown>): Promise<unknown> {
    const { commands, settings } = this.hub;
    const reach = reachOf(command);
    const params = { ...reach?.agreed?.(), ...given };
    if (reach?.ask === 'owner' && typeof params.id === 'string') {
      const id = canonicalId(params.id);
      const owner = this.members.own.offers.has(id) ? undefined : this.imports.newest(id)?.member;
      if (owner) return this.calls.ask(owner, settings.commandTimeout, command, params);
    }
    if ((reach?.ask === 'first' || (reach?.ask === 'owner' && params.id === undefined)) && this.worker?.index) {
      const first = this.members.siblings.find(({ first }) => first);
      if (!first)
        throw new FloatwireError(
          'cluster_failed',
          'The first worker keeps the routes and takes, and cannot be reached now.',
        );
      return this.calls.ask(first, settings.commandTimeout, command, params);
    }
    if (!reach || reach.ask === 'owner' || reach.ask === 'first') return commands.runHere(command, params);
    const others = this.calls.askAll(this.members[reach.ask], GATHER_SECONDS, command, params);
    const [own] = await Promise.allSettled([commands.runHere(command, params)]);
    const results: unknown[] = [];
    for (const answer of [own, ...(await others)]) {
      if (answer.status === 'fulfilled') results.push(answer.value);
      else if (reach.failsWith && answer.reason?.code === reach.failsWith) throw answer.reason;
    }
    if (results.length === 0 && own.status === 'rejected') throw own.reason;
    return reach.merge ? reach.merge(results as never[]) : results[0];
  }

  /** One stream's trouble, such as a limit, must not stop the others being looked at. */
  private guarded(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.problem(`A stream of another hub cannot be relayed: ${messageOf(error)}`);
    }
  }

  private problem(message: string): void {
    this.hub.emit({ type: 'problem', component: 'cluster', cause: { code: 'cluster_failed', message } });
  }
}
