import { within } from '../../core/countdown.js';
import type { Stream } from '../../core/stream.js';
import type { ShapeOptions } from '../../motion/options.js';
import type { Shaper } from '../../motion/shaper.js';
import { coded, FloatwireError } from '../../wire/errors.js';
import { quoted } from '../../wire/text.js';
import type { Site } from '../app.js';
import type { SeatInfo } from '../info.js';
import { Metronome } from '../shapes/metronome.js';
import { Outflow } from '../shapes/outflow.js';
import type { Story } from '../story.js';
import { unseat } from './handover.js';
import { Players } from './players.js';
import { Seat } from './seat.js';

/** What a room's line asks for. */
export interface Rules {
  readonly seats: number;
  readonly options: ShapeOptions;
  /** The keys of the room's stream. */
  readonly keys: readonly string[];
  /** The room's steps without smoothing or a neutral pose, for values that no phone has sent. */
  readonly restShaper: Shaper;
}

interface SeatRequest {
  player: string;
  /** The player wants the seat that it already has, and no other. */
  renew: boolean;
  leave: boolean;
}

/** A hub that does not answer must not keep a phone from its seat. */
const TELL_SECONDS = 1;

const NOBODY = [
  "Scan the room's QR code on the dashboard with a phone on the same network, and tap Join there.",
  'If the page does not open, check the address in the link, and let the hub through the firewall.',
];

/** A room at work: its seats, their players and the merged stream. It outlives the versions of its line. */
export class Game {
  /** Resolves when the other hubs of a cluster know of the last seat that changed hands. */
  told: Promise<void> | undefined;
  private readonly seats: Seat[] = [];
  private readonly players: Players;
  private readonly outflow: Outflow;
  private readonly metronome = new Metronome(
    (time) => this.beat(time),
    () => this.outflow.flush(),
  );
  private frame = new Float32Array(0);
  private readonly onProducer = ({ id }: Stream): void => {
    const seat = id.startsWith(this.id) ? this.seats.find((each) => each.id === id) : undefined;
    if (seat) this.attend(seat);
  };

  constructor(
    private readonly site: Site,
    readonly id: string,
    private readonly story: Story,
    rules: Rules,
  ) {
    this.players = new Players(id, site.saved.seats, (error) => story.problem(error));
    this.outflow = new Outflow(site.hub, id, site.session, 'room');
    story.wording = {
      summary: () => {
        const online = this.seats.filter((seat) => seat.online).length;
        return `${online || 'None'} of the ${this.seats.length} seats of ${quoted(id)} ${online > 1 ? 'have' : 'has'} a player online.`;
      },
      causes: (state) => (state === 'failed' ? ['Stop that producer, or give the room another id.'] : NOBODY),
      trouble: () => this.outflow.trouble,
      details: ({ notes }) => ({
        streams: [id],
        notes: [...new Set([...notes, ...this.seats.flatMap((seat) => seat.notes)])].slice(0, 16),
        room: { id, seats: this.seats.map((seat) => this.infoOf(seat)) },
      }),
    };
    this.players.restore(rules.seats);
    this.retune(rules);
    this.outflow.status(true);
    site.hub.registry.onProducer.add(this.onProducer);
  }

  get size(): number {
    return this.seats.length;
  }

  retune({ seats, options, keys, restShaper }: Rules): void {
    while (this.seats.length > seats) {
      this.free(this.seats.length);
      this.seats.pop()?.stop();
    }
    while (this.seats.length < seats)
      this.seats.push(new Seat(this.site.hub, this.story, this.id, this.seats.length + 1, options));
    for (const seat of this.seats) seat.retune(options, restShaper);
    this.frame = new Float32Array(keys.length);
    this.outflow.keys(keys);
    this.metronome.setRate(options.rate);
    this.metronome.start();
    this.review();
  }

  review(): void {
    this.outflow.review();
    for (const seat of this.seats) this.attend(seat);
  }

  /** Returns the player's seat. */
  admit({ player, renew, leave }: SeatRequest): number {
    const { players } = this;
    let seat = players.seatOf(player);
    if (seat === undefined && (renew || leave))
      throw new FloatwireError('seat_lost', `This phone has no seat in ${quoted(this.id)} any more.`);
    if (seat === undefined) {
      seat = players.seatNew(player, this.size);
      this.handOver(this.seats[seat - 1] as Seat);
    }
    if (leave) this.free(seat);
    else players.hold(seat);
    this.attend(this.seats[seat - 1] as Seat);
    return seat;
  }

  has(seat: number, player: string): boolean {
    return this.players.playerAt(seat) === player;
  }

  free(number: number): void {
    const seat = this.seats[number - 1];
    if (!seat) throw new FloatwireError('not_found', `The room ${quoted(this.id)} has ${this.size} seats.`);
    this.players.free(number);
    this.handOver(seat);
    this.attend(seat);
    // A phone on another hub keeps the seat held until that hub has sent it away, so it is freed again after that.
    void this.told?.then(() => this.players.playerAt(number) || this.players.free(number));
  }

  zero(clear: boolean): void {
    const posing = this.seats
      .map(({ steps }) => ({ steps, pose: clear ? undefined : steps.pose }))
      .filter(({ pose }) => clear || pose);
    if (posing.length === 0)
      throw new FloatwireError(
        'not_found',
        `No phone of ${quoted(this.id)} sends now, so there is no pose to take as neutral.`,
      );
    for (const { steps, pose } of posing) steps.setRest(pose);
  }

  /** Sends everyone away, so that nothing of the room stays saved. */
  empty(): void {
    for (const { number } of this.seats) this.free(number);
  }

  stop(): void {
    this.site.hub.registry.onProducer.delete(this.onProducer);
    this.metronome.stop();
    this.outflow.status(false);
    this.players.close();
    for (const seat of this.seats) seat.stop();
  }

  private beat(time: number): void {
    const { frame, seats } = this;
    for (let index = 0; index < seats.length; index++)
      seats[index]?.sample(frame, (index * frame.length) / seats.length, this.metronome.period);
    this.outflow.frame(frame, time);
  }

  /** Any producer of a seat's stream sits in it, so that a program can play too. */
  private attend(seat: Seat): void {
    const { gate, cluster } = this.site.hub;
    if (gate.closing) return;
    if (seat.stream?.publisher || cluster?.latestOffer(seat.id)?.online) this.players.hold(seat.number);
    try {
      seat.attend(this.players.isHeld(seat.number));
    } catch (error) {
      this.story.problem(coded(error));
    }
  }

  private handOver(seat: Seat): void {
    const { hub } = this.site;
    const change = { room: this.id, seat: seat.number, player: this.players.playerAt(seat.number) };
    unseat(hub.registry, hub.settings.private, change);
    seat.handOver();
    if (hub.cluster)
      this.told = within(
        hub.commands.run('rooms.changed', change).catch(() => {}),
        TELL_SECONDS,
      );
  }

  private infoOf({ number: seat, online, name }: Seat): SeatInfo {
    const state = online ? 'online' : this.players.isHeld(seat) ? 'held' : 'free';
    return { seat, state, name: state === 'free' ? '' : name };
  }
}
