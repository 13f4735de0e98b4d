/** A route's line to and from the fields of a form. The hub alone judges whether a line is right. */

import type { RouteInfo } from '../../routes/info.js';
import { bracketed, withoutBrackets } from '../../wire/text.js';
import { searchOf } from '../common/query.js';

export interface Parts {
  scheme: string;
  host: string;
  port: string;
  query: URLSearchParams;
}

/** What the hub shows in place of a secret, and takes back to mean the saved one. */
export const HIDDEN = '…';

/** A line with this scheme has the name of a serial port in place of a host and port. */
const DEVICE_SCHEME = 'serial';

export function splitLine(url: string): Parts {
  const [start = '', options] = url.split(/\?(.*)/s);
  if (start.toLowerCase().startsWith(`${DEVICE_SCHEME}://`)) {
    const path = new URLSearchParams(`path=${start.slice(`${DEVICE_SCHEME}://`.length).replaceAll('+', '%2B')}`);
    return { scheme: DEVICE_SCHEME, host: path.get('path') ?? '', port: '', query: new URLSearchParams(options) };
  }
  const [, scheme = '', host = '', port = '', search] =
    /^(\w+):\/\/(\[[^\]]*\]|[^:/?]*):?([^/?]*)[^?]*\??(.*)$/s.exec(url) ?? [];
  return { scheme: scheme.toLowerCase(), host: withoutBrackets(host), port, query: new URLSearchParams(search) };
}

/** The stream on this hub that a line names, if any. A source that fetches one may rename it with `as`. */
export function streamNamedBy({ kind, url }: RouteInfo): string[] {
  const { query } = splitLine(url);
  const id = (kind === 'source' && query.get('as')) || query.get('stream');
  return id ? [id] : [];
}

export function joinLine({ scheme, host, port, query }: Parts): string {
  const search = searchOf(query);
  const address =
    scheme === DEVICE_SCHEME
      ? host.replace(/[%?&=]/g, encodeURIComponent)
      : `${bracketed(host)}${port && ':'}${encodeURIComponent(port)}`;
  return `${scheme}://${address}${search && `?${search}`}`;
}
