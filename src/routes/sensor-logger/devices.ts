/** The HTTP push of the Sensor Logger app. Each sensor of a device becomes the stream `DEVICE.SENSOR`. */

import type { StreamRequest } from '../../access/gate.js';
import { within } from '../../core/countdown.js';
import { setNewest } from '../../core/newest.js';
import type { Source } from '../../core/ports.js';
import type { Publisher } from '../../core/publisher.js';
import { breathe } from '../../core/turns.js';
import { FloatwireError } from '../../wire/errors.js';
import { canonicalId } from '../../wire/ids.js';
import { checkKeys } from '../../wire/keys.js';
import { detached, quoted } from '../../wire/text.js';
import type { RouteContext } from '../context.js';
import { Feeds } from '../feeds.js';
import { Seats, seatId } from '../seats.js';
import { Story } from '../story.js';
import { PushOrder } from './order.js';
import { bySensor, type Readings } from './readings.js';

/** The app gathers readings for a second or more, so it is given this many source timeouts. */
const PATIENCE = 5;
/** A push waits for the one before it for this part of the source timeout. */
const WAIT_SHARE = 1 / 3;
/** A reading this much older than the last is not late: the phone's clock has been set back. */
const CLOCK_STEP_SECONDS = 60;
const MAX_URLS = 1024;
const MAX_ID_CHARACTERS = 64;

/** What is kept about one push URL. */
interface PushUrl {
  readonly phones: Seats<PushOrder>;
  readonly story: Story;
  /** Settles when the push that began last has been read. */
  lastRead?: Promise<unknown>;
}

/** A body that has been read. */
export interface Push {
  readonly device: StreamRequest;
  readonly pushUrl: PushUrl;
  readonly phone: string;
  readonly recording: string;
  readonly number: number | undefined;
  readonly sensors: Map<string, Readings>;
}

export interface Published {
  streams: string[];
  /** How many readings were left out because later ones had gone out already. */
  late?: number;
}

function idOf(value: unknown): string {
  return typeof value === 'string' ? detached(value.slice(0, MAX_ID_CHARACTERS)) : '';
}

function ignore(): void {}

/** One hub's Sensor Logger devices. */
export class Devices {
  private readonly feeds: Feeds;
  /** The one that was used last comes last. */
  private readonly pushUrls = new Map<string, PushUrl>();
  /** How far each stream's producer has come, and the recording that it had before this one. */
  private readonly progress = new WeakMap<Source, { time: number; recording: string; before?: string }>();

  /** `closed` aborts when the hub has finished draining. */
  constructor(
    private readonly hub: RouteContext,
    private readonly closed: AbortSignal,
  ) {
    this.feeds = new Feeds(hub.registry, PATIENCE * hub.settings.sourceTimeout);
    closed.addEventListener('abort', () => this.feeds.close());
  }

  /** Publishes a push once it is read. A short push waits a while for a long one that began before it at the same URL. */
  async receive(id: string, address: string, reading: Promise<Push>): Promise<Published> {
    const pushUrl = this.pushUrlOf(id);
    const turn = Promise.all([reading, pushUrl.lastRead && within(pushUrl.lastRead, this.hub.settings.sourceTimeout)]);
    pushUrl.lastRead = turn.then(ignore, ignore);
    return this.publish((await turn)[0], address);
  }

  /** Checks a whole body, so that a malformed one has no effect. */
  async read(body: Record<string, unknown>, device: StreamRequest, precise: boolean): Promise<Push> {
    const { payload, deviceId, sessionId, messageId } = body;
    const pushUrl = this.pushUrlOf(device.id);
    const sensors = await bySensor(payload, precise, pushUrl.story);
    const number = Number.isSafeInteger(messageId) ? (messageId as number) : undefined;
    return { device, pushUrl, phone: idOf(deviceId), recording: idOf(sessionId), number, sensors };
  }

  /** Publishes a push in its turn, under the id of its phone. */
  private async publish(push: Push, address: string): Promise<Published> {
    const { device, pushUrl, phone, recording, number, sensors } = push;
    if (sensors.size === 0) return { streams: [] };
    const { sourceTimeout } = this.hub.settings;
    const seat = pushUrl.phones.take(phone, PATIENCE * sourceTimeout);
    const prefix = seatId(device.id, seat.number);
    const streams = quoted(`${prefix}.SENSOR`);
    if (seat.inherited)
      pushUrl.story.note(`The phone ${quoted(phone)} takes over ${streams} from one that has gone silent.`);
    else if (seat.number > 0) pushUrl.story.note(`Another phone, ${quoted(phone)}, gets the streams ${streams}.`);
    return seat.kept.run(recording, number, WAIT_SHARE * sourceTimeout, () => this.write(push, prefix, address));
  }

