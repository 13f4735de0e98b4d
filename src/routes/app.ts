/** The interfaces between the table and an app's file. Parsing, help and the dashboard's forms all read an `App`. */
import { type Kind, text } from '../wire/kinds.js';
import type { RouteContext } from './context.js';
import type { Feeds } from './feeds.js';
import type { Game } from './rooms/game.js';
import type { SavedSeats } from './rooms/players.js';
import type { Rests } from './shapes/rests.js';
import type { Story } from './story.js';

export const ROUTE_KINDS = ['source', 'shape', 'room', 'sink'] as const;
export type RouteKind = (typeof ROUTE_KINDS)[number];

/** Key names with commas between, in one value or several. */
export const KEY_LIST: Kind<string> = { ...text('A,B'), repeatable: true };

/** One `NAME=VALUE` of a route's line. An empty value counts as none. */
export interface Option {
  /** Checks the value. A `repeatable` kind may be given more than once. */
  kind: Kind<unknown>;
  /** A few words, for a form. */
  label: string;
  help: string;
  required?: boolean;
  /** What a form starts with. */
  suggested?: string;
  /** A form offers the hub's streams, or the choices; or a switch that gives 1. A `secret` is never shown again. */
  input?: 'stream' | 'secret' | 'switch' | readonly string[];
  /** A form keeps it folded away. */
  advanced?: boolean;
}

/** One side of an app: the app as a source, or as a sink; or a kind of route that has no app, such as a shape. */
export interface Side {
  /** As a person would call it. */
  title: string;
  /**
   * Whether the line's address is this hub's own, to listen on, another computer's, or the name of a serial port. With
   * none, it starts with an id.
   */
  host: 'own' | 'other' | 'device' | 'none';
  /** The port of a line that has none. */
  port?: number;
  /** The port that a form starts with, if not `port`. */
  suggestedPort?: number;
  options: Record<string, Option>;
  /** What to do in the other app, step by step. `{address}` and `{port}` stand for what to type there. */
  setup: readonly string[];
  /** Looks names up and checks whatever the options' kinds cannot. It changes nothing. */
  plan(line: Line, hub: RouteContext): Promise<Plan>;
}

export type App = { scheme: string } & Partial<Record<RouteKind, Side>>;

/** A route's line, parsed and checked against its app's options. */
export interface Line {
  readonly side: Side;
  readonly scheme: string;
  /** Without brackets. Empty if the line has none. For a shape or a room it is the id, and for a serial port the path. */
  readonly host: string;
  readonly port: number;
  readonly query: URLSearchParams;
}

export interface Place {
  readonly protocol: 'udp' | 'tcp';
  readonly address: string;
  readonly port: number;
}

/** A route that is ready to be opened. */
export interface Plan {
  readonly listens?: Place;
  /** What to do if another route has that port, where changing the line's port is not the cure. */
  readonly ifTaken?: string;
  /** The serial port that it reads. */
  readonly device?: string;
  readonly sendsTo?: readonly Place[];
  /** The stream that it makes from others of this hub, and those others. */
  readonly makes?: string;
  readonly takes?: readonly string[];
  /** Says why this route and another would send frames round and round, where their places do not show it. */
  loopWith?(other: Plan): string | undefined;
  /** Gets hold of ports and sockets, or throws. No stream or peer notices it yet. */
  open(site: Site): Promise<Opened>;
}

/** What routes keep in the state folder besides their lines. */
export interface Saved {
  readonly rests: Rests;
  readonly seats: SavedSeats;
}

/** A route as its running version sees it. All of this outlasts a change of the route's line. */
export interface Site {
  readonly hub: RouteContext;
  readonly feeds: Feeds;
  readonly saved: Saved;
  /** A random text, different for each route, under which it claims its streams. */
  readonly session: string;
  /** The version that is running, while a new one is opened to take its place. */
  readonly running: Opened | undefined;
}

export interface Opened {
  /** It carries on the running version's work and story, so the running version must not be closed. */
  readonly continues?: boolean;
  /** Only a room has one, once it has started. */
  readonly game?: Game | undefined;
  /** Goes to work. It must not throw: from here on, trouble goes into the story, and the route keeps trying. */
  start(story: Story): void;
  /** Is called twice a second, to check on things that raise no event. */
  review?(): void;
  /** Takes the pose of this moment as neutral, or forgets the rest. */
  zero?(clear: boolean): void;
  /** The route has been removed, and what it has saved should go too. */
  forget?(): void;
  /** Stops at once, whether or not it has started, and resolves when all is given back. */
  close(): Promise<void>;
}
