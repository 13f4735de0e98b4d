/** The route `ID?from=SOURCE&…`, which makes one stream from another. */
import { SHAPE_OPTIONS, type ShapeOptions, shapeOptionsOf } from '../../motion/options.js';
import type { Rest } from '../../motion/rest.js';
import { coded, FloatwireError } from '../../wire/errors.js';
import { canonicalId } from '../../wire/ids.js';
import { text } from '../../wire/kinds.js';
import { quoted } from '../../wire/text.js';
import type { Opened, Side, Site } from '../app.js';
import { Follower } from '../follower.js';
import type { Story } from '../story.js';
import { Buffered } from './buffer.js';
import { Inflow } from './inflow.js';
import { Outflow } from './outflow.js';
import type { Owner } from './rests.js';
import { Steps } from './steps.js';

const MAX_NOTES = 16;

/** A shape at work. It outlives the versions of its line for as long as they keep its id and its input. */
class Shaping {
  readonly steps: Steps;
  private readonly buffered: Buffered;
  private readonly outflow: Outflow;
  private follower: Follower | undefined;
  private story: Story | undefined;

  constructor(
    private readonly site: Site,
    readonly owner: Owner,
    options: ShapeOptions,
    rest: Rest | undefined,
  ) {
    this.outflow = new Outflow(site.hub, owner.shape, site.session, 'shape');
    this.steps = new Steps(options, rest, this.outflow, () => this.tell());
    this.buffered = new Buffered(this.steps, () => !!site.hub.registry.streams.get(this.follower?.id ?? '')?.clockless);
  }

  start(story: Story, options: ShapeOptions): void {
    this.buffered.retune(options);
    if (this.story) return this.steps.retune(options);
    const { owner, buffered, steps, outflow } = this;
    this.story = story;
    const inflow = new Inflow({ transport: 'shape', address: owner.shape }, buffered);
    const follower = new Follower(this.site.hub, story, { stream: owner.from, delivery: 'queue' }, inflow);
    this.follower = follower;
    story.wording = {
      summary: (state) => {
        const [from, to] = [quoted(follower.id), quoted(owner.shape)];
        const [miss] = steps.shaper?.misses.values() ?? [];
        const doing = {
          waiting: `${to} waits for ${from}.`,
          live: `Shaping ${from} into ${to}.${buffered.summary}`,
          quiet: `No frames of ${from} come now.`,
        };
        return doing[state] + (miss ? ` ${miss}` : '');
      },
      causes: (state) => (state === 'failed' ? [this.cure] : follower.causes),
      trouble: () => steps.trouble ?? outflow.trouble,
      details: ({ notes }) => ({
        streams: [follower.id, owner.shape],
        notes: [...notes, ...buffered.notes, ...this.notes],
        shape: { id: owner.shape, from: follower.id, zeroed: steps.rest !== undefined, delay: buffered.delay },
      }),
    };
    outflow.review();
  }

  review(): void {
    this.outflow.review();
  }

  zero(clear: boolean): void {
    const rest = clear ? undefined : this.steps.pose;
    if (!clear && !rest) {
      const from = quoted(this.follower?.id ?? this.owner.from);
      throw new FloatwireError('not_found', `No frames of ${from} come now, so there is no pose to take as neutral.`);
    }
    this.site.saved.rests.keep(this.owner, rest);
    this.steps.setRest(rest);
  }

  stop(): void {
    this.follower?.stop();
    this.buffered.stop();
    this.steps.status(false);
  }

  private get notes(): string[] {
    const { shaper } = this.steps;
    return shaper ? [...shaper.misses.values(), ...shaper.notes].slice(0, MAX_NOTES) : [];
  }

  private get cure(): string {
    return !this.steps.trouble && this.outflow.trouble?.code === 'replaced'
      ? 'Stop that producer, or give the shape another id.'
      : 'Change this shape, or give it a stream that fits it.';
  }

  private tell(): void {
    for (const note of this.notes) this.story?.mention(note);
  }
}

/** One version of a shape's line. */
class Shape implements Opened {
  readonly continues: boolean;
  private readonly shaping: Shaping;
  /** What it was before, if this version gives it another id. Its neutral pose then moves along. */
  private readonly renamed: Owner | undefined;
  private story: Story | undefined;

  constructor(
    private readonly site: Site,
    private readonly owner: Owner,
    private readonly options: ShapeOptions,
  ) {
    const { running } = site;
    const old = running instanceof Shape && running.owner.from === owner.from ? running : undefined;
    this.continues = old?.owner.shape === owner.shape;
    this.renamed = this.continues ? undefined : old?.owner;
    const rest = old ? old.shaping.steps.rest : site.saved.rests.of(owner);
    this.shaping = old && this.continues ? old.shaping : new Shaping(site, owner, options, rest);
  }

  start(story: Story): void {
    this.story = story;
    this.shaping.start(story, this.options);
    if (!this.renamed) return;
    this.save(this.owner, this.shaping.steps.rest);
    this.save(this.renamed, undefined);
  }

  review(): void {
    this.shaping.review();
  }

  zero(clear: boolean): void {
    this.shaping.zero(clear);
  }

  forget(): void {
    this.save(this.owner, undefined);
  }

  async close(): Promise<void> {
    // One that never started may share its work with the version that goes on running.
    if (this.story) this.shaping.stop();
  }

  /** The route has changed already, so a failure to save is only reported. */
  private save(owner: Owner, rest: Rest | undefined): void {
    try {
      this.site.saved.rests.keep(owner, rest);
    } catch (error) {
      this.story?.problem(coded(error));
    }
  }
}

export const shape: Side = {
  title: 'Shape',
  host: 'none',
  options: {
    from: {
      kind: text('ID'),
      label: 'Stream',
      help: 'The stream to shape: its id, or its name.',
      required: true,
      input: 'stream',
    },
    ...SHAPE_OPTIONS,
  },
  setup: [],
  async plan({ host, query }, { settings }) {
    const owner = {
      shape: canonicalId(host, settings.maxId),
      from: canonicalId(query.get('from') ?? '', settings.maxId),
    };
    const options = shapeOptionsOf(query);
    return { makes: owner.shape, takes: [owner.from], open: async (site) => new Shape(site, owner, options) };
  },
};
