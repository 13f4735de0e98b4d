/** Routes and apps as the admin commands give them. */
import type { Cause, RouteState } from '../core/events.js';
import type { Option, RouteKind, Side } from './app.js';

export interface RouteInfo {
  route: string;
  kind: RouteKind;
  /** Its line, with … in place of any token. */
  url: string;
  /** The app, as a person would call it. */
  title: string;
  /** It comes from a flag or the config file, and cannot be changed while the hub runs. */
  fixed: boolean;
  state: RouteState;
  /** The state, in a sentence. */
  summary: string;
  port: number | null;
  /** Datagrams or frames that came in, or frames that went out. */
  messages: number;
  /** The ids of the streams that it makes or takes. */
  streams: string[];
  /** `age` is the seconds since it was last heard. */
  senders: { address: string; messages: number; age: number }[];
  ignored: { what: string; count: number }[];
  /** The last few printed lines that it left out, oldest first, with control characters escaped. */
  ignoredLines: string[];
  /** What it has decided by itself. */
  notes: string[];
  /** The last one, `age` seconds ago. */
  error: (Cause & { age: number }) | null;
  /** Unless it is live: what is likely to be wrong, and what to do. */
  causes: string[];
  /** Of a running shape: its stream, the id of its input, whether it has a neutral pose, and its buffer's seconds. */
  shape?: { id: string; from: string; zeroed: boolean; delay: number | null };
  /** Of a running room. */
  room?: { id: string; seats: SeatInfo[] };
}

export interface SeatInfo {
  seat: number;
  /** A seat is `held` for a phone that has yet to start, or has dropped out. */
  state: 'free' | 'held' | 'online';
  /** The display name of its stream. */
  name: string;
}

export interface RouteStats {
  states: Record<RouteState, number>;
  /** By route. */
  messages: Record<string, number>;
  ignored: Record<string, number>;
}

export interface AppForm extends Pick<Side, 'title' | 'host' | 'port' | 'setup'> {
  kind: RouteKind;
  scheme: string;
  options: (Omit<Option, 'kind'> & { name: string; placeholder?: string; repeatable: boolean })[];
}
