/** What a new route's form starts with, so that the usual case takes no typing. */

import type { AppForm } from '../../routes/info.js';
import { withoutBrackets } from '../../wire/text.js';
import { isLoopback } from './addresses.js';
import type { Known } from './known.js';
import { type Parts, splitLine, streamNamedBy } from './route-line.js';

export const isEverywhere = (host: string): boolean => ['', '0.0.0.0', '::'].includes(host);

/** A source that the hub connects to, or an app that wants a token, is on another computer: no default address fits. */
function isElsewhere({ kind, options }: AppForm): boolean {
  return kind === 'source' || options.some(({ input }) => input === 'secret');
}

function defaultHost(app: AppForm, { addresses }: Known): string {
  if (app.host === 'own') return addresses.isLocal ? '127.0.0.1' : '0.0.0.0';
  return isElsewhere(app) ? '' : '127.0.0.1';
}

/** The app's usual port, or the next that no route has on that computer. */
export function freePort(app: AppForm, host: string, { routes, addresses }: Known): string {
  if (app.port === undefined) return '';
  const isHere = (each: string): boolean =>
    isEverywhere(each) || isLoopback(each) || addresses.choices.some((choice) => withoutBrackets(choice.host) === each);
  // Another computer's port is not this hub's to choose.
  if (app.host === 'other' && (isElsewhere(app) || !isHere(host))) return String(app.port);
  const taken = new Set(routes.filter(({ url }) => isHere(splitLine(url).host)).map(({ port }) => port));
  let { port } = app;
  while (taken.has(port)) port++;
  return String(port);
}

/** `wanted`, or else `wanted-2` and so on: an id that no producer, source, shape or room has. */
export function freeStreamId(wanted: string, known: Known): string {
  const taken = [
    ...known.streams.filter(({ width }) => width > 0).map(({ id }) => id),
    ...known.routes.filter(({ kind }) => kind === 'source').flatMap(streamNamedBy),
    ...known.routes.flatMap(({ shape, room }) => (shape ?? room)?.id ?? []),
  ].map((id) => id.toLowerCase());
  const isTaken = (id: string): boolean => taken.some((each) => each === id || each.startsWith(`${id}.`));
  let id = wanted;
  for (let number = 2; isTaken(id.toLowerCase()); number++) id = `${wanted}-${number}`;
  return id;
}

export function defaultsOf(app: AppForm, known: Known, streamInView: string | undefined): Parts {
  const query = new URLSearchParams();
  for (const { name, input, suggested } of app.options) {
    if (input === 'stream') query.set(name, streamInView ?? '');
    else if (suggested) query.set(name, name === 'stream' ? freeStreamId(suggested, known) : suggested);
  }
  const host = defaultHost(app, known);
  return { scheme: app.scheme, host, port: freePort(app, host, known), query };
}