  private pushUrlOf(id: string): PushUrl {
    const { pushUrls, hub } = this;
    const route = {
      route: 'sensor-logger',
      kind: 'source',
      url: `/ingest/sensor-logger/${id}`,
      state: 'live',
    } as const;
    const pushUrl: PushUrl = pushUrls.get(id) ?? {
      phones: new Seats(() => new PushOrder()),
      story: new Story(hub.settings.sourceTimeout, (message) =>
        hub.emit({ type: 'route', ...route, message, warning: true }),
      ),
    };
    setNewest(pushUrls, id, pushUrl, MAX_URLS);
    return pushUrl;
  }

  private async write(push: Push, prefix: string, address: string): Promise<Published> {
    const { device, sensors } = push;
    const { story } = push.pushUrl;
    const { gate, settings } = this.hub;
    // The same on every hub, so that a device's posts may go to any of them.
    const session = `sensor-logger ${device.id}`;
    // All ids and keys are checked before anything is published.
    const streams = [...sensors].map(([name, readings]) => {
      const id = canonicalId(`${prefix}.${name}`, settings.maxId);
      const keys = readings.keys(this.feeds.keysOf(id, session));
      checkKeys(keys, settings);
      return { id, name, keys, readings };
    });
    let refusal: unknown;
    let late = 0;
    for (const { id, name, keys, readings } of streams) {
      const sender = {
        peer: { transport: 'sensor-logger', address },
        session,
        yields: !gate.covers({ ...device, id }),
      };
      try {
        for (const { frames, times } of readings.runs(keys)) {
          await breathe();
          this.closed.throwIfAborted();
          if (sender.yields && this.isAnothers(id, name, session)) throw notTheDevices(id, device.id);
          const claim = (): Publisher => this.feeds.heard(id, sender, { keys, name });
          let publisher = claim();
          if (this.startsOver(publisher, times[0] as number, push.recording)) {
            story.note(`The times of ${quoted(id)} start again from an earlier one, so it gets a reset.`);
            this.feeds.end(id, session);
            publisher = claim();
            publisher.stream.reset();
          }
          const left = this.writeInOrder(publisher, frames, times, push.recording);
          if (left > 0) story.ignore(`readings of ${quoted(id)} that came after later ones`, left);
          late += left;
        }
        if (readings.rounded)
          story.note(
            `Positions in ${quoted(id)} are rounded to float32, in steps of up to 1.7 m. Add precise=1 to the URL to keep the rest.`,
          );
      } catch (error) {
        refusal ??= error;
      }
    }
    if (refusal) throw refusal;
    return { streams: streams.map(({ id }) => id), ...(late > 0 && { late }) };
  }

  /** Whether an earlier time comes from another recording or clock, and is not merely late. */
  private startsOver({ source }: Publisher, time: number, recording: string): boolean {
    const known = this.progress.get(source);
    if (!known || time >= known.time || recording === known.before) return false;
    return recording !== known.recording || known.time - time > CLOCK_STEP_SECONDS;
  }

  /** Frames that would take the times backwards become a gap. Returns their number. */
  private writeInOrder(publisher: Publisher, frames: Uint8Array, times: Float64Array, recording: string): number {
    const known = this.progress.get(publisher.source) ?? { time: 0, recording };
    const late = times.findLastIndex((time) => time < known.time) + 1;
    if (late > 0) publisher.skip(late);
    if (late === times.length) return late;
    publisher.write(frames.subarray((late * frames.length) / times.length), times.subarray(late));
    const before = recording === known.recording ? known.before : known.recording;
    this.progress.set(publisher.source, { time: times.at(-1) as number, recording, before });
    return late;
  }

  /** Whether the stream's latest producer, present or past and on any hub, is not this device. */
  private isAnothers(id: string, name: string, session: string): boolean {
    const { registry, cluster } = this.hub;
    const stream = registry.streams.get(id);
    const producer = cluster?.latestOffer(id) ?? stream?.publisher;
    if (producer) return producer.session !== session;
    const last = stream?.lineage.progress.session;
    if (!stream?.schema || last === session) return false;
    // A device's session does not outlast a restart, or the hub that it posted to. Then the sensor's name must do.
    const forgotten = cluster !== undefined || (last === undefined && stream.frames === 0);
    return !forgotten || stream.schema.name !== name;
  }
}

function notTheDevices(id: string, device: string): FloatwireError {
  const message = `The stream ${quoted(id)} is another producer's, and access to ${quoted(device)} does not cover it.`;
  return new FloatwireError('unauthorized', message);
}
